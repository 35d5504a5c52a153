"""The rate limit that decides which messages of a subscription become scans."""

import math


class ScanRateLimiter:
    """A rate limiter that allows one scan per interval on average.

    If a server samples and publishes at the same moment, it can send two sets of samples together and then none. A late
    scan therefore allows the next scan to be early.
    """

    def __init__(self, interval: float, publishing_interval: float) -> None:
        self._interval, self._publishing_interval = interval, publishing_interval
        self._due = -math.inf

    def try_acquire(self, now: float) -> bool:
        """Returns whether a scan may be published now, and counts the scan if so."""
        if now < self._due - self._publishing_interval / 2:
            return False
        self._due = max(self._due, now - self._publishing_interval) + self._interval
        return True
