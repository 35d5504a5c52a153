"""CSV export of the history. Each value has one row, and all rows of one point come before the next point."""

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
    """Writes the selected points as CSV, and returns the number of rows.

    Each name is `source` or `source.point`. An empty `names` selects all sources of this kind.
    """
    writer, count = csv.writer(file, lineterminator="\n"), 0
    with database.reading() as connection:
        selected = _select_columns(dict(layouts.iter_all(connection)), kind, names)
        writer.writerow(_SCAN_HEADINGS if tier is Tier.SCAN else _ROLLUP_HEADINGS)
        for (source, point, unit), columns in selected.items():
            reader = HistoryReader(connection, columns, bounds_ms)
            for row in _rows(reader, tier, escape_formula(f"{source}.{point}"), escape_formula(unit or "")):
                writer.writerow(row)
                count += 1
    return count


def escape_formula(text: str) -> str:
    """Puts an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _select_columns(
    stored_layouts: dict[int, Layout], kind: SourceKind, names: Sequence[str]
) -> dict[tuple[str, str, str | None], list[Column]]:
    selected, known_names = defaultdict(list), set[str]()
    for layout_id, layout in stored_layouts.items():
        for position, point in enumerate(layout.points if layout.kind == kind else ()):
            known_names |= (point_names := {layout.source, f"{layout.source}.{point}"})
            if not names or point_names.intersection(names):
                selected[layout.source, point, layout.units[position]].append(Column(layout_id, layout, position))
    for name in names:
        if name not in known_names:
            raise InputError(f'The history of {kind}s holds no "{name}". {suggestion(name, sorted(known_names))}')
    return dict(sorted(selected.items(), key=lambda entry: entry[0][0]))


def _rows(reader: HistoryReader, tier: Tier, name: str, unit: str) -> Iterator[tuple[str | float | None, ...]]:
    for sample in series.samples(reader, tier):
        time = as_datetime(sample.time_ms / 1e3).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if tier is Tier.SCAN:
            yield (
                time,
                name,
                sample.value,
                unit,
                QUALITY_OF_CODE[sample.quality],
                sample.reason and escape_formula(sample.reason),
            )
        else:
            yield time, name, sample.low, sample.value, sample.high, unit, sample.coverage
