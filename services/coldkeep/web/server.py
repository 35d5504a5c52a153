"""The HTTP server: Uvicorn, running in the service's own event loop."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Iterator

import uvicorn
from fastapi import FastAPI
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# At shutdown, requests may run this much longer. Connections stay open a little longer, to send the last replies.
_REQUEST_GRACE_S, _CONNECTION_GRACE_S = 0.5, 0.7

# Above this limit the answer is 503. This also limits the work that requests can queue for the threads.
MAX_CONNECTIONS = 256


class _EmbeddedServer(uvicorn.Server):
    """A Uvicorn server that is started and stopped by the service."""

    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.stopping = asyncio.Event()

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Does nothing, because the service handles signals."""
        yield

    async def main_loop(self) -> None:
        """Waits for the stop, and renews the Date header once a second. Uvicorn's loop wakes ten times a second."""
        while not await self.on_tick(0):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1.0):
                    await self.stopping.wait()


class _ShutdownDeadline:
    """ASGI middleware that ends slow requests with a 503 at shutdown.

    Without it, Uvicorn would cancel them and log a traceback.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app, self._timeouts = app, set[asyncio.Timeout]()
        self._deadline: float | None = None

    def start(self, grace_s: float) -> None:
        self._deadline = asyncio.get_running_loop().time() + grace_s
        for timeout in self._timeouts:
            timeout.reschedule(self._deadline)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        has_replied = False

        async def send_and_track(message: Message) -> None:
            nonlocal has_replied
            has_replied = True
            await send(message)

        self._timeouts.add(timeout := asyncio.timeout_at(self._deadline))
        try:
            async with timeout:
                await self._app(scope, receive, send_and_track)
        except TimeoutError:
            if not timeout.expired():
                raise
            if not has_replied:
                detail = "Coldkeep is stopping. If this request makes a change, check the result after the restart."
                await JSONResponse({"detail": detail}, 503)(scope, receive, send)
        finally:
            self._timeouts.discard(timeout)


@contextlib.asynccontextmanager
async def serving(app: FastAPI, listener: socket.socket, tls: ssl.SSLContext | None = None) -> AsyncIterator[None]:
    """Serves the application on `listener` until the context exits."""
    # A sign-in link contains a token, and uvicorn logs requests as soon as anyone gives this logger a handler.
    logging.getLogger("uvicorn.access").disabled = True
    config = uvicorn.Config(
        deadline := _ShutdownDeadline(app),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        limit_concurrency=MAX_CONNECTIONS,
        timeout_graceful_shutdown=1,
    )
    config.load()
    config.ssl = tls
    server = _EmbeddedServer(config)
    task = asyncio.create_task(server.serve([listener]))
    try:
        yield
    finally:
        server.should_exit = True
        server.stopping.set()
        deadline.start(_REQUEST_GRACE_S)
        await asyncio.wait([task], timeout=_CONNECTION_GRACE_S)
        for connection in list(server.server_state.connections):
            connection.transport.abort()
        await task
