"""Stored scans and rollups in order of time, whether they are still rows or already blocks."""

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
    layout_id: int
    layout: Layout
    position: int


class Extent(NamedTuple):
    first_ms: int
    last_ms: int
    scans: int
    """At least as many as are left in the range."""


class HistoryReader:
    def __init__(self, connection: sqlite3.Connection, columns: Sequence[Column], bounds_ms: tuple[int, int]) -> None:
        """Both bounds are inclusive. A rollup is inside them if its start is."""
        self._connection, self._columns = connection, columns
        self._start_ms, self._end_ms = bounds_ms
        self._recent: list[ScanSeries] = []
        for column in columns:
            found = rows.of_layout(connection, column.layout_id, (self._start_ms, self._end_ms + Tier.HOUR.step_ms))
            if unsealed := list(found):
                self._recent.append(rows.as_series(column.layout, unsealed).column(column.position))

    def extent(self) -> Extent | None:
        """Of all tiers together."""
        stored = [(tier, *block[2:]) for tier in Tier for block in self._blocks(tier, summed=True) if block[4]]
        for run in map(self._trimmed, self._recent):
            if len(run.times_ms):
                stored.append((Tier.SCAN, int(run.times_ms.min()), int(run.times_ms.max()), len(run.times_ms)))
        if not stored:
            return None
        # A rollup's stamp can be an hour before its first scan, which must not pass for an hour of history.
        first_ms = min(stored, key=lambda each: each[1] + each[0].step_ms)[1]
        last_ms = max(last_ms for _, _, last_ms, _ in stored)
        scans = sum(count for tier, _, _, count in stored if tier is Tier.SCAN)
        return Extent(max(first_ms, self._start_ms), min(last_ms, self._end_ms), scans)

    def scans(self) -> Iterator[list[ScanSeries]]:
        """An hour at a time. The runs of one hour are in no order."""
        return self._by_period(Tier.SCAN, blocks.as_series, self._recent)

    def rollups(self, tier: Tier) -> Iterator[list[Rollup]]:
        """A period at a time, weighted by coverage. The rollups of one period may share steps."""
        for period in self._by_period(tier, blocks.as_rollup, [run.rollup(tier) for run in self._recent]):
            yield [rollup.by_coverage(tier) for rollup in period]

    def _by_period(
        self, tier: Tier, decode: Callable[[Layout, BlockBytes, int], _Piece], recent: list[_Piece]
    ) -> Iterator[list[_Piece]]:
        sealed: Mapping[int, list[tuple[int, Column]]] = defaultdict(list)
        unsealed: Mapping[int, list[_Piece]] = defaultdict(list)
        for column, block, first_ms, _, _ in self._blocks(tier):
            sealed[first_ms // tier.period_ms].append((block, column))
        for piece in recent:
            periods = piece.times_ms // tier.period_ms
            for period in np.unique(periods).tolist():
                unsealed[period].append(piece.where(periods == period))
        for period in sorted({*sealed, *unsealed}):
            pieces = []
            for block, column in sorted(sealed[period]):
                with blocks.open_blob(self._connection, block) as data:
                    pieces.append(decode(column.layout, data, column.position))
            if found := [piece for piece in map(self._trimmed, pieces + unsealed[period]) if len(piece.times_ms)]:
                yield found

    def _blocks(self, tier: Tier, *, summed: bool = False) -> Iterator[tuple[Column, int, int, int, int]]:
        wanted = "0, min(first_ms), max(last_ms), sum(count)" if summed else "id, first_ms, last_ms, count"
        for column in self._columns:
            found = self._connection.execute(
                f"SELECT {wanted} FROM blocks INDEXED BY blocks_by_time"
                " WHERE layout = ? AND tier = ? AND first_ms BETWEEN ? AND ? AND last_ms >= ?",
                (column.layout_id, tier, self._start_ms - tier.period_ms, self._end_ms, self._start_ms),
            )
            yield from ((column, block, first, last, count) for block, first, last, count in found.fetchall())

    def _trimmed(self, piece: _Piece) -> _Piece:
        inside = (piece.times_ms >= self._start_ms) & (piece.times_ms <= self._end_ms)
        return piece if inside.all() else piece.where(inside)
