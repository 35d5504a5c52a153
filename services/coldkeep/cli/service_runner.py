"""What `run` and `demo` share: the port, the signals, and staying up until told to stop."""

import asyncio
import contextlib
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any

from coldkeep.cli import interpreter_tuning, systemd
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.service import Service

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

_log = logging.getLogger("coldkeep")


class ServiceRunner:
    """Made before the slow imports, so that a signal is noted whenever it comes, and acted on when it is safe."""

    def __init__(self) -> None:
        self._stop = self._reload = False
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: setattr(self, "_stop", True))
        signal.signal(signal.SIGHUP, lambda *_: setattr(self, "_reload", True))

    def serve(self, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        async def then_leave() -> None:
            await main()
            # All is saved by now. Only a name lookup that hangs can still hold the process.
            leave = threading.Timer(1.5, os._exit, [0])
            leave.daemon = True
            leave.start()

        if not self._stop:
            interpreter_tuning.use_one_heap()
            with asyncio.Runner(loop_factory=new_loop) as runner:
                runner.run(then_leave())

    async def wait_until_stopped(self, service: "Service", each_moment: Callable[[], None] = lambda: None) -> None:
        interpreter_tuning.tune_for_low_latency()
        systemd.notify("READY=1")
        last_beat, tidier = None, interpreter_tuning.MemoryTrimmer()
        reloading: asyncio.Task[None] | None = None
        while not self._stop:
            # Only a scheduler that still runs, and a history that is still written, keep the watchdog quiet.
            if service.site_state.heartbeat != last_beat and service.site_state.is_healthy:
                last_beat = service.site_state.heartbeat
                systemd.notify("WATCHDOG=1")
            if reloading and reloading.done():
                reloading = reloading.result()
            # Beside this loop, as on a large site a reload can outlast the watchdog's patience.
            if self._reload and not reloading:
                self._reload, reloading = False, asyncio.create_task(_reload(service))
            tidier.trim_if_due()
            each_moment()
            await asyncio.sleep(0.25)
        systemd.notify("STOPPING=1")
        if reloading:
            await reloading
        sys.stdout.flush()


async def _reload(service: "Service") -> None:
    with contextlib.suppress(InputError):  # The service has logged it.
        await service.reload("SIGHUP")


def new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:  # It is not built for every platform.
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


def open_listener(listen: str, *, has_tls: bool = False) -> socket.socket:
    from coldkeep.plant.schema.values import listen_address
    from coldkeep.runtime import sockets

    try:
        address = listen_address(listen)
    except ValueError as error:
        raise InputError(f"--listen: {error}") from None
    listener = sockets.listen(address, "the web server")
    if not has_tls and not sockets.is_loopback(listener):
        _log.warning(
            "Listening beyond this computer without TLS: passwords and tokens cross the network in the clear. "
            'Use "coldkeep run" with --tls-cert and --tls-key, or a proxy that adds TLS.'
        )
    return listener


def url_of(listener: socket.socket, *, has_tls: bool = False) -> str:
    from coldkeep.runtime.sockets import Address

    host, port = listener.getsockname()[:2]
    scheme = "https" if has_tls else "http"
    return f"{scheme}://{Address({'0.0.0.0': '127.0.0.1', '::': '::1'}.get(host, host), port)}"
