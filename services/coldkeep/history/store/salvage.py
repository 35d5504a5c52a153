"""Recovery of the readable data from a damaged history file into the new file, in steps that survive a restart."""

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
_ROWS_PER_STEP = {"facts": 500, "scans": 500, "notices": 500, "blocks": 1}
_MAX_ROW_ID = 2**40
# Recovery pauses below this free space, because live scans have priority.
_MIN_FREE_BYTES = 64_000_000

_log = logging.getLogger(__name__)


def begin(connection: sqlite3.Connection, damaged_files: list[Path]) -> None:
    """Schedules the recovery of the newest damaged file, once for each new history file.

    Older damaged files are not scheduled, because the newest one already holds the data recovered from them.
    """
    if not history_schema.read_value(connection, "begun", ""):
        with connection:
            history_schema.write_value(connection, "begun", "yes")
            if damaged_files:
                history_schema.write_value(
                    connection, max(damaged_files, key=lambda path: path.stat().st_mtime_ns).name, "facts 0"
                )


def is_done(connection: sqlite3.Connection, path: Path) -> bool:
    """Returns whether no recovery from the damaged file at `path` is pending."""
    return history_schema.read_value(connection, path.name, _DONE) == _DONE


def step(connection: sqlite3.Connection, path: Path, age_s: float) -> bool:
    """Copies the next few rows from the damaged file, and saves the progress. Returns False if it can do no work."""
    if is_done(connection, path) or shutil.disk_usage(path.parent).free < _MIN_FREE_BYTES:
        return False
    table, _, last_id = history_schema.read_value(connection, path.name, "").partition(" ")
    row_id: int | None = int(last_id)
    with contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as source:
        # This lets SQLite open a file that is shorter than its header says.
        source.execute("PRAGMA writable_schema = ON")
        for _ in range(_ROWS_PER_STEP[table]):
            if (row_id := _next_id(source, table, row_id or 0)) is None:
                break
            try:
                copy = _READERS[table](source, row_id, age_s)
            except (*DAMAGE_ERRORS, ValueError, TypeError):
                continue
            copy(connection)
    remaining_tables = list(_ROWS_PER_STEP)[list(_ROWS_PER_STEP).index(table) + 1 :]
    progress = f"{table} {row_id}" if row_id else f"{remaining_tables[0]} 0" if remaining_tables else _DONE
    history_schema.write_value(connection, path.name, progress)
    if progress == _DONE:
        _log.info("All readable data from %s has been copied back into the history", path.name)
    return True


def _next_id(source: sqlite3.Connection, table: str, after: int) -> int | None:
    """Returns the next readable row id, or None at the end of the table.

    It skips unreadable pages with growing steps, and then searches backwards for the first readable row.
    """
    start, failures = after + 1, 0
    while start < _MAX_ROW_ID:
        try:
            first_row = source.execute(f"SELECT min(rowid) FROM {table} WHERE rowid >= ?", (start,))
            row_id: int | None = first_row.fetchone()[0]
            if row_id is not None and row_id < start:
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
                row_id = start = earlier
        return row_id
    return None


# Each reader returns a function that writes the copy. An error in the new file is then never mistaken for damage in the
# old file.
_Copy = Callable[[sqlite3.Connection], None]


def _read_progress(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    """Copies a key-value entry only if it is the progress of the damaged file's own unfinished recovery."""
    name, progress = source.execute("SELECT name, value FROM facts WHERE rowid = ?", (row_id,)).fetchone()
    if not re.fullmatch(rf"({'|'.join(_ROWS_PER_STEP)}) \d+", progress):
        return lambda target: None
    return lambda target: history_schema.write_value(target, name, progress)


def _read_scan(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    (row,) = rows.verified_rows(
        source.execute(f"SELECT {rows.COLUMNS} FROM {rows.UNCOMPACTED} WHERE scans.id = ?", (row_id,))
    )
    layout = layouts.by_id(source, row.layout)
    return lambda target: rows.add(target, [row._replace(layout=layouts.id_of(target, layout))])


def _read_event(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    events = event_queue.after(source, row_id - 1, 1)
    return lambda target: event_queue.add(target, events.values(), age_s)


def _read_block(source: sqlite3.Connection, row_id: int, age_s: float) -> _Copy:
    cursor = source.execute("SELECT tier, layout, sent, data FROM blocks WHERE id = ?", (row_id,))
    tier_name, layout_id, sent, data = cursor.fetchone()
    tier, layout = Tier(tier_name), layouts.by_id(source, layout_id)
    if tier is Tier.SCAN:
        series = blocks.as_series(layout, data)
        return lambda target: blocks.add_series(target, layouts.id_of(target, layout), series, age_s, sent=sent == 1)
    rollup = blocks.as_rollup(layout, data)
    return lambda target: blocks.add_rollup(target, layouts.id_of(target, layout), rollup, tier, age_s, sent=sent == 1)


_READERS = {"facts": _read_progress, "scans": _read_scan, "notices": _read_event, "blocks": _read_block}
