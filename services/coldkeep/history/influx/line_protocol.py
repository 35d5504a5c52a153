"""Formatting of scans, hourly means and events in InfluxDB's line protocol.

Every number is a float. A value whose quality is not good is left out.
"""

import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
from pydantic_core import to_json

from coldkeep.history.store.event_queue import InfluxEvent
from coldkeep.history.store.layouts import CACHE_SIZE
from coldkeep.history.store.scan_series import DAY_MS, HOUR_MS, ScanSeries, round_mean
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.scan import Layout, SourceKind, round_float32_array
from coldkeep.plant.schema.history import influx_name

MEASUREMENTS: dict[SourceKind, tuple[str, str | None]] = {
    "device": ("readings", "device"),
    "chamber": ("chambers", "chamber"),
    "lot": ("lots", "lot"),
    "link": ("devices", "device"),
    "service": ("service", None),
    "batch": ("batches", "batch"),
    "unit": ("refrigeration", "unit"),
    "exchanger": ("exchangers", "exchanger"),
    "saving": ("savings", "chamber"),
    "water": ("water_balance", "chamber"),
}
"""For each kind of source, the InfluxDB measurement and the tag that holds the source's name."""
HOURLY = "_hourly"
MAX_SCAN_RANGE_MS = 3 * DAY_MS

_NEEDS_ESCAPE = re.compile(r"[,= ]")
_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


class LineTemplate(NamedTuple):
    """The precomputed, escaped text of the lines of one layout."""

    series: str
    keys: list[str]
    parts: list[str]
    """The parts of a line that has all its fields. Every second part is an empty slot for a value."""


def of_series(site: str, series: ScanSeries) -> list[str]:
    """Returns one line for each scan that has a good value."""
    return of_rows([template(site, series.layout)] * len(series.times_ms), series.times_ms.tolist(), series.good_values)


def of_hour(site: str, layout: Layout, time_ms: int, means: Mapping[str, float]) -> list[str]:
    """Returns the line with a source's hourly means, or no line if there are no means."""
    values = np.array([[round_mean(mean) for mean in means.values()]])
    return of_rows([template(site, replace(layout, points=tuple(means)), HOURLY)], [time_ms], values) if means else []


def of_event(site: str, event: InfluxEvent) -> str:
    """Returns the line for an event."""
    fields = ",".join(
        f"{key}={_quoted(value) if isinstance(value, str) else float(value)}"
        for key, value in event.fields.items()
        if isinstance(value, str) or (value is not None and math.isfinite(value))
    )
    return f"{_series(event.measurement, [('site', site), *event.tags.items()])} {fields} {_timestamp(event.time)}"


def resolutions(now: float) -> list[str]:
    """Returns the lines of the `resolutions` measurement.

    A dashboard uses them to choose between scans and hourly means, by the length of its time range.
    """
    time = now * 1e3 // HOUR_MS * HOUR_MS / 1e3
    ranges = {"": (-1, MAX_SCAN_RANGE_MS, "1m"), HOURLY: (MAX_SCAN_RANGE_MS, 10**15, "1h")}
    lines = []
    for suffix, (over_ms, up_to_ms, step) in ranges.items():
        names = ",".join(f'{name}="{name}{suffix}"' for name, _ in MEASUREMENTS.values())
        fields = f'over_ms={over_ms},up_to_ms={up_to_ms},step="{step}",{names}'
        lines.append(f"resolutions,tier={suffix[1:] or 'scans'} {fields} {_timestamp(time)}")
    return lines


def of_rows(templates: Sequence[LineTemplate], times_ms: Sequence[int], values: FloatArray) -> list[str]:
    """Returns one line for each row that has at least one finite value."""
    is_finite, width, lines = np.isfinite(values), values.shape[1], []
    # to_json writes the shortest digits, like repr, but is several times as fast.
    numbers = to_json(round_float32_array(values).ravel().tolist())[1:-1].decode().split(",")
    complete_rows = np.logical_and.reduce(is_finite, axis=1).tolist()
    for row, (line_template, time_ms, is_complete) in enumerate(zip(templates, times_ms, complete_rows, strict=True)):
        row_numbers = numbers[row * width : (row + 1) * width]
        if is_complete:
            parts = line_template.parts.copy()
            parts[1::2] = row_numbers
            lines.append(f"{''.join(parts)} {time_ms}000000")
        elif fields := [
            f"{key}={row_numbers[column]}"
            for column, key in compress(enumerate(line_template.keys), is_finite[row].tolist())
        ]:
            lines.append(f"{line_template.series} {','.join(fields)} {time_ms}000000")
    return lines


@lru_cache(maxsize=CACHE_SIZE)
def template(site: str, layout: Layout, suffix: str = "") -> LineTemplate:
    """Returns the cached line template of a layout. `suffix` is added to the measurement's name."""
    measurement, tag = MEASUREMENTS[layout.kind]
    series = _series(measurement + suffix, [("site", site), *layout.tags, *([(tag, layout.source)] if tag else [])])
    keys = [sys.intern(_field_key(point)) for point in layout.points]
    prefixes = [f"{series} {keys[0]}=", *(sys.intern(f",{key}=") for key in keys[1:])]
    return LineTemplate(series, keys, [part for prefix in prefixes for part in (prefix, "")])


def _series(measurement: str, tags: Iterable[tuple[str, str]]) -> str:
    return measurement + "".join(f",{key}={_escaped(influx_name(value))}" for key, value in sorted(tags) if value)


def _field_key(point: str) -> str:
    key = _escaped(influx_name(point, is_field=True))
    # VictoriaMetrics reads an unpaired quote as the start of a string, and stores wrong numbers. InfluxDB removes the
    # escape.
    return key.replace('"', '\\"') if key.count('"') % 2 else key


def _escaped(name: str) -> str:
    return _NEEDS_ESCAPE.sub(r"\\\g<0>", _CONTROL_CODES.sub("_", name))


def _quoted(text: str) -> str:
    return '"' + _CONTROL_CODES.sub(" ", text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _timestamp(time: float) -> str:
    """Formats a time in nanoseconds, the only precision that every server assumes by default."""
    return f"{round(time * 1e3)}000000"
