"""The code that `run` and `demo` share: the listening socket, the signals, and the loop that waits for a stop."""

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
    """The main loop of the service process: it handles the stop and reload signals, and the systemd watchdog.

    Create it before the slow imports. A signal then only sets a flag, which the loop acts on when that is safe.
    """

    def __init__(self) -> None:
        self._stop_requested = self._reload_requested = False
        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: setattr(self, "_stop_requested", True))
        signal.signal(signal.SIGHUP, lambda *_: setattr(self, "_reload_requested", True))

    def serve(self, main: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Runs `main` in a new event loop, unless a stop signal has already arrived."""

        async def run_and_exit() -> None:
            await main()
            # All data is saved by now. Only a DNS lookup that hangs can still block the exit, so force the exit.
            exit_timer = threading.Timer(1.5, os._exit, [0])
            exit_timer.daemon = True
            exit_timer.start()

        if not self._stop_requested:
            interpreter_tuning.use_one_heap()
            with asyncio.Runner(loop_factory=new_loop) as runner:
                runner.run(run_and_exit())

    async def wait_until_stopped(self, service: "Service", on_tick: Callable[[], None] = lambda: None) -> None:
        """Waits for a stop signal. Meanwhile it resets the watchdog, reloads on SIGHUP and calls `on_tick`."""
        interpreter_tuning.tune_for_low_latency()
        systemd.notify("READY=1")
        last_heartbeat, trimmer = None, interpreter_tuning.MemoryTrimmer()
        reload_task: asyncio.Task[None] | None = None
        while not self._stop_requested:
            # Reset the watchdog only while the scheduler still runs and the history is still being written.
            if service.site_state.heartbeat != last_heartbeat and service.site_state.is_healthy:
                last_heartbeat = service.site_state.heartbeat
                systemd.notify("WATCHDOG=1")
            if reload_task and reload_task.done():
                reload_task = reload_task.result()
            # Reload in a separate task, because on a large site it can take longer than the watchdog's timeout.
            if self._reload_requested and not reload_task:
                self._reload_requested = False
                reload_task = asyncio.create_task(_reload(service))
            trimmer.trim_if_due()
            on_tick()
            await asyncio.sleep(0.25)
        systemd.notify("STOPPING=1")
        if reload_task:
            await reload_task
        sys.stdout.flush()


async def _reload(service: "Service") -> None:
    with contextlib.suppress(InputError):  # The service has logged the error.
        await service.reload("SIGHUP")


def new_loop() -> asyncio.AbstractEventLoop:
    """A new event loop: uvloop if it is installed, and otherwise asyncio's own."""
    try:
        import uvloop
    except ImportError:  # uvloop is not available for every platform.
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


def open_listener(listen: str, *, has_tls: bool = False) -> socket.socket:
    """Opens the web server's socket from --listen. Warns if other computers can reach it without TLS."""
    from coldkeep.plant.schema.values import listen_address
    from coldkeep.runtime import sockets

    try:
        address = listen_address(listen)
    except ValueError as error:
        raise InputError(f"--listen: {error}") from None
    listener = sockets.listen(address, "the web server")
    if not has_tls and not sockets.is_loopback(listener):
        _log.warning(
            "Listening on the network without TLS: passwords and tokens are sent unencrypted. "
            'Use "coldkeep run" with --tls-cert and --tls-key, or a proxy that adds TLS.'
        )
    return listener


def url_of(listener: socket.socket, *, has_tls: bool = False) -> str:
    """The URL at which a browser on this computer reaches the listener."""
    from coldkeep.runtime.sockets import Address

    host, port = listener.getsockname()[:2]
    scheme = "https" if has_tls else "http"
    return f"{scheme}://{Address({'0.0.0.0': '127.0.0.1', '::': '::1'}.get(host, host), port)}"
