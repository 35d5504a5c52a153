"""The queue that decides which request uses a Modbus link next."""

import asyncio
from collections import deque


class RequestQueue:
    """An asyncio lock with two priorities. Urgent waiters go first; each priority is first in, first out."""

    def __init__(self) -> None:
        self._is_locked = False
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._normal: deque[asyncio.Future[None]] = deque()

    async def acquire(self, *, urgent: bool) -> None:
        if not self._is_locked:
            self._is_locked = True
            return
        waiter = asyncio.get_running_loop().create_future()
        (self._urgent if urgent else self._normal).append(waiter)
        try:
            await waiter
        except asyncio.CancelledError:
            if not waiter.cancelled():
                self.release()
            raise

    def release(self) -> None:
        while self._urgent or self._normal:
            waiter = (self._urgent or self._normal).popleft()
            if not waiter.cancelled():
                waiter.set_result(None)
                return
        self._is_locked = False
