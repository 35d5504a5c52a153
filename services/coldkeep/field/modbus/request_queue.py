"""A lock on which urgent waiters go first."""

import asyncio
from collections import deque


class RequestQueue:
    def __init__(self) -> None:
        self._taken = False
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    async def acquire(self, *, urgent: bool) -> None:
        if not self._taken:
            self._taken = True
            return
        turn = asyncio.get_running_loop().create_future()
        (self._urgent if urgent else self._ordinary).append(turn)
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self.release()
            raise

    def release(self) -> None:
        while self._urgent or self._ordinary:
            turn = (self._urgent or self._ordinary).popleft()
            if not turn.cancelled():
                turn.set_result(None)
                return
        self._taken = False
