"""A whole storage season in under a minute: the real estimator, supervisor and guard on a simulated store."""
