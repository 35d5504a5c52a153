"""Chooses which of a subscription's messages become scans."""

import math


class ScanRateLimiter:
    """One scan an interval, on average.

    A server whose sampling falls together with its publishing sends two sweeps at once, and then none.
    So a late scan leaves room for an early one.
    """

    def __init__(self, interval: float, publishing_interval: float) -> None:
        self._interval, self._publishing_interval = interval, publishing_interval
        self._due = -math.inf

    def try_acquire(self, now: float) -> bool:
        if now < self._due - self._publishing_interval / 2:
            return False
        self._due = max(self._due, now - self._publishing_interval) + self._interval
        return True
