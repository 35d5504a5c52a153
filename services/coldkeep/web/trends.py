"""Small trend charts for the overview, drawn as SVG paths so that the page needs no chart script."""

from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from statistics import median

from coldkeep.history import series
from coldkeep.history.database import Database, Unreadable
from coldkeep.history.series import Query, Sample
from coldkeep.plant.clock import as_datetime
from coldkeep.plant.scan import GOOD
from coldkeep.status.views import ChamberView

_LONGEST_S, _SHORTEST_S = 3 * 3600.0, 600.0
_MOST_SAMPLES = 420
_LEFT, _RIGHT, _TOP, _BOTTOM = 38, 314, 10, 100


@dataclass(frozen=True)
class Trend:
    title: str
    path: str
    top: str
    bottom: str
    start: datetime
    mark_y: float | None


def chamber_trends(database: Database, chamber: ChamberView, now: float) -> list[Trend]:
    def trend(name: str, title: str, least_span: float, mark: float | None = None) -> Trend:
        query = Query("chamber", chamber.name, name, now - _LONGEST_S, now)
        try:
            samples = series.thinned(database, query, _MOST_SAMPLES)
        except Unreadable:  # The page must still show the present, and the alarm about it.
            samples = None
        return draw(title, samples or [], now, least_span, mark)

    trends = [trend("humidity_pct", "Humidity and its target, %", 4.0, chamber.target_humidity_pct)]
    if chamber.lots:
        trends.append(trend("loss_rate_kg_h", "Loss rate, kg/h", 0.02))
    if chamber.fog and chamber.mode != "off":
        return [*trends, trend("water_kg_h", "Water added, kg/h", 1.0)]
    return [*trends, trend("temperature_c", "Temperature, °C", 2.0)]


def draw(title: str, samples: list[Sample], now: float, least_span: float, mark: float | None) -> Trend:
    start = min(samples[0].time_ms / 1e3 if samples else now, now - _SHORTEST_S)
    values = [sample.value for sample in samples if sample.quality == GOOD and sample.value is not None]
    shown = values + ([] if mark is None else [mark]) or [0.0]
    low = min(shown)
    high = max(*shown, low + least_span)

    def y_of(value: float) -> float:
        return round(_BOTTOM - (value - low) / (high - low) * (_BOTTOM - _TOP), 1)

    # A bad sample lifts the pen, and so does a time with no samples, as when the service was stopped.
    steps_ms = [later.time_ms - earlier.time_ms for earlier, later in pairwise(samples)]
    longest_step_ms = max(5 * median(steps_ms or [0]), 1e3 * (now - start) / 50)
    path, last_ms = [], None
    for sample in samples:
        if sample.quality != GOOD or sample.value is None:
            last_ms = None
            continue
        x = _LEFT + (sample.time_ms / 1e3 - start) / (now - start) * (_RIGHT - _LEFT)
        is_joined = last_ms is not None and sample.time_ms - last_ms <= longest_step_ms
        path.append(f"L{x:.1f} {y_of(sample.value)}" if is_joined else f"M{x:.1f} {y_of(sample.value)}h0")
        last_ms = sample.time_ms
    decimals = 2 if least_span < 1 else 1
    top, bottom = (f"{bound:.{decimals}f}" if values else "" for bound in (high, low))
    return Trend(title, "".join(path), top, bottom, as_datetime(start), None if mark is None else y_of(mark))
