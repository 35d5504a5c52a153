"""Notifications: sending alarms to people by mail, SMS, chat or webhook.

Read `dispatcher.py` first. It runs these steps in every cycle:

- `routing_and_escalation.py`: decides which channels are notified of an alarm, and when.
- `outbox.py`: queues the notifications of one channel.
- `retrying_sender.py`: decides when the queue is sent, and retries after a failure.
- `message_format.py`: turns the queue into the text of one message.
- `apprise_channel.py`: sends the message. `failure_causes.py` explains a failure without showing the secret URL.

`state_store.py` saves the queues and the routing state, so that they survive a restart. The plant-file settings are in
`plant/schema/notifications.py`. The text of each alarm comes from `alarms/rules/`.
"""
