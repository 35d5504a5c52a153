"""The background thread that forwards the history to InfluxDB."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from coldkeep.history.influx import line_protocol, outbox
from coldkeep.history.scan_store import ScanStore
from coldkeep.plant.schema.history import InfluxDb
from coldkeep.runtime.clock import Clock
from coldkeep.storage.database import DatabaseReadError

if TYPE_CHECKING:
    from coldkeep.history.influx.sender import LineSender

REFUSED_FILE = "influxdb-refused.txt"
_CYCLE_INTERVAL_S = 1.0
_MAX_BACKOFF_S = 10.0
_CLOSE_TIMEOUT_S = 1.0

_log = logging.getLogger(__name__)


class ForwardingFault(NamedTuple):
    """The reason why forwarding fails, and whether a person must correct it."""

    message: str
    needs_intervention: bool


class Forwarder:
    """A thread that sends the history to InfluxDB. Each cycle sends live data first, then one batch of the backlog.

    After a failure, the thread retries with exponential backoff.
    """

    def __init__(self, store: ScanStore, clock: Clock) -> None:
        self.fault: ForwardingFault | None = None
        self.forwarded_lines = self.refused_lines = 0
        self.has_refused_lines = False
        self._store, self._clock = store, clock
        self._site = ""
        self._settings: InfluxDb | None = None
        self._sender: LineSender | None = None
        self._resolutions: list[str] = []
        self._wake, self._is_closing = threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="coldkeep-influxdb", daemon=True)

    def apply(self, site: str, settings: InfluxDb | None) -> None:
        """Sets the site's name and the InfluxDB settings. The first settings start the thread; None stops sending."""
        is_changed, self._site, self._settings = settings != self._settings, site, settings
        if settings and self._thread.ident is None:
            self._thread.start()
        elif is_changed:
            self._wake.set()

    def close(self) -> None:
        """Stops the thread, after a short wait for the last scans. Unsent data is sent after the next start."""
        self._is_closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_TIMEOUT_S)

    def _run(self) -> None:
        failures = 0
        while True:
            self._wake.clear()
            is_last, started = self._is_closing, time.monotonic()
            try:
                pause_s = self._run_cycle(is_last)
            except Exception as error:
                if not self.fault:
                    _log.exception("Forwarding to InfluxDB failed on an internal error; it will be tried again")
                self.fault, pause_s = ForwardingFault(f"internal error: {error!r}", needs_intervention=True), 0.0
            if is_last:
                return self._connect(None)
            failures = failures + 1 if self.fault else 0
            if failures:
                self._wake.wait(max(pause_s, min(2 ** min(failures - 1, 10), _MAX_BACKOFF_S)))
            else:
                self._wake.wait(max(started + pause_s - time.monotonic(), 0.0))

    def _run_cycle(self, is_last: bool) -> float:
        """Runs one forwarding cycle. Returns the seconds to wait before the next cycle."""
        # The import takes half a second. Here it delays neither the event loop nor a site without InfluxDB.
        from coldkeep.history.influx.client import WriteStatus
        from coldkeep.history.influx.sender import WriteFailedError

        self._connect(self._settings)
        self.has_refused_lines = self._store.database.path.with_name(REFUSED_FILE).exists()
        if self._sender is None or (is_last and self.fault):
            return _CYCLE_INTERVAL_S
        try:
            has_backlog = self._send_cycle(self._sender, with_backlog=not is_last)
        except WriteFailedError as error:
            fault = ForwardingFault(str(error), needs_intervention=error.reply.status is WriteStatus.HOLD)
            if not self.fault or (fault.needs_intervention and not self.fault.needs_intervention):
                _log.warning("InfluxDB accepts no data: %s. The data waits in the history.", fault.message)
            self.fault, self._resolutions = fault, []
            return error.reply.retry_after_s
        if self.fault:
            _log.info("InfluxDB accepts data again")
        self.fault = None
        return 0.0 if has_backlog else _CYCLE_INTERVAL_S

    def _connect(self, settings: InfluxDb | None) -> None:
        from coldkeep.history.influx.client import InfluxWriteClient
        from coldkeep.history.influx.sender import LineSender

        if self._sender and self._sender.client.settings != settings:
            self._sender.client.close()
            self._sender, self._resolutions, self.fault = None, [], None
        if settings and not self._sender:
            refused_file = self._store.database.path.with_name(REFUSED_FILE)
            self._sender = LineSender(
                InfluxWriteClient(settings), refused_file, lambda: line_protocol.resolutions(self._clock.now())
            )

    def _send_cycle(self, sender: "LineSender", *, with_backlog: bool) -> bool:
        """Sends the live data and one backlog batch. Returns whether there was a backlog batch."""
        # This small request goes first, so that no batch is built and discarded while the server is unreachable.
        if (resolutions := line_protocol.resolutions(self._clock.now())) != self._resolutions:
            sender.send(resolutions)
            self._resolutions = resolutions
        self._send_live(sender)
        return with_backlog and self._send_stored(sender, outbox.backlog_batch, lambda: self._send_live(sender))

    def _send_live(self, sender: "LineSender") -> None:
        unstored = []
        with contextlib.suppress(IndexError):
            while True:
                unstored.append(self._store.unstored.popleft())
        self._send(sender, outbox.unstored_lines(self._site, unstored), lambda: None)
        self._send_stored(sender, outbox.live_batch, lambda: None)

    def _send_stored(self, sender: "LineSender", source: outbox.BatchSource, while_sending: Callable[[], None]) -> bool:
        """Sends one batch from history.db, and records its acknowledgement. Returns False if there was no batch."""
        if (tracker := self._store.acknowledgements) is None:
            return False
        try:
            acknowledged = tracker.acknowledged
            with self._store.database.reading() as connection:
                batch = source(connection, self._site, acknowledged)
        except DatabaseReadError:  # ScanStore reports the error, and recovers what it can.
            return False
        if batch:
            self._send(sender, batch.lines, while_sending)
            tracker.acknowledge(batch.rows, batch.blocks, batch.last_event_id)
        return batch is not None

    def _send(self, sender: "LineSender", batch: list[str], while_sending: Callable[[], None]) -> None:
        refused = sender.send(batch, while_sending)
        self.forwarded_lines += len(batch) - refused.total
        self.refused_lines += refused.new
