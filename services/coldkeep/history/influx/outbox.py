"""What is still to be sent, a batch at a time, each with the receipt that its confirmation earns."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from coldkeep.history.influx import line_protocol
from coldkeep.history.store import blocks, event_queue, layouts, rows, scan_series
from coldkeep.history.store.acknowledged_ranges import AcknowledgedRanges
from coldkeep.history.store.event_queue import InfluxEvent
from coldkeep.history.store.scan_series import HOUR_MS, Tier
from coldkeep.plant.scan import Layout, Scan

# Each takes InfluxDB well under a second, so live data never waits long behind a batch.
_VALUES_IN_A_BATCH = 100_000
_LINES_IN_A_BATCH = 5000
_NOTICES_IN_A_BATCH = 500
# Nothing goes ahead of a live batch, so it is smaller.
_LIVE_SHARE = 0.2


@dataclass
class LineBatch:
    lines: list[str] = field(default_factory=list)
    rows: tuple[int, int] = (0, 0)
    blocks: list[int] = field(default_factory=list)
    last_event_id: int = 0


BatchSource = Callable[[sqlite3.Connection, str, AcknowledgedRanges], LineBatch | None]


def live_batch(connection: sqlite3.Connection, site: str, confirmed: AcknowledgedRanges) -> LineBatch:
    """The newest scans. Any that do not fit are left as a gap, which is backlog."""
    first, last = confirmed.rows[-1][1] + 1, rows.id_range(connection)[1]
    batch = _rows(connection, site, first, last, _LIVE_SHARE) if first <= last else LineBatch()
    waiting = event_queue.after(connection, confirmed.last_event_id, _NOTICES_IN_A_BATCH)
    batch.lines += [line_protocol.of_event(site, notice) for notice in waiting.values()]
    batch.last_event_id = max(waiting, default=0)
    return batch


def backlog_batch(connection: sqlite3.Connection, site: str, confirmed: AcknowledgedRanges) -> LineBatch | None:
    """The oldest blocks first, as they are the first that the cap would take; then hourly means; then gaps."""
    batch, values = LineBatch(), 0
    for tier in (Tier.SCAN, Tier.MINUTE):
        unsent = "SELECT id, layout, first_ms FROM blocks WHERE tier = ? AND sent = 0 ORDER BY sealed_at, id"
        for block, layout_id, first_ms in connection.execute(unsent, (tier,)):
            if block in confirmed.blocks:
                continue
            layout = layouts.by_id(connection, layout_id)
            if tier is Tier.MINUTE:
                added = _hourly(connection, site, layout, first_ms)
            else:
                with blocks.open_blob(connection, block) as data:
                    added = line_protocol.of_series(site, blocks.as_series(layout, data))
            batch.lines += added
            batch.blocks.append(block)
            values += len(layout.points) * (len(added) if tier is Tier.SCAN else 60)
            if values >= _VALUES_IN_A_BATCH or len(batch.lines) + len(batch.blocks) >= _LINES_IN_A_BATCH:
                return batch
    if batch.blocks:
        return batch
    return _rows(connection, site, *confirmed.gaps[-1]) if confirmed.gaps else None


def unstored_lines(site: str, entries: Iterable[Scan | InfluxEvent]) -> list[str]:
    entries = list(entries)
    scans = [each for each in entries if isinstance(each, Scan)]
    found = _lines(site, [scan.layout for scan in scans], rows.packed((scan, 0) for scan in scans))
    return [line_protocol.of_event(site, each) for each in entries if isinstance(each, InfluxEvent)] + found


def _hourly(connection: sqlite3.Connection, site: str, own: Layout, time_ms: int) -> list[str]:
    """Over all the layouts that the source had in that hour, since they share one line."""
    start_ms = time_ms // HOUR_MS * HOUR_MS
    sums, weights = defaultdict[str, float](float), defaultdict[str, float](float)
    for layout_id, layout in layouts.of_source(connection, own.kind, own.source).items():
        if layout.tags != own.tags:
            continue
        found = connection.execute(
            "SELECT data FROM blocks WHERE layout = ? AND tier = ? AND first_ms BETWEEN ? AND ?",
            (layout_id, Tier.MINUTE, start_ms, start_ms + HOUR_MS - 1),
        )
        for (data,) in found:
            hour = scan_series.merged([blocks.as_rollup(layout, data)], Tier.HOUR).by_coverage(Tier.HOUR)
            for point, (_, mean, _, weight, _) in zip(layout.points, hour.planes[:, 0].T.tolist(), strict=True):
                if weight:
                    sums[point] += mean * weight
                    weights[point] += weight
    return line_protocol.of_hour(site, own, start_ms, {point: sums[point] / weights[point] for point in sums})


def _rows(connection: sqlite3.Connection, site: str, first: int, last: int, share: float = 1.0) -> LineBatch:
    """From the end of the range, as many as fit. Sealed rows are passed over: their blocks answer for them."""
    statement = f"SELECT {rows.COLUMNS} FROM {rows.UNCOMPACTED} WHERE scans.id BETWEEN ? AND ? ORDER BY scans.id DESC"
    taken, size = [], 0
    for row in rows.verified_rows(connection.execute(statement, (first, last))):
        taken.append(row)
        size += len(row.numbers)
        if size >= 4 * _VALUES_IN_A_BATCH * share or len(taken) >= _LINES_IN_A_BATCH * share:
            first = row.id
            break
    taken.reverse()
    by_id = layouts.of_ids(connection, {row.layout for row in taken})
    return LineBatch(_lines(site, [by_id[row.layout] for row in taken], taken), rows=(first, last))


def _lines(site: str, their_layouts: Sequence[Layout], found: Sequence[rows.Row]) -> list[str]:
    """Rows of one width are done together, as a second's scans have few rows of each layout."""
    by_width = defaultdict[int, list[tuple[line_protocol.LineTemplate, rows.Row]]](list)
    for layout, row in zip(their_layouts, found, strict=True):
        by_width[len(layout.points)].append((line_protocol.template(site, layout), row))
    made = []
    for width, alike in by_width.items():
        templates, own = zip(*alike, strict=True)
        made += line_protocol.of_rows(templates, [row.time_ms for row in own], rows.good_values(width, own))
    return made
