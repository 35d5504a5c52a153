"""The alarm checks of one chamber, in the order that lets one alarm suppress another."""

from collections.abc import Callable, Sequence

from coldkeep.alarms.rules import air_and_door, humidifier, lot_allowance, measurement, stuck_probes
from coldkeep.alarms.rules.air_and_door import BaselineAir
from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.alarms.rules.cost_text import drying_cost
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.chambers import fallout_message
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import ChamberSummary
from coldkeep.storage.persistent_records import PersistentRecords

_BASELINE_UPDATE_INTERVAL_S = 600.0
_CONTROL_KINDS = (Kind.FALLOUT, Kind.WRITE, Kind.NO_SAFE_SETTING)


class ChamberRules:
    """The alarm rules of one chamber, with the state that they keep between checks."""

    def __init__(self, baselines: PersistentRecords[BaselineAir | None], now: float) -> None:
        self._baselines, self._baseline_updated_at = baselines, now
        self._defrost_grace = air_and_door.DefrostGracePeriod()
        self._no_effect = humidifier.NoEffectDetector()

    def check(
        self,
        conditions: Conditions,
        view: ChamberSummary,
        site_state: SiteState,
        are_all_offline: Callable[[Sequence[str]], bool],
        now: float,
    ) -> None:
        """Adds the chamber's conditions, and updates its baseline.

        `are_all_offline` says whether the given points are all on offline devices, which have their own alarm.
        """
        estimator, stored_lots = site_state.estimators[view.name], site_state.lots_in_storage(view.name)
        self._add_problems(conditions, view, estimator, are_all_offline)
        in_defrost_grace = self._defrost_grace.is_in_grace_period(view.defrost, now)
        baseline = self._baselines[view.name]
        is_disturbed = in_defrost_grace or bool(view.door_open)
        # A room that is used for batches has no meaningful baseline.
        has_baseline = not (estimator.chamber.core_temperature or site_state.batches.current(view.name))
        products = {each.goods.product for each in stored_lots}
        basis = air_and_door.DefaultLimitBasis(products, baseline if has_baseline else None)
        air_and_door.check_door(conditions, view, estimator)
        air_and_door.check_temperature(conditions, view, estimator, basis, in_defrost_grace)
        humidifier.check_low_water(conditions, view, estimator)
        self._no_effect.check(conditions, view, estimator, is_disturbed or conditions.has(view.name, Kind.TEMPERATURE))
        air_and_door.check_humidity(conditions, view, estimator, basis, in_defrost_grace)
        stuck_probes.check_agreement(conditions, estimator, is_disturbed)
        lot_allowance.check_allowance(conditions, estimator)
        measurement.check_drain(conditions, site_state, view.name)
        measurement.check_trial(conditions, site_state, view.name)
        if view.temperature_c is None or view.humidity_pct is None or is_disturbed:
            return
        if baseline is None or now - self._baseline_updated_at >= _BASELINE_UPDATE_INTERVAL_S:
            current_air = view.temperature_c, view.humidity_pct
            previous = baseline or BaselineAir(*current_air)
            self._baselines[view.name] = previous.updated(*current_air, _BASELINE_UPDATE_INTERVAL_S)
            self._baseline_updated_at = now

    @staticmethod
    def _add_problems(
        conditions: Conditions,
        view: ChamberSummary,
        estimator: Estimator,
        are_all_offline: Callable[[Sequence[str]], bool],
    ) -> None:
        """Adds the problems in the chamber's status view, except those that an offline device explains."""
        chamber = estimator.chamber
        for problem in view.problems:
            cost = drying_cost(view, estimator) if problem.kind in (Kind.WRITE, Kind.NO_SAFE_SETTING) else None
            conditions.add(view.name, problem.kind, f"{view.name}: {problem.message}", cost=cost)
        # Hysteresis: the alarm is raised a margin above the droplet limit, and clears only at the limit itself.
        is_in_alarm = conditions.is_in_alarm(view.name, Kind.FALLOUT)
        is_inside_deadband = is_in_alarm and not conditions.has(view.name, Kind.FALLOUT)
        if is_inside_deadband and view.fog and (message := fallout_message(view.fog)):
            conditions.add(view.name, Kind.FALLOUT, f"{view.name}: {message}")
        if view.setpoints is None and view.mode != "off" and not conditions.has(view.name, Kind.WRITE):
            conditions.mark_unknown(
                view.name, *(kind for kind in _CONTROL_KINDS if not conditions.has(view.name, kind))
            )
        air_probes = (*chamber.temperature, *chamber.humidity)
        bad_points = (
            [point for point in chamber.points() if estimator.read(point).good_value is None] if view.problems else []
        )
        if are_all_offline([point for point in bad_points if point in air_probes]):
            conditions.mark_unknown(view.name, Kind.NO_STATE, Kind.PROBE)
        if are_all_offline([point for point in bad_points if point not in air_probes]):
            conditions.mark_unknown(view.name, Kind.HUMIDIFIER_INPUT, Kind.BLIND, Kind.WRITE)
