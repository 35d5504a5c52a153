"""Copies all that can still be read from a damaged file into the new one, in steps that survive a restart."""

import contextlib
import logging
import re
import shutil
import sqlite3
from collections.abc import Callable
from pathlib import Path

from coldkeep.history.store import blocks, event_queue, layouts, rows
from coldkeep.history.store.scan_series import Tier
from coldkeep.storage.database import DAMAGE_ERRORS, DamagedDataError
from coldkeep.storage.tables import history_schema

_DONE = "done"
_ROWS_AT_ONCE = {"facts": 500, "scans": 500, "notices": 500, "blocks": 1}
_LARGEST_ID = 2**40
# Live scans have the first claim on the disk.
_LEAST_FREE_BYTES = 64_000_000

_log = logging.getLogger(__name__)


def begin(connection: sqlite3.Connection, damaged_files: list[Path]) -> None:
    """A new file takes over from the one before it, and from no other: that one holds the copies of earlier ones."""
    if not history_schema.read_value(connection, "begun", ""):
        with connection:
            history_schema.write_value(connection, "begun", "yes")
            if damaged_files:
                history_schema.write_value(
                    connection, max(damaged_files, key=lambda path: path.stat().st_mtime_ns).name, "facts 0"
                )


def is_done(connection: sqlite3.Connection, path: Path) -> bool:
    return history_schema.read_value(connection, path.name, _DONE) == _DONE


def step(connection: sqlite3.Connection, path: Path, age_s: float) -> bool:
    """False when there is nothing to do."""
    if is_done(connection, path) or shutil.disk_usage(path.parent).free < _LEAST_FREE_BYTES:
        return False
    table, _, last = history_schema.read_value(connection, path.name, "").partition(" ")
    row: int | None = int(last)
    with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as source:
        # This lets SQLite open a file that is shorter than its header says.
        source.execute("PRAGMA writable_schema = ON")
        for _ in range(_ROWS_AT_ONCE[table]):
            if (row := _next_id(source, table, row or 0)) is None:
                break
            try:
                copy = _READERS[table](source, row, age_s)
            except (*DAMAGE_ERRORS, ValueError, TypeError):
                continue
            copy(connection)
    later = list(_ROWS_AT_ONCE)[list(_ROWS_AT_ONCE).index(table) + 1 :]
    progress = f"{table} {row}" if row else f"{later[0]} 0" if later else _DONE
    history_schema.write_value(connection, path.name, progress)
    if progress == _DONE:
        _log.info("All that could be read from %s is in the history again", path.name)
    return True


def _next_id(source: sqlite3.Connection, table: str, after: int) -> int | None:
    """Strides over unreadable pages, ever further, and then walks back to the first row that is readable."""
    start, failures = after + 1, 0
    while start < _LARGEST_ID:
        try:
            first_row = source.execute(f"SELECT min(rowid) FROM {table} WHERE rowid >= ?", (start,))
            found: int | None = first_row.fetchone()[0]
            if found is not None and found < start:
                raise DamagedDataError("rows are out of order")
        except DAMAGE_ERRORS:
            failures += 1
            start += 1 << failures // 16
            continue
        with contextlib.suppress(*DAMAGE_ERRORS):
            while failures:
                (earlier,) = source.execute(f"SELECT max(rowid) FROM {table} WHERE rowid < ?", (start,)).fetchone()
                if earlier is None or not after < earlier < start:
                    break
                found = start = earlier
        return found
    return None


# Reading is apart from copying, so that a fault of the new file is never taken for one of the old.
_Copy = Callable[[sqlite3.Connection], None]


def _fact(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    """Only how far the file had come with a rescue of its own."""
    name, progress = source.execute("SELECT name, value FROM facts WHERE rowid = ?", (row_id,)).fetchone()
    if not re.fullmatch(rf"({'|'.join(_ROWS_AT_ONCE)}) \d+", progress):
        return lambda target: None
    return lambda target: history_schema.write_value(target, name, progress)


def _scan(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    (row,) = rows.verified_rows(
        source.execute(f"SELECT {rows.COLUMNS} FROM {rows.UNCOMPACTED} WHERE scans.id = ?", (row_id,))
    )
    layout = layouts.by_id(source, row.layout)
    return lambda target: rows.add(target, [row._replace(layout=layouts.id_of(target, layout))])


def _notice(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    found = event_queue.after(source, row_id - 1, 1)
    return lambda target: event_queue.add(target, found.values(), age_s)


def _block(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    found = source.execute("SELECT tier, layout, sent, data FROM blocks WHERE id = ?", (row_id,))
    name, layout_id, sent, data = found.fetchone()
    tier, layout = Tier(name), layouts.by_id(source, layout_id)
    if tier is Tier.SCAN:
        run = blocks.as_series(layout, data)
        return lambda target: blocks.add_series(target, layouts.id_of(target, layout), run, age_s, sent=sent == 1)
    rollup = blocks.as_rollup(layout, data)
    return lambda target: blocks.add_rollup(target, layouts.id_of(target, layout), rollup, tier, age_s, sent=sent == 1)


_READERS = {"facts": _fact, "scans": _scan, "notices": _notice, "blocks": _block}
