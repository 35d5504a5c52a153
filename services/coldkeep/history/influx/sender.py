"""Delivery of one batch of lines to InfluxDB, with adaptive request sizes and isolation of refused lines."""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from coldkeep.history.influx.client import InfluxWriteClient, WriteReply, WriteStatus

_MAX_REFUSED_FILE_BYTES = 10_000_000
_REMEMBERED_REFUSALS = 1000
_MIN_SIZE_TO_REDUCE = 4000
_CALLBACK_INTERVAL_S = 1.0

_log = logging.getLogger(__name__)


class WriteFailedError(Exception):
    """A write that failed as a whole, so the batch must be sent again later."""

    def __init__(self, reply: WriteReply) -> None:
        super().__init__(reply.message)
        self.reply = reply


class Refusals(NamedTuple):
    """The number of refused lines in a batch, and how many of these had not been refused before."""

    total: int
    new: int


class LineSender:
    """A sender that splits a batch into requests that the server accepts.

    A request that is too large is halved. Lines that the server refuses are found by bisection, and are appended to
    `refused_file`.
    """

    def __init__(self, client: InfluxWriteClient, refused_file: Path, valid_lines: Callable[[], list[str]]) -> None:
        """`valid_lines` returns lines that every InfluxDB accepts. They are used to test the server."""
        self.client, self._refused_file, self._valid_lines = client, refused_file, valid_lines
        # Request size limits, in characters: what the server accepts, and what can be sent within the timeout.
        self._server_size_limit = self._timeout_size_limit = 2**40
        self._has_logged_too_old = False
        # An hour that is compacted while its scans are being sent is sent again. Its refused lines count only once.
        self._recently_refused: deque[str] = deque(maxlen=_REMEMBERED_REFUSALS)

    def send(self, lines: list[str], while_sending: Callable[[], object] = lambda: None) -> Refusals:
        """Sends the lines, and returns how many the server refused.

        After a WriteFailedError, all lines must be sent again. During a long send, `while_sending` is called about once
        a second.
        """
        refused: list[tuple[str, str]] = []
        pending = [lines] if lines else []
        is_server_tested, last_callback = False, time.monotonic()
        # A higher limit applies only to the next batch, so that this batch succeeds.
        timeout_size_limit = self._timeout_size_limit
        while pending:
            if time.monotonic() - last_callback > _CALLBACK_INTERVAL_S:
                while_sending()
                last_callback = time.monotonic()
            part = pending.pop()
            size = sum(map(len, part))
            if len(part) > 1 and size > min(self._server_size_limit, timeout_size_limit):
                pending += _halves(part)
                continue
            reply = self._write(part, size)
            if reply.status is WriteStatus.TOO_OLD and not self._has_logged_too_old:
                self._has_logged_too_old = True
                _log.warning("InfluxDB drops data that is older than its own retention time: %s", reply.message)
            if reply.status in (WriteStatus.CONFIRMED, WriteStatus.TOO_OLD):
                continue
            if not is_server_tested:
                self._require_working_server()
                is_server_tested = True
            if len(part) == 1:
                refused.append((part[0], reply.message))
                continue
            if reply.status is WriteStatus.TOO_LARGE:
                self._server_size_limit = min(self._server_size_limit, size - 1)
            pending += _halves(part)
        known = set(self._recently_refused) if refused else set()
        if new := [each for each in refused if each[0] not in known]:
            self._recently_refused.extend(line for line, _ in new)
            self._save_refused(new)
        return Refusals(len(refused), len(new))

    def _write(self, lines: list[str], size: int = 0) -> WriteReply:
        started = time.monotonic()
        reply = self.client.write(lines)
        if reply.status is WriteStatus.TIMED_OUT and size > _MIN_SIZE_TO_REDUCE:
            self._timeout_size_limit = size // 4
        if reply.status in (WriteStatus.RETRY, WriteStatus.TIMED_OUT, WriteStatus.HOLD):
            raise WriteFailedError(reply)
        if time.monotonic() - started < self.client.settings.timeout / 8:
            self._timeout_size_limit = max(self._timeout_size_limit, 3 * size)
        return reply

    def _require_working_server(self) -> None:
        """Raises WriteFailedError if the server refuses even a valid line, for example because of a wrong org.

        Without this test, every line would go to the file of refused lines.
        """
        reply = self._write(self._valid_lines()[:1])
        if reply.status not in (WriteStatus.CONFIRMED, WriteStatus.TOO_OLD):
            raise WriteFailedError(reply._replace(status=WriteStatus.HOLD))

    def _save_refused(self, refused: list[tuple[str, str]]) -> None:
        """Appends the lines to a file that a person can correct and send. Lines that do not fit stay in the history."""
        with contextlib.suppress(OSError), self._refused_file.open("a", encoding="utf-8") as file:
            if not file.tell():
                _log.error("InfluxDB refuses some lines: %s. They are kept in %s", refused[0][1], self._refused_file)
            for line, message in refused:
                if file.tell() < _MAX_REFUSED_FILE_BYTES:
                    file.write(f"# {message}\n{line}\n")


def _halves(lines: list[str]) -> list[list[str]]:
    """Returns the two halves with the first half last, because the caller pops them from a stack."""
    return [lines[len(lines) // 2 :], lines[: len(lines) // 2]]
