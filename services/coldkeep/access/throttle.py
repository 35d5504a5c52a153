"""Slows the guessing of passwords, without letting a guesser lock anyone out."""

import ipaddress
import math
import time
from collections.abc import Callable


class _TokenBucket:
    """For each key, a few tries at once, of which one comes back every so often."""

    def __init__(self, tries: int, every_s: float) -> None:
        self._tries, self._every_s = tries, every_s
        self._whole_again: dict[str, float] = {}

    def wait_s(self, key: str, now: float) -> float:
        return max(0.0, self._whole_again.get(key, now) - now - (self._tries - 1) * self._every_s)

    def take(self, key: str, now: float) -> None:
        self._whole_again = {each: at for each, at in self._whole_again.items() if at > now}
        self._whole_again[key] = self._whole_again.get(key, now) + self._every_s

    def refund(self, key: str) -> None:
        if key in self._whole_again:
            self._whole_again[key] -= self._every_s


class SignInThrottle:
    """A try counts as wrong until it is known to be right, so that tries sent all at once are counted too."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._addresses, self._names, self._pairs = _TokenBucket(20, 10.0), _TokenBucket(5, 60.0), _TokenBucket(1, 60.0)

    def take_attempt(self, name: str, address: str) -> int:
        """Takes a try and returns 0, or else returns the seconds to wait."""
        now, shares = self._now(), self._shares(name, address)
        for_address, for_name, for_pair = (allowance.wait_s(key, now) for allowance, key in shares)
        # A name under attack still has one try a minute from each address, and so from its owner's.
        if wait_s := max(for_address, min(for_name, for_pair)):
            return math.ceil(wait_s)
        for allowance, key in shares:
            if not allowance.wait_s(key, now):  # No debt builds up, so no wait is ever longer than a minute.
                allowance.take(key, now)
        return 0

    def refund_attempt(self, name: str, address: str) -> None:
        for allowance, key in self._shares(name, address):
            allowance.refund(key)

    def _shares(self, name: str, address: str) -> list[tuple[_TokenBucket, str]]:
        network = _network_of(address)
        return [(self._addresses, network), (self._names, name), (self._pairs, f"{network} {name}")]


def _network_of(address: str) -> str:
    """One IPv6 computer can choose among a whole /64."""
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
