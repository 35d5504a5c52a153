"""Reading of stored scans and rollups in time order, from both uncompacted rows and blocks."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from coldkeep.history.store import blocks, rows
from coldkeep.history.store.codec import BlockBytes
from coldkeep.history.store.scan_series import Rollup, ScanSeries, Tier
from coldkeep.plant.scan import Layout

_Piece = TypeVar("_Piece", ScanSeries, Rollup)


class Column(NamedTuple):
    """The position of one point in one stored layout."""

    layout_id: int
    layout: Layout
    position: int


class Extent(NamedTuple):
    """The first and last time of the stored data in a time range, with the number of scans."""

    first_ms: int
    last_ms: int
    scans: int
    """An upper bound on the number of scans that are still stored in the range."""


class HistoryReader:
    """A reader for one point in one time range. `columns` locates the point in each layout that contains it."""

    def __init__(self, connection: sqlite3.Connection, columns: Sequence[Column], bounds_ms: tuple[int, int]) -> None:
        """Both bounds are inclusive. A rollup is inside the bounds if its start time is."""
        self._connection, self._columns = connection, columns
        self._start_ms, self._end_ms = bounds_ms
        self._recent: list[ScanSeries] = []
        for column in columns:
            layout_rows = rows.of_layout(
                connection, column.layout_id, (self._start_ms, self._end_ms + Tier.HOUR.step_ms)
            )
            if uncompacted := list(layout_rows):
                self._recent.append(rows.as_series(column.layout, uncompacted).column(column.position))

    def extent(self) -> Extent | None:
        """Returns the extent of the data in all tiers together, or None if there is no data."""
        stored = [(tier, *block[2:]) for tier in Tier for block in self._blocks(tier, summed=True) if block[4]]
        for series in map(self._trimmed, self._recent):
            if len(series.times_ms):
                stored.append((Tier.SCAN, int(series.times_ms.min()), int(series.times_ms.max()), len(series.times_ms)))
        if not stored:
            return None
        # A rollup's timestamp can be an hour before its first scan. That hour must not count as history.
        first_ms = min(stored, key=lambda each: each[1] + each[0].step_ms)[1]
        last_ms = max(last_ms for _, _, last_ms, _ in stored)
        scans = sum(count for tier, _, _, count in stored if tier is Tier.SCAN)
        return Extent(max(first_ms, self._start_ms), min(last_ms, self._end_ms), scans)

    def scans(self) -> Iterator[list[ScanSeries]]:
        """Yields the scans, one hour at a time. The series within one hour are not sorted."""
        return self._by_period(Tier.SCAN, blocks.as_series, self._recent)

    def rollups(self, tier: Tier) -> Iterator[list[Rollup]]:
        """Yields the rollups, weighted by coverage, one period at a time. Rollups of one period may overlap in time."""
        for period in self._by_period(tier, blocks.as_rollup, [series.rollup(tier) for series in self._recent]):
            yield [rollup.by_coverage(tier) for rollup in period]

    def _by_period(
        self, tier: Tier, decode: Callable[[Layout, BlockBytes, int], _Piece], recent: list[_Piece]
    ) -> Iterator[list[_Piece]]:
        blocks_by_period: Mapping[int, list[tuple[int, Column]]] = defaultdict(list)
        recent_by_period: Mapping[int, list[_Piece]] = defaultdict(list)
        for column, block, first_ms, _, _ in self._blocks(tier):
            blocks_by_period[first_ms // tier.period_ms].append((block, column))
        for piece in recent:
            periods = piece.times_ms // tier.period_ms
            for period in np.unique(periods).tolist():
                recent_by_period[period].append(piece.where(periods == period))
        for period in sorted({*blocks_by_period, *recent_by_period}):
            pieces = []
            for block, column in sorted(blocks_by_period[period]):
                with blocks.open_blob(self._connection, block) as data:
                    pieces.append(decode(column.layout, data, column.position))
            if in_range := [
                piece for piece in map(self._trimmed, pieces + recent_by_period[period]) if len(piece.times_ms)
            ]:
                yield in_range

    def _blocks(self, tier: Tier, *, summed: bool = False) -> Iterator[tuple[Column, int, int, int, int]]:
        select_list = "0, min(first_ms), max(last_ms), sum(count)" if summed else "id, first_ms, last_ms, count"
        for column in self._columns:
            cursor = self._connection.execute(
                f"SELECT {select_list} FROM blocks INDEXED BY blocks_by_time"
                " WHERE layout = ? AND tier = ? AND first_ms BETWEEN ? AND ? AND last_ms >= ?",
                (column.layout_id, tier, self._start_ms - tier.period_ms, self._end_ms, self._start_ms),
            )
            yield from ((column, block, first, last, count) for block, first, last, count in cursor.fetchall())

    def _trimmed(self, piece: _Piece) -> _Piece:
        inside = (piece.times_ms >= self._start_ms) & (piece.times_ms <= self._end_ms)
        return piece if inside.all() else piece.where(inside)
