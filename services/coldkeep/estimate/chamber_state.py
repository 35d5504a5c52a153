"""A chamber's air, from whichever of its probes can be believed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import median
from typing import TypeAlias

from coldkeep.physics import saturation
from coldkeep.physics.moist_air import Air
from coldkeep.plant.scan import Reading
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant

PointReader: TypeAlias = Callable[[str], Reading]

CHAMBER_RANGE_C = (-80.0, 60.0)
# Probes read a little over 100 near saturation. Zero is what a dead one sends.
PROBE_RANGE_PCT = (1.0, 110.0)


class UnusableInputError(Exception):
    """An input is bad, stale or out of all reason. The message names it."""


@dataclass(frozen=True)
class ChamberState:
    temperature_c: float | None
    humidity_pct: float | None
    """Over ice below 0 C."""
    pressure_pa: float
    faults: tuple[str, ...]
    """One for each probe that was left out."""
    probes_pct: Mapping[str, float] = field(default_factory=dict)
    """What each humidity probe that is believed says, before its bias is taken off."""
    readings_pct: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Of each that can be read, believed or not: as it was read, and over ice."""

    @property
    def air(self) -> Air:
        if self.temperature_c is None or self.humidity_pct is None:
            raise UnusableInputError("; ".join(self.faults))
        return Air.from_humidity(self.temperature_c, self.humidity_pct, self.pressure_pa)


def usable_value(reading: Reading, bounds: tuple[float, float]) -> float:
    if (value := reading.good_value) is None:
        raise UnusableInputError(f"{reading.name} is {reading.quality} ({reading.reason})")
    if not bounds[0] <= value <= bounds[1]:
        raise UnusableInputError(f"{reading.name} reads {value:g}, outside {bounds[0]:g} to {bounds[1]:g}")
    return value


def temperature_or_none(read: PointReader, point: str | None) -> float | None:
    """For an optional input: None if it is not configured, not good or implausible."""
    value = read(point).good_value if point else None
    return value if value is not None and CHAMBER_RANGE_C[0] <= value <= CHAMBER_RANGE_C[1] else None


def is_on(read: PointReader, point: str) -> bool:
    return usable_value(read(point), (-math.inf, math.inf)) != 0


def humidity_over_ice_pct(plant: Plant, point: str, temperature_c: float, reading_pct: float) -> float:
    settings = plant.find_point(point)
    if settings and settings.rh_over == "ice":
        return reading_pct
    return float(saturation.chamber_humidity_pct(temperature_c, reading_pct))


def chamber_state(
    plant: Plant,
    chamber: Chamber,
    read: PointReader,
    bias_pct: Callable[[str], float] = lambda probe: 0.0,
    failed: Mapping[str, str] | None = None,
) -> ChamberState:
    """Medians, so that of three probes one may be wrong without harm. `failed` says why a probe is not believed."""
    faults: list[str] = []

    def believed(points: tuple[str, ...], bounds: tuple[float, float]) -> dict[str, float]:
        values = {}
        for point in points:
            try:
                values[point] = usable_value(read(point), bounds)
            except UnusableInputError as fault:
                faults.append(str(fault))
        return values

    temperatures, readings = believed(chamber.temperature, CHAMBER_RANGE_C), believed(chamber.humidity, PROBE_RANGE_PCT)
    if not temperatures:
        return ChamberState(None, None, plant.site.pressure_pa, tuple(faults))
    temperature_c = median(temperatures.values())

    def at_probe_c(point: str) -> float:
        beside = [value for name, value in temperatures.items() if name.partition(".")[0] == point.partition(".")[0]]
        return beside[0] if len(beside) == 1 else temperature_c

    probes = {point: humidity_over_ice_pct(plant, point, at_probe_c(point), pct) for point, pct in readings.items()}
    readings_pct = {point: (readings[point], pct) for point, pct in probes.items()}
    faults += [words for point, words in (failed or {}).items() if probes.pop(point, None) is not None]
    corrected = [max(pct - bias_pct(point), PROBE_RANGE_PCT[0]) for point, pct in probes.items()]
    return ChamberState(
        temperature_c,
        median(corrected) if corrected else None,
        plant.site.pressure_pa,
        tuple(faults),
        probes,
        readings_pct,
    )
