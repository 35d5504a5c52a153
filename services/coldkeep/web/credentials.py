"""Password and token checks, with rate limiting, a separate thread for hashing, and failures in the audit trail."""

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
# A hash needs one core and 64 MB, so hashes run one at a time, and never on the threads that the collectors use.
_HASH_EXECUTOR = ThreadPoolExecutor(1, thread_name_prefix="coldkeep-passwords")
_MAX_PENDING_HASHES = 16
_FAILURE_WINDOW_S = 3600


def client_address(connection: HTTPConnection) -> str:
    return connection.client.host[:64] if connection.client else "an unknown address"


class CredentialChecker:
    """The rate-limited checker of passwords and tokens.

    Its methods raise HTTPException 429 when the caller must wait before the next attempt.
    """

    def __init__(self, state: StateDatabase, actions: ServiceActions) -> None:
        self._state, self._actions, self._throttle = state, actions, SignInThrottle()
        self._hash_slots = asyncio.Semaphore(_MAX_PENDING_HASHES)
        self._failures, self._window_start = Counter[str | None](), time.monotonic()

    async def check_password(self, name: str, password: str, address: str) -> User | None:
        """Returns the user, or None if the name or the password is wrong."""
        self._take_attempt(key := users.key_of(name), address)
        user = await tasks.run_in_thread(users.find, self._state, name)
        if not await self.run_on_hash_thread(lambda: passwords.is_password_of(user, password)):
            return None
        self._throttle.refund_attempt(key, address)
        return user

    async def check_token(self, token: str, address: str) -> TokenHolder | None:
        """Returns the token's holder, or None if the token is not known."""
        # Each token has its own rate limit, so that an outdated link does not block other tokens.
        self._take_attempt(key := tokens.digest(token).hex(), address)
        if holder := await tasks.run_in_thread(tokens.holder_of, self._state, token):
            self._throttle.refund_attempt(key, address)
        return holder

    async def run_on_hash_thread(self, work: Callable[[], _Result]) -> _Result:
        if self._hash_slots.locked():
            raise HTTPException(429, "Too many sign-ins are in progress. Try again in 5 s.", {"Retry-After": "5"})
        async with self._hash_slots:
            return await asyncio.get_running_loop().run_in_executor(_HASH_EXECUTOR, work)

    async def record_failure(self, name: str, address: str) -> None:
        """Records a failed sign-in in the audit trail.

        Only failure 1, 10, 100 and so on in an hour is recorded, so that an attacker cannot fill the audit trail.
        """
        # An unknown name is not recorded, because it is often a password typed in the wrong field.
        user = await tasks.run_in_thread(users.find, self._state, name)
        who = user.name if user else None
        if time.monotonic() - self._window_start > _FAILURE_WINDOW_S:
            self._failures, self._window_start = Counter(), time.monotonic()
        self._failures[who] += 1
        if str(count := self._failures[who]).rstrip("0") == "1":
            failure = f"A wrong password for {who}" if who else "An unknown name or token"
            count_text = f" This is failure {count} within an hour." if count > 1 else ""
            await self._actions.record("sign-in-refused", f"{failure} came from {address}.{count_text}", who)

    def _take_attempt(self, key: str, address: str) -> None:
        if wait_s := self._throttle.take_attempt(key, address):
            raise HTTPException(
                429, f"Too many failed attempts. Try again in {wait_s} s.", {"Retry-After": str(wait_s)}
            )
