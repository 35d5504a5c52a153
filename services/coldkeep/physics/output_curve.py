"""A table of every safe setting of a humidifier in one state of the air. Choosing from it takes microseconds."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from coldkeep.physics.arrays import FloatArray, as_array

# The fog index is reproducible to about 3 %, so settings and sizes stay that far inside its limit.
FOG_MARGIN = 0.03
SAMPLES_A_RAMP = 9
KNOB_STEP = 0.1
# The air heater and the fan keep their settings, unless other settings are better by more than this factor.
_MIN_RATIO_TO_MOVE = 1.015
# The output is reduced below the demand only if the gain exceeds this share of the cost.
_MIN_GAIN_TO_REDUCE = 0.06


class Limit(StrEnum):
    """The reason why a humidifier's output differs from the demand."""

    FOG = "fog"
    FOG_IN_PAN = "fog-in-pan"
    HEATERS = "heaters"
    LOWEST_OUTPUT = "lowest-output"
    NO_SAFE_SETTING = "no-safe-setting"
    CAPACITY = "capacity"
    FREEZING = "freezing"
    CONDENSATION = "condensation"
    PRICE = "price"
    SATURATION = "saturation"


class Knobs(NamedTuple):
    """The setpoints of a humidifier. A field is None if the humidifier has no such setpoint."""

    air_c: float | None = None
    water_c: float | None = None
    fan_pct: float | None = None
    steam_pct: float | None = None
    demand_pct: float | None = None
    humidity_pct: float | None = None


@dataclass(frozen=True)
class Settings:
    """One operating point of a humidifier: its setpoints, and the resulting output, power and droplet size."""

    knobs: Knobs
    water_kg_h: float
    power_kw: float
    """The power of heaters, fan and pump. All of it becomes heat in the room."""
    diameter_um: float
    limit: Limit | None = None
    is_safe: bool = True


@dataclass(frozen=True)
class Ramp:
    """A series of safe settings that differ in only one setpoint, `knob`, in order of increasing output."""

    fixed: Knobs
    knob: str | None
    values: list[float]
    water_kg_h: list[float]
    power_kw: list[float]
    diameter_um: list[float]
    ended_by: Limit

    def at(self, water_kg_h: float, limit: Limit | None = None) -> Settings:
        """The setting nearest to this output, with the setpoint rounded to KNOB_STEP."""
        value = round(_interpolate(water_kg_h, self.water_kg_h, self.values) / KNOB_STEP) * KNOB_STEP
        value = min(max(round(value, 6), self.values[0]), self.values[-1])
        return Settings(
            self.fixed._replace(**{self.knob: value}) if self.knob else self.fixed,
            _interpolate(value, self.values, self.water_kg_h),
            _interpolate(value, self.values, self.power_kw),
            _interpolate(value, self.values, self.diameter_um),
            limit,
        )


class Curve:
    """All safe settings of a humidifier in one state of the air, as a set of ramps."""

    def __init__(self, ramps: Sequence[Ramp], least_unsafe: Settings) -> None:
        """The gentlest ramp must come first, and each ramp has SAMPLES_A_RAMP samples.

        If there are no ramps, the curve always returns `least_unsafe`.
        """
        self._ramps = ramps
        self._row_of = {(ramp.fixed.air_c, ramp.fixed.fan_pct): row for row, ramp in enumerate(ramps)}
        self._water_kg_h = as_array([ramp.water_kg_h for ramp in ramps]).reshape(-1, SAMPLES_A_RAMP)
        self._power_kw = as_array([ramp.power_kw for ramp in ramps]).reshape(-1, SAMPLES_A_RAMP)
        self._kw_per_kg_h = np.diff(self._power_kw) / np.maximum(np.diff(self._water_kg_h), 1e-12)
        self.lowest = ramps[0].at(-np.inf, Limit.LOWEST_OUTPUT) if ramps else replace(least_unsafe, is_safe=False)
        self.most_kg_h = max((ramp.water_kg_h[-1] for ramp in ramps), default=0.0)

    def pick(self, demand_kg_h: float, present: Knobs | None = None) -> Settings:
        """The cheapest setting that meets the demand, or else the most output below it that is safe."""
        if not self._ramps or demand_kg_h < self.lowest.water_kg_h:
            return self.lowest
        present_row = self._row_of.get((present.air_c, present.fan_pct)) if present else None
        power_kw = self._power_for(demand_kg_h)
        if power_kw[row := int(power_kw.argmin())] < np.inf:
            keeps_row = present_row is not None and power_kw[present_row] <= _MIN_RATIO_TO_MOVE * power_kw[row]
            return self._ramps[present_row if keeps_row and present_row is not None else row].at(demand_kg_h)
        most_kg_h = np.where(self._water_kg_h[:, -1] < demand_kg_h, self._water_kg_h[:, -1], -np.inf)
        keeps_row = present_row is not None and most_kg_h[present_row] * _MIN_RATIO_TO_MOVE >= most_kg_h.max()
        ramp = self._ramps[present_row if keeps_row and present_row is not None else int(most_kg_h.argmax())]
        return ramp.at(np.inf, ramp.ended_by)

    def best_paying(self, wanted: Settings, worth_per_kg: float, cost_per_kwh: float) -> Settings:
        """Returns `wanted`, or a setting with less water if that gives a clearly higher net saving."""
        if not wanted.is_safe:
            return wanted
        gains = worth_per_kg * self._water_kg_h - cost_per_kwh * self._power_kw
        gains = np.where(self._water_kg_h < wanted.water_kg_h, gains, -np.inf)
        row, sample = divmod(int(gains.argmax()), SAMPLES_A_RAMP)
        if gains[row, sample] <= worth_per_kg * wanted.water_kg_h - cost_per_kwh * wanted.power_kw * (
            1 - _MIN_GAIN_TO_REDUCE
        ):
            return wanted
        return self._ramps[row].at(float(self._water_kg_h[row, sample]), Limit.PRICE)

    def _power_for(self, water_kg_h: float) -> FloatArray:
        """The power that each ramp needs for this output. Infinite if the ramp cannot give this output."""
        below, above = self._water_kg_h[:, :-1], self._water_kg_h[:, 1:]
        along = self._power_kw[:, :-1] + self._kw_per_kg_h * (water_kg_h - below)
        return as_array(np.where((below <= water_kg_h) & (water_kg_h <= above), along, np.inf).min(axis=1))


def steps_inside(bounds: tuple[float, float], step: float) -> FloatArray:
    """The multiples of `step` within the bounds, or the lower bound where there is none."""
    first, last = np.ceil(bounds[0] / step - 1e-9), np.floor(bounds[1] / step + 1e-9)
    multiples = np.round(np.arange(first, last + 1) * step, 6) if last >= first else [bounds[0]]
    return as_array(np.clip(multiples, bounds[0], max(bounds)))


def _interpolate(x: float, xs: list[float], ys: list[float]) -> float:
    if (after := bisect_right(xs, x)) in (0, len(xs)):
        return ys[-1 if after else 0]
    share = (x - xs[after - 1]) / (xs[after] - xs[after - 1])
    return ys[after - 1] + share * (ys[after] - ys[after - 1])
