"""InfluxDB's line protocol. Every number is a float, and a value that is not good is left out."""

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
}
"""For each kind of source, its measurement and the tag that names it."""
HOURLY = "_hourly"
LONGEST_RANGE_OF_SCANS_MS = 3 * DAY_MS

_NEEDS_ESCAPE = re.compile(r"[,= ]")
_CONTROL_CODES = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


class LineTemplate(NamedTuple):
    series: str
    keys: list[str]
    parts: list[str]
    """Of a whole line, with every second one left for a value."""


def of_series(site: str, run: ScanSeries) -> list[str]:
    return of_rows([template(site, run.layout)] * len(run.times_ms), run.times_ms.tolist(), run.good_values)


def of_hour(site: str, layout: Layout, time_ms: int, means: Mapping[str, float]) -> list[str]:
    values = np.array([[round_mean(mean) for mean in means.values()]])
    return of_rows([template(site, replace(layout, points=tuple(means)), HOURLY)], [time_ms], values) if means else []


def of_event(site: str, notice: InfluxEvent) -> str:
    fields = ",".join(
        f"{key}={_quoted(value) if isinstance(value, str) else float(value)}"
        for key, value in notice.fields.items()
        if isinstance(value, str) or (value is not None and math.isfinite(value))
    )
    return f"{_series(notice.measurement, [('site', site), *notice.tags.items()])} {fields} {_stamp(notice.time)}"


def resolutions(now: float) -> list[str]:
    """A table from which a dashboard picks, by the length of its range, either scans or hourly means."""
    time = now * 1e3 // HOUR_MS * HOUR_MS / 1e3
    ranges = {"": (-1, LONGEST_RANGE_OF_SCANS_MS, "1m"), HOURLY: (LONGEST_RANGE_OF_SCANS_MS, 10**15, "1h")}
    lines = []
    for ending, (over_ms, up_to_ms, step) in ranges.items():
        names = ",".join(f'{name}="{name}{ending}"' for name, _ in MEASUREMENTS.values())
        fields = f'over_ms={over_ms},up_to_ms={up_to_ms},step="{step}",{names}'
        lines.append(f"resolutions,tier={ending[1:] or 'scans'} {fields} {_stamp(time)}")
    return lines


def of_rows(templates: Sequence[LineTemplate], times_ms: Sequence[int], values: FloatArray) -> list[str]:
    """A line for each row of values that has a finite one."""
    is_finite, width, lines = np.isfinite(values), values.shape[1], []
    # It writes the shortest digits as repr does, and several times as fast.
    numbers = to_json(round_float32_array(values).ravel().tolist())[1:-1].decode().split(",")
    are_whole = np.logical_and.reduce(is_finite, axis=1).tolist()
    for row, (it, time_ms, is_whole) in enumerate(zip(templates, times_ms, are_whole, strict=True)):
        own = numbers[row * width : (row + 1) * width]
        if is_whole:
            parts = it.parts.copy()
            parts[1::2] = own
            lines.append(f"{''.join(parts)} {time_ms}000000")
        elif fields := [f"{key}={own[at]}" for at, key in compress(enumerate(it.keys), is_finite[row].tolist())]:
            lines.append(f"{it.series} {','.join(fields)} {time_ms}000000")
    return lines


@lru_cache(maxsize=CACHE_SIZE)
def template(site: str, layout: Layout, ending: str = "") -> LineTemplate:
    measurement, tag = MEASUREMENTS[layout.kind]
    series = _series(measurement + ending, [("site", site), *layout.tags, *([(tag, layout.source)] if tag else [])])
    keys = [sys.intern(_field_key(point)) for point in layout.points]
    heads = [f"{series} {keys[0]}=", *(sys.intern(f",{key}=") for key in keys[1:])]
    return LineTemplate(series, keys, [part for head in heads for part in (head, "")])


def _series(measurement: str, tags: Iterable[tuple[str, str]]) -> str:
    return measurement + "".join(f",{key}={_escaped(influx_name(value))}" for key, value in sorted(tags) if value)


def _field_key(point: str) -> str:
    key = _escaped(influx_name(point, is_field=True))
    # VictoriaMetrics takes a lone quote for the start of a text, and stores wrong numbers. InfluxDB undoes the escape.
    return key.replace('"', '\\"') if key.count('"') % 2 else key


def _escaped(name: str) -> str:
    return _NEEDS_ESCAPE.sub(r"\\\g<0>", _CONTROL_CODES.sub("_", name))


def _quoted(text: str) -> str:
    return '"' + _CONTROL_CODES.sub(" ", text).replace("\\", "\\\\").replace('"', '\\"') + '"'


def _stamp(time: float) -> str:
    """In nanoseconds, the one precision that every server takes for granted."""
    return f"{round(time * 1e3)}000000"
