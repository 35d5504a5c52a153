"""Alarm rules for probes whose readings have good quality but are implausible.

- `stuck`: a chamber's temperature or humidity probe repeats exactly one value.
- `probes-disagree`: the probes of one chamber differ too much.

These rules only raise alarms. The test that judges a humidity probe to be stuck, wet or iced, and stops using it, is in
`estimate/probe_health.py`. Its result appears as a `probe` or `no-state` alarm.
"""

from collections.abc import Mapping

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant

_MAX_SPREAD_K, _MAX_SPREAD_PCT, _DEADBAND_FRACTION = 4.0, 10.0, 0.2
# The scale of many humidity probes ends here, so a constant reading is normal in saturated air.
_TOP_OF_SCALE_PCT = 99.5


def check_agreement(conditions: Conditions, estimator: Estimator, is_disturbed: bool) -> None:
    """Adds the `probes-disagree` condition if the chamber's temperature or humidity probes differ too much."""
    name, key = estimator.name, (estimator.name, Kind.PROBES_DISAGREE)
    if len(estimator.chamber.temperature) < 2 and len(estimator.chamber.humidity) < 2:
        return
    readings = {point: estimator.read(point).good_value for point in estimator.chamber.temperature}
    temperatures = {
        point: value
        for point, value in readings.items()
        if value is not None and CHAMBER_RANGE_C[0] <= value <= CHAMBER_RANGE_C[1]
    }
    state = estimator.state()
    humidities = {point: pct - estimator.calibration.bias_pct(point) for point, pct in state.probes_pct.items()}
    for values, max_spread, unit in ((temperatures, _MAX_SPREAD_K, "°C"), (humidities, _MAX_SPREAD_PCT, "%")):
        spread = max(values.values(), default=0.0) - min(values.values(), default=0.0)
        if conditions.violated_limit(key, spread, None, max_spread, _DEADBAND_FRACTION * max_spread):
            conditions.add(
                name, Kind.PROBES_DISAGREE, f"Probes of {name} disagree: {_describe_extremes(values, unit)}."
            )
    if is_disturbed or (state.faults and not conditions.has(*key)):
        conditions.mark_unknown(*key)


def _describe_extremes(values: Mapping[str, float], unit: str) -> str:
    lowest, *_, highest = sorted(values, key=values.__getitem__)
    return f"{lowest} reads {values[lowest]:z.1f} {unit}, and {highest} reads {values[highest]:z.1f} {unit}"


class StuckProbeDetector:
    """The `stuck` rule: a detector of probes that repeat exactly one value.

    The condition is present whenever a reading equals the previous reading. The alarm's delay measures how long that
    lasts.
    """

    def __init__(self) -> None:
        self._last_values: dict[str, float] = {}
        self._plant: Plant | None = None
        self._chambers_by_probe: dict[str, list[str]] = {}

    def check(self, conditions: Conditions, estimator: Estimator) -> None:
        """Checks the probes of one chamber. A probe that several chambers share is checked only with the first."""
        if estimator.plant is not self._plant:
            self._plant, self._chambers_by_probe = estimator.plant, {}
            for name, chamber in estimator.plant.chambers.items():
                for point in _probes_of(chamber):
                    self._chambers_by_probe.setdefault(point, []).append(name)
        for point in _probes_of(estimator.chamber):
            if (chambers := self._chambers_by_probe[point])[0] != estimator.name:
                continue
            value, previous = estimator.read(point).good_value, self._last_values.get(point)
            if value is not None:
                self._last_values[point] = value
            if value is None or previous is None or point in estimator.failed_probes:
                conditions.mark_unknown(point, Kind.STUCK)
            elif value == previous and value < _TOP_OF_SCALE_PCT:
                message = f"{point} has stayed at exactly {value:g}, and may be stuck."
                conditions.add(point, Kind.STUCK, message, chambers=chambers)


def _probes_of(chamber: Chamber) -> list[str]:
    return list(dict.fromkeys((*chamber.temperature, *chamber.humidity)))
