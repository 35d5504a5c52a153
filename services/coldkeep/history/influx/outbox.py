"""Selection of the next batch of unsent data from history.db."""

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

# InfluxDB needs well under a second for a batch of this size, so live data never waits long.
_MAX_BATCH_VALUES = 100_000
_MAX_BATCH_LINES = 5000
_MAX_BATCH_EVENTS = 500
# A live batch has this fraction of the size, because no newer data can overtake it.
_LIVE_BATCH_FRACTION = 0.2


@dataclass
class LineBatch:
    """Lines for InfluxDB, with the row range, blocks and last event to acknowledge once the server confirms them."""

    lines: list[str] = field(default_factory=list)
    rows: tuple[int, int] = (0, 0)
    blocks: list[int] = field(default_factory=list)
    last_event_id: int = 0


BatchSource = Callable[[sqlite3.Connection, str, AcknowledgedRanges], LineBatch | None]


def live_batch(connection: sqlite3.Connection, site: str, acknowledged: AcknowledgedRanges) -> LineBatch:
    """Returns the newest unsent scans and the queued events. Scans that do not fit leave a gap, which is backlog."""
    first, last = acknowledged.rows[-1][1] + 1, rows.id_range(connection)[1]
    batch = _batch_of_rows(connection, site, first, last, _LIVE_BATCH_FRACTION) if first <= last else LineBatch()
    events = event_queue.after(connection, acknowledged.last_event_id, _MAX_BATCH_EVENTS)
    batch.lines += [line_protocol.of_event(site, event) for event in events.values()]
    batch.last_event_id = max(events, default=0)
    return batch


def backlog_batch(connection: sqlite3.Connection, site: str, acknowledged: AcknowledgedRanges) -> LineBatch | None:
    """Returns the next batch of the backlog, or None if there is no backlog.

    The oldest scan blocks go first, because the size limit would delete them first. Then come the hourly means, and
    then the gaps between the acknowledged rows.
    """
    batch, value_count = LineBatch(), 0
    for tier in (Tier.SCAN, Tier.MINUTE):
        unsent_query = "SELECT id, layout, first_ms FROM blocks WHERE tier = ? AND sent = 0 ORDER BY sealed_at, id"
        for block, layout_id, first_ms in connection.execute(unsent_query, (tier,)):
            if block in acknowledged.blocks:
                continue
            layout = layouts.by_id(connection, layout_id)
            if tier is Tier.MINUTE:
                block_lines = _hourly_lines(connection, site, layout, first_ms)
            else:
                with blocks.open_blob(connection, block) as data:
                    block_lines = line_protocol.of_series(site, blocks.as_series(layout, data))
            batch.lines += block_lines
            batch.blocks.append(block)
            value_count += len(layout.points) * (len(block_lines) if tier is Tier.SCAN else 60)
            if value_count >= _MAX_BATCH_VALUES or len(batch.lines) + len(batch.blocks) >= _MAX_BATCH_LINES:
                return batch
    if batch.blocks:
        return batch
    return _batch_of_rows(connection, site, *acknowledged.gaps[-1]) if acknowledged.gaps else None


def unstored_lines(site: str, entries: Iterable[Scan | InfluxEvent]) -> list[str]:
    """Returns the lines for scans and events that are only in memory, because the disk cannot be written."""
    entries = list(entries)
    scans = [each for each in entries if isinstance(each, Scan)]
    scan_lines = _format_rows(site, [scan.layout for scan in scans], rows.packed((scan, 0) for scan in scans))
    return [line_protocol.of_event(site, each) for each in entries if isinstance(each, InfluxEvent)] + scan_lines


def _hourly_lines(connection: sqlite3.Connection, site: str, source_layout: Layout, time_ms: int) -> list[str]:
    """Returns a source's hourly means. All its layouts in that hour are combined, because they share one line."""
    start_ms = time_ms // HOUR_MS * HOUR_MS
    sums, weights = defaultdict[str, float](float), defaultdict[str, float](float)
    for layout_id, layout in layouts.of_source(connection, source_layout.kind, source_layout.source).items():
        if layout.tags != source_layout.tags:
            continue
        cursor = connection.execute(
            "SELECT data FROM blocks WHERE layout = ? AND tier = ? AND first_ms BETWEEN ? AND ?",
            (layout_id, Tier.MINUTE, start_ms, start_ms + HOUR_MS - 1),
        )
        for (data,) in cursor:
            hour = scan_series.merged([blocks.as_rollup(layout, data)], Tier.HOUR).by_coverage(Tier.HOUR)
            for point, (_, mean, _, weight, _) in zip(layout.points, hour.planes[:, 0].T.tolist(), strict=True):
                if weight:
                    sums[point] += mean * weight
                    weights[point] += weight
    return line_protocol.of_hour(site, source_layout, start_ms, {point: sums[point] / weights[point] for point in sums})


def _batch_of_rows(
    connection: sqlite3.Connection, site: str, first: int, last: int, size_fraction: float = 1.0
) -> LineBatch:
    """Returns as many rows as fit, from the end of the id range. Compacted rows are skipped: their blocks are sent."""
    statement = f"SELECT {rows.COLUMNS} FROM {rows.UNCOMPACTED} WHERE scans.id BETWEEN ? AND ? ORDER BY scans.id DESC"
    selected, size = [], 0
    for row in rows.verified_rows(connection.execute(statement, (first, last))):
        selected.append(row)
        size += len(row.numbers)
        if size >= 4 * _MAX_BATCH_VALUES * size_fraction or len(selected) >= _MAX_BATCH_LINES * size_fraction:
            first = row.id
            break
    selected.reverse()
    by_id = layouts.of_ids(connection, {row.layout for row in selected})
    return LineBatch(_format_rows(site, [by_id[row.layout] for row in selected], selected), rows=(first, last))


def _format_rows(site: str, row_layouts: Sequence[Layout], scan_rows: Sequence[rows.Row]) -> list[str]:
    """Formats the rows. They are grouped by width, because one second of scans has few rows of each layout."""
    by_width = defaultdict[int, list[tuple[line_protocol.LineTemplate, rows.Row]]](list)
    for layout, row in zip(row_layouts, scan_rows, strict=True):
        by_width[len(layout.points)].append((line_protocol.template(site, layout), row))
    lines = []
    for width, group in by_width.items():
        templates, group_rows = zip(*group, strict=True)
        lines += line_protocol.of_rows(
            templates, [row.time_ms for row in group_rows], rows.good_values(width, group_rows)
        )
    return lines
