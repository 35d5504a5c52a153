"""Everything that one chamber is watched for."""

from collections.abc import Callable, Sequence

from coldkeep.alarms.rules import air_and_door, humidifier, lot_allowance, stuck_probes
from coldkeep.alarms.rules.air_and_door import BaselineAir
from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.alarms.rules.cost_text import drying_cost
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.chambers import fallout_message
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import ChamberSummary
from coldkeep.storage.persistent_records import PersistentRecords

_USUAL_MOVES_EVERY_S = 600.0
_OF_CONTROL = (Kind.FALLOUT, Kind.WRITE, Kind.NO_SAFE_SETTING)


class ChamberRules:
    def __init__(self, usual: PersistentRecords[BaselineAir | None], now: float) -> None:
        self._usual, self._moved_at = usual, now
        self._defrosts, self._effect = air_and_door.DefrostGracePeriod(), humidifier.NoEffectDetector()

    def check(
        self,
        found: Conditions,
        view: ChamberSummary,
        site_state: SiteState,
        is_lost: Callable[[Sequence[str]], bool],
        now: float,
    ) -> None:
        """`is_lost` tells whether some points are all on devices that have an alarm of their own."""
        estimator, stored = site_state.estimators[view.name], site_state.lots_in_storage(view.name)
        self._add_problems(found, view, estimator, is_lost)
        is_excused, usual = self._defrosts.is_in_grace_period(view.defrost, now), self._usual[view.name]
        is_disturbed = is_excused or bool(view.door_open)
        # A room for batches has no usual air.
        has_usual = not (estimator.chamber.core_temperature or site_state.batches.current(view.name))
        norm = air_and_door.DefaultLimitBasis({each.goods.product for each in stored}, usual if has_usual else None)
        air_and_door.check_door(found, view, estimator)
        air_and_door.check_temperature(found, view, estimator, norm, is_excused)
        humidifier.check_low_water(found, view, estimator)
        self._effect.check(found, view, estimator, is_disturbed or found.has(view.name, Kind.TEMPERATURE))
        air_and_door.check_humidity(found, view, estimator, norm, is_excused)
        stuck_probes.check_agreement(found, estimator, is_disturbed)
        lot_allowance.check_allowance(found, estimator)
        if view.temperature_c is None or view.humidity_pct is None or is_disturbed:
            return
        if usual is None or now - self._moved_at >= _USUAL_MOVES_EVERY_S:
            present = view.temperature_c, view.humidity_pct
            self._usual[view.name] = (usual or BaselineAir(*present)).updated(*present, _USUAL_MOVES_EVERY_S)
            self._moved_at = now

    @staticmethod
    def _add_problems(
        found: Conditions, view: ChamberSummary, estimator: Estimator, is_lost: Callable[[Sequence[str]], bool]
    ) -> None:
        chamber = estimator.chamber
        for problem in view.problems:
            cost = drying_cost(view, estimator) if problem.kind in (Kind.WRITE, Kind.NO_SAFE_SETTING) else None
            found.add(view.name, problem.kind, f"{view.name}: {problem.message}", cost=cost)
        # Once it stands, the droplets must come back under the limit itself.
        is_inside_deadband = found.is_in_alarm(view.name, Kind.FALLOUT) and not found.has(view.name, Kind.FALLOUT)
        if is_inside_deadband and view.fog and (words := fallout_message(view.fog)):
            found.add(view.name, Kind.FALLOUT, f"{view.name}: {words}")
        if view.setpoints is None and view.mode != "off" and not found.has(view.name, Kind.WRITE):
            found.mark_unknown(view.name, *(kind for kind in _OF_CONTROL if not found.has(view.name, kind)))
        own = (*chamber.temperature, *chamber.humidity)
        bad = [point for point in chamber.points() if estimator.read(point).good_value is None] if view.problems else []
        if is_lost([point for point in bad if point in own]):
            found.mark_unknown(view.name, Kind.NO_STATE, Kind.PROBE)
        if is_lost([point for point in bad if point not in own]):
            found.mark_unknown(view.name, Kind.HUMIDIFIER_INPUT, Kind.BLIND, Kind.WRITE)
