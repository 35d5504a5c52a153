"""What the plant is watched for: the conditions from which alarms are raised."""
