"""A chamber's temperature and humidity, calculated from its usable probes."""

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
# Probes can read slightly above 100 near saturation. A failed probe sends zero.
PROBE_RANGE_PCT = (1.0, 110.0)


class UnusableInputError(Exception):
    """The error for an input that is bad, stale or implausible. The message names the input."""


@dataclass(frozen=True)
class ChamberState:
    """A chamber's present temperature and humidity, with its probe faults. A value without a usable probe is None."""

    temperature_c: float | None
    humidity_pct: float | None
    """Relative to ice below 0 C."""
    pressure_pa: float
    faults: tuple[str, ...]
    """One message for each probe that is not used."""
    probes_pct: Mapping[str, float] = field(default_factory=dict)
    """The humidity from each trusted probe, before its bias is subtracted."""
    readings_pct: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """For each readable humidity probe, trusted or not: the raw reading, and the humidity relative to ice."""

    @property
    def air(self) -> Air:
        """The chamber's air. Raises UnusableInputError if the temperature or the humidity is unknown."""
        if self.temperature_c is None or self.humidity_pct is None:
            raise UnusableInputError("; ".join(self.faults))
        return Air.from_humidity(self.temperature_c, self.humidity_pct, self.pressure_pa)


def usable_value(reading: Reading, bounds: tuple[float, float]) -> float:
    """Returns the value of a good reading that is within `bounds`. Otherwise raises UnusableInputError."""
    if (value := reading.good_value) is None:
        raise UnusableInputError(f"{reading.name} is {reading.quality} ({reading.reason})")
    if not bounds[0] <= value <= bounds[1]:
        raise UnusableInputError(f"{reading.name} reads {value:g}, outside {bounds[0]:g} to {bounds[1]:g}")
    return value


def temperature_or_none(read: PointReader, point: str | None) -> float | None:
    """Returns an optional temperature input, or None if it is not configured, not good or implausible."""
    value = read(point).good_value if point else None
    return value if value is not None and CHAMBER_RANGE_C[0] <= value <= CHAMBER_RANGE_C[1] else None


def is_on(read: PointReader, point: str) -> bool:
    """Returns whether an on/off point is on. Raises UnusableInputError if the reading is not good."""
    return usable_value(read(point), (-math.inf, math.inf)) != 0


def humidity_over_ice_pct(plant: Plant, point: str, temperature_c: float, reading_pct: float) -> float:
    """Converts a probe's reading to the chamber's scale: relative to ice below 0 C, otherwise to water."""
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
    """Returns the chamber's state from the medians of its usable probes, so one wrong probe of three does no harm.

    `failed` maps each humidity probe that must not be used to the reason.
    """
    faults: list[str] = []

    def usable_values(points: tuple[str, ...], bounds: tuple[float, float]) -> dict[str, float]:
        values = {}
        for point in points:
            try:
                values[point] = usable_value(read(point), bounds)
            except UnusableInputError as fault:
                faults.append(str(fault))
        return values

    temperatures = usable_values(chamber.temperature, CHAMBER_RANGE_C)
    readings = usable_values(chamber.humidity, PROBE_RANGE_PCT)
    if not temperatures:
        return ChamberState(None, None, plant.site.pressure_pa, tuple(faults))
    temperature_c = median(temperatures.values())

    def temperature_at_probe_c(point: str) -> float:
        same_device = [
            value for name, value in temperatures.items() if name.partition(".")[0] == point.partition(".")[0]
        ]
        return same_device[0] if len(same_device) == 1 else temperature_c

    probes = {
        point: humidity_over_ice_pct(plant, point, temperature_at_probe_c(point), pct)
        for point, pct in readings.items()
    }
    readings_pct = {point: (readings[point], pct) for point, pct in probes.items()}
    faults += [message for point, message in (failed or {}).items() if probes.pop(point, None) is not None]
    corrected = [max(pct - bias_pct(point), PROBE_RANGE_PCT[0]) for point, pct in probes.items()]
    return ChamberState(
        temperature_c,
        median(corrected) if corrected else None,
        plant.site.pressure_pa,
        tuple(faults),
        probes,
        readings_pct,
    )
