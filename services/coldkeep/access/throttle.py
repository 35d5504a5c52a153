"""Rate limiting of sign-in attempts. It slows password guessing, without locking out the real user."""

import ipaddress
import math
import time
from collections.abc import Callable


class _TokenBucket:
    """A token bucket for each key. A bucket holds `capacity` attempts, and regains one every `refill_s` seconds."""

    def __init__(self, capacity: int, refill_s: float) -> None:
        self._capacity, self._refill_s = capacity, refill_s
        self._full_at: dict[str, float] = {}

    def wait_s(self, key: str, now: float) -> float:
        return max(0.0, self._full_at.get(key, now) - now - (self._capacity - 1) * self._refill_s)

    def take(self, key: str, now: float) -> None:
        self._full_at = {each: at for each, at in self._full_at.items() if at > now}
        self._full_at[key] = self._full_at.get(key, now) + self._refill_s

    def refund(self, key: str) -> None:
        if key in self._full_at:
            self._full_at[key] -= self._refill_s


class SignInThrottle:
    """A rate limiter for sign-in attempts, with token buckets by address, by name, and by the pair of both.

    An attempt counts as failed until it is refunded, so that concurrent attempts are counted too.
    """

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._addresses = _TokenBucket(20, 10.0)
        self._names = _TokenBucket(5, 60.0)
        self._pairs = _TokenBucket(1, 60.0)

    def take_attempt(self, name: str, address: str) -> int:
        """Counts an attempt and returns 0. If the limit is reached, returns the seconds to wait instead."""
        now, buckets = self._now(), self._buckets_and_keys(name, address)
        address_wait_s, name_wait_s, pair_wait_s = (bucket.wait_s(key, now) for bucket, key in buckets)
        # A name under attack still has one attempt a minute from each address, including the real user's.
        if wait_s := max(address_wait_s, min(name_wait_s, pair_wait_s)):
            return math.ceil(wait_s)
        for bucket, key in buckets:
            if not bucket.wait_s(key, now):  # An empty bucket is not charged, so no wait exceeds a minute.
                bucket.take(key, now)
        return 0

    def refund_attempt(self, name: str, address: str) -> None:
        """Takes an attempt out of the count, for example after a correct password."""
        for bucket, key in self._buckets_and_keys(name, address):
            bucket.refund(key)

    def _buckets_and_keys(self, name: str, address: str) -> list[tuple[_TokenBucket, str]]:
        network = _network_of(address)
        return [(self._addresses, network), (self._names, name), (self._pairs, f"{network} {name}")]


def _network_of(address: str) -> str:
    """Returns the key for an address: the /64 network for IPv6, because one computer can use any address in it."""
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
