"""Checks passwords and tokens: throttled, on a thread of their own, and with the failures in the trail."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from fastapi import HTTPException
from starlette.requests import HTTPConnection

from coldkeep.access import passwords, tokens, users
from coldkeep.access.throttle import SignInThrottle
from coldkeep.access.tokens import TokenHolder
from coldkeep.access.users import User
from coldkeep.runtime import tasks
from coldkeep.storage.state_db import StateDatabase
from coldkeep.web.actions import ServiceActions

_Result = TypeVar("_Result")
# A hash takes a core and 64 MB. One at a time, and never on the threads that the collectors need.
_HASHING = ThreadPoolExecutor(1, thread_name_prefix="coldkeep-passwords")
_MOST_WAITING = 16
_COUNT_FAILURES_FOR_S = 3600


def client_address(connection: HTTPConnection) -> str:
    return connection.client.host[:64] if connection.client else "an unknown address"


class CredentialChecker:
    """Its methods raise HTTPException 429 when it is too soon to try."""

    def __init__(self, state: StateDatabase, actions: ServiceActions) -> None:
        self._state, self._actions, self._throttle = state, actions, SignInThrottle()
        self._room = asyncio.Semaphore(_MOST_WAITING)
        self._failures, self._counted_since = Counter[str | None](), time.monotonic()

    async def check_password(self, name: str, password: str, address: str) -> User | None:
        self._admit(key := users.key_of(name), address)
        user = await tasks.run_in_thread(users.find, self._state, name)
        if not await self.run_on_hash_thread(lambda: passwords.is_password_of(user, password)):
            return None
        self._throttle.refund_attempt(key, address)
        return user

    async def check_token(self, token: str, address: str) -> TokenHolder | None:
        # Each token is a name of its own, so that a stale link shuts out no other.
        self._admit(key := tokens.digest(token).hex(), address)
        if holder := await tasks.run_in_thread(tokens.holder_of, self._state, token):
            self._throttle.refund_attempt(key, address)
        return holder

    async def run_on_hash_thread(self, work: Callable[[], _Result]) -> _Result:
        if self._room.locked():
            raise HTTPException(429, "Too many are signing in at once. Try again in 5 s.", {"Retry-After": "5"})
        async with self._room:
            return await asyncio.get_running_loop().run_in_executor(_HASHING, work)

    async def record_failure(self, name: str, address: str) -> None:
        """Only the 1st, 10th, 100th and so on of an hour, so that a guesser cannot fill the trail."""
        # A name that is nobody's is left out: it is often a password in the wrong field.
        user = await tasks.run_in_thread(users.find, self._state, name)
        who = user.name if user else None
        if time.monotonic() - self._counted_since > _COUNT_FAILURES_FOR_S:
            self._failures, self._counted_since = Counter(), time.monotonic()
        self._failures[who] += 1
        if str(count := self._failures[who]).rstrip("0") == "1":
            what = f"A wrong password for {who}" if who else "An unknown name or token"
            tally = f" That makes {count} within an hour." if count > 1 else ""
            await self._actions.record("sign-in-refused", f"{what} came from {address}.{tally}", who)

    def _admit(self, key: str, address: str) -> None:
        if wait_s := self._throttle.take_attempt(key, address):
            raise HTTPException(429, f"Too many wrong tries. Try again in {wait_s} s.", {"Retry-After": str(wait_s)})
