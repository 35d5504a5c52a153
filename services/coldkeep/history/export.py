"""The history as CSV: one row a value, point after point."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TextIO

from coldkeep.history import series
from coldkeep.history.store import layouts
from coldkeep.history.store.reader import Column, HistoryReader
from coldkeep.history.store.scan_series import Tier
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.scan import QUALITY_OF_CODE, Layout, SourceKind
from coldkeep.runtime.clock import as_datetime
from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import Database

_SCAN_HEADINGS = ("time", "name", "value", "unit", "quality", "reason")
_ROLLUP_HEADINGS = ("time", "name", "min", "mean", "max", "unit", "coverage")


def write_csv(
    database: Database, file: TextIO, kind: SourceKind, names: Sequence[str], bounds_ms: tuple[int, int], tier: Tier
) -> int:
    """Each name is a source or a source.point; none means all. Returns the count of rows."""
    writer, count = csv.writer(file, lineterminator="\n"), 0
    with database.reading() as connection:
        chosen = _choose(dict(layouts.iter_all(connection)), kind, names)
        writer.writerow(_SCAN_HEADINGS if tier is Tier.SCAN else _ROLLUP_HEADINGS)
        for (source, point, unit), columns in chosen.items():
            reader = HistoryReader(connection, columns, bounds_ms)
            for row in _rows(reader, tier, escape_formula(f"{source}.{point}"), escape_formula(unit or "")):
                writer.writerow(row)
                count += 1
    return count


def escape_formula(text: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _choose(
    stored: dict[int, Layout], kind: SourceKind, names: Sequence[str]
) -> dict[tuple[str, str, str | None], list[Column]]:
    chosen, known = defaultdict(list), set[str]()
    for layout_id, layout in stored.items():
        for position, point in enumerate(layout.points if layout.kind == kind else ()):
            known |= (own := {layout.source, f"{layout.source}.{point}"})
            if not names or own.intersection(names):
                chosen[layout.source, point, layout.units[position]].append(Column(layout_id, layout, position))
    for name in names:
        if name not in known:
            raise InputError(f'The history of {kind}s holds no "{name}". {suggestion(name, sorted(known))}')
    return dict(sorted(chosen.items(), key=lambda entry: entry[0][0]))


def _rows(reader: HistoryReader, tier: Tier, name: str, unit: str) -> Iterator[tuple[str | float | None, ...]]:
    for each in series.samples(reader, tier):
        time = as_datetime(each.time_ms / 1e3).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if tier is Tier.SCAN:
            yield (
                time,
                name,
                each.value,
                unit,
                QUALITY_OF_CODE[each.quality],
                each.reason and escape_formula(each.reason),
            )
        else:
            yield time, name, each.low, each.value, each.high, unit, each.coverage
