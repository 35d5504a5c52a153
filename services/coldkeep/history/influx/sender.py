"""Gets lines accepted: in smaller bodies if the server asks, and without the lines that it will never take."""

import contextlib
import logging
import time
from collections.abc import Callable
from pathlib import Path

from coldkeep.history.influx.client import InfluxWriteClient, WriteReply, WriteStatus

_MOST_REFUSED_BYTES = 10_000_000
_SMALL_ENOUGH = 4000
_MEANWHILE_EVERY_S = 1.0

_log = logging.getLogger(__name__)


class WriteFailedError(Exception):
    def __init__(self, reply: WriteReply) -> None:
        super().__init__(reply.message)
        self.reply = reply


class LineSender:
    def __init__(self, client: InfluxWriteClient, refused_file: Path, sound_lines: Callable[[], list[str]]) -> None:
        """`sound_lines` are ones that any InfluxDB takes."""
        self.client, self._refused_file, self._sound_lines = client, refused_file, sound_lines
        # In characters: what the server takes, and what the link carries in time.
        self._most_taken = self._most_in_time = 2**40
        self._has_told_of_old = False

    def send(self, lines: list[str], meanwhile: Callable[[], object] = lambda: None) -> int:
        """Returns how many were refused and set aside. After Undelivered, all must be sent again.

        If it takes long, `meanwhile` is called about once a second.
        """
        refused: list[tuple[str, str]] = []
        waiting, is_server_sound, since = [lines] if lines else [], False, time.monotonic()
        most_in_time = self._most_in_time  # It grows only for the next batch, so that this one gets through.
        while waiting:
            if time.monotonic() - since > _MEANWHILE_EVERY_S:
                meanwhile()
                since = time.monotonic()
            part = waiting.pop()
            size = sum(map(len, part))
            if len(part) > 1 and size > min(self._most_taken, most_in_time):
                waiting += _halves(part)
                continue
            reply = self._write(part, size)
            if reply.status is WriteStatus.TOO_OLD and not self._has_told_of_old:
                self._has_told_of_old = True
                _log.warning("InfluxDB drops what is older than its own retention: %s", reply.message)
            if reply.status in (WriteStatus.CONFIRMED, WriteStatus.TOO_OLD):
                continue
            if not is_server_sound:
                self._require_sound_server()
                is_server_sound = True
            if len(part) == 1:
                refused.append((part[0], reply.message))
                continue
            if reply.status is WriteStatus.TOO_LARGE:
                self._most_taken = min(self._most_taken, size - 1)
            waiting += _halves(part)
        if refused:
            self._set_aside(refused)
        return len(refused)

    def _write(self, lines: list[str], size: int = 0) -> WriteReply:
        started = time.monotonic()
        reply = self.client.write(lines)
        if reply.status is WriteStatus.TIMED_OUT and size > _SMALL_ENOUGH:
            self._most_in_time = size // 4
        if reply.status in (WriteStatus.RETRY, WriteStatus.TIMED_OUT, WriteStatus.HOLD):
            raise WriteFailedError(reply)
        if time.monotonic() - started < self.client.settings.timeout / 8:
            self._most_in_time = max(self._most_in_time, 3 * size)
        return reply

    def _require_sound_server(self) -> None:
        """One that refuses everything, as with a wrong org, must not make us set everything aside."""
        reply = self._write(self._sound_lines()[:1])
        if reply.status not in (WriteStatus.CONFIRMED, WriteStatus.TOO_OLD):
            raise WriteFailedError(reply._replace(status=WriteStatus.HOLD))

    def _set_aside(self, refused: list[tuple[str, str]]) -> None:
        """As a file that can be mended and written by hand. What does not fit in it is still in the history."""
        with contextlib.suppress(OSError), self._refused_file.open("a", encoding="utf-8") as file:
            if not file.tell():
                _log.error("InfluxDB refuses some lines: %s. They are kept in %s", refused[0][1], self._refused_file)
            for line, words in refused:
                if file.tell() < _MOST_REFUSED_BYTES:
                    file.write(f"# {words}\n{line}\n")


def _halves(lines: list[str]) -> list[list[str]]:
    """The first half last, as they are taken from the end."""
    return [lines[len(lines) // 2 :], lines[: len(lines) // 2]]
