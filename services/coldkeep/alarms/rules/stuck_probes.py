"""Probes that give good-looking values which cannot be right."""

from collections.abc import Mapping

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant

_APART_K, _APART_PCT, _DEADBAND_SHARE = 4.0, 10.0, 0.2
# Many probes show no more than this in saturated air.
_TOP_OF_SCALE_PCT = 99.5


def check_agreement(found: Conditions, estimator: Estimator, is_disturbed: bool) -> None:
    name, key = estimator.name, (estimator.name, Kind.PROBES_DISAGREE)
    if len(estimator.chamber.temperature) < 2 and len(estimator.chamber.humidity) < 2:
        return
    read = {point: estimator.read(point).good_value for point in estimator.chamber.temperature}
    temperatures = {
        point: c for point, c in read.items() if c is not None and CHAMBER_RANGE_C[0] <= c <= CHAMBER_RANGE_C[1]
    }
    state = estimator.state()
    humidities = {point: pct - estimator.calibration.bias_pct(point) for point, pct in state.probes_pct.items()}
    for values, most, unit in ((temperatures, _APART_K, "°C"), (humidities, _APART_PCT, "%")):
        spread = max(values.values(), default=0.0) - min(values.values(), default=0.0)
        if found.violated_limit(key, spread, None, most, _DEADBAND_SHARE * most):
            found.add(name, Kind.PROBES_DISAGREE, f"Probes of {name} disagree: {_extremes(values, unit)}.")
    if is_disturbed or (state.faults and not found.has(*key)):
        found.mark_unknown(*key)


def _extremes(values: Mapping[str, float], unit: str) -> str:
    lowest, *_, highest = sorted(values, key=values.__getitem__)
    return f"{lowest} reads {values[lowest]:z.1f} {unit}, and {highest} {values[highest]:z.1f} {unit}"


class StuckProbeDetector:
    """A probe is suspect from one look to the next, and the alarm's delay does the counting."""

    def __init__(self) -> None:
        self._last: dict[str, float] = {}
        self._plant: Plant | None = None
        self._rooms_of: dict[str, list[str]] = {}

    def check(self, found: Conditions, estimator: Estimator) -> None:
        """A probe that several rooms share is left to the first of them."""
        if estimator.plant is not self._plant:
            self._plant, self._rooms_of = estimator.plant, {}
            for name, chamber in estimator.plant.chambers.items():
                for point in _probes_of(chamber):
                    self._rooms_of.setdefault(point, []).append(name)
        for point in _probes_of(estimator.chamber):
            if (rooms := self._rooms_of[point])[0] != estimator.name:
                continue
            value, before = estimator.read(point).good_value, self._last.get(point)
            if value is not None:
                self._last[point] = value
            if value is None or before is None or point in estimator.failed_probes:
                found.mark_unknown(point, Kind.STUCK)
            elif value == before and value < _TOP_OF_SCALE_PCT:
                message = f"{point} has stayed at exactly {value:g}, and may be stuck."
                found.add(point, Kind.STUCK, message, chambers=rooms)


def _probes_of(chamber: Chamber) -> list[str]:
    return list(dict.fromkeys((*chamber.temperature, *chamber.humidity)))
