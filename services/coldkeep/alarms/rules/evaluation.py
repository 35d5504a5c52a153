"""The alarm cycle: run every alarm rule on the site, and pass the conditions to the alarm manager."""

from collections.abc import Callable, Mapping

from pydantic import TypeAdapter

from coldkeep.alarms.manager import AlarmManager
from coldkeep.alarms.rules import batches, equipment
from coldkeep.alarms.rules.air_and_door import BaselineAir
from coldkeep.alarms.rules.chamber_rules import ChamberRules
from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.alarms.rules.offline_devices import OfflineDeviceDetector
from coldkeep.alarms.rules.stuck_probes import StuckProbeDetector
from coldkeep.plant.schema.alarms import Kind, Limit
from coldkeep.status.chambers import chamber_summary
from coldkeep.status.site import device_views
from coldkeep.status.site_state import SiteState
from coldkeep.status.storage import storage_problems
from coldkeep.status.views import ChamberSummary
from coldkeep.storage.persistent_records import PersistentRecords

# More chambers in one cycle would delay the scans. Each chamber is also evaluated after each of its estimation cycles.
_MAX_CHAMBERS_PER_CYCLE = 16


class AlarmRuleEvaluator:
    """The runner of all alarm rules of a site."""

    def __init__(
        self, site_state: SiteState, alarms: AlarmManager, failing_channels: Callable[[], Mapping[str, str]] = dict
    ) -> None:
        self.baselines: PersistentRecords[BaselineAir | None] = PersistentRecords(
            site_state.folder.state, "usual air", TypeAdapter(BaselineAir | None), None
        )
        self._site_state, self._alarms, self._failing_channels = site_state, alarms, failing_channels
        self._offline_devices = OfflineDeviceDetector()
        self._stuck_probes = StuckProbeDetector()
        self._chamber_rules = dict[str, ChamberRules]()
        # In order of evaluation, the oldest first.
        self._chamber_results: dict[str, Conditions] = {}

    def run_cycle(self) -> None:
        site_state, now = self._site_state, self._site_state.clock.monotonic()
        conditions = Conditions(site_state.plant, self._alarms, site_state.clock.speed)
        all_online = all(map(site_state.live.good_points, site_state.plant.devices))
        self._offline_devices.check(conditions, site_state.plant, () if all_online else device_views(site_state), now)
        for problem in storage_problems(site_state):
            conditions.add(problem.source, problem.kind, problem.message)
        self._check_chambers(conditions)
        batches.check(conditions, site_state, self._offline_devices.are_all_offline)
        equipment.check(conditions, site_state)
        for name, limit in site_state.plant.limits.items():
            self._check_limit(conditions, name, limit)
        for channel, fault in self._failing_channels().items():
            conditions.add(channel, Kind.DELIVERY, fault)
        self._alarms.update(conditions.present.values(), conditions.unknown)

    def evaluate_chamber(self, view: ChamberSummary) -> None:
        """Runs one chamber's rules. Every cycle uses the result until the chamber is evaluated again."""
        site_state, name, now = self._site_state, view.name, self._site_state.clock.monotonic()
        if name not in self._chamber_rules:
            self._chamber_rules[name] = ChamberRules(self.baselines, now)
        self._chamber_results.pop(name, None)
        conditions = Conditions(site_state.plant, self._alarms, site_state.clock.speed)
        self._chamber_results[name] = conditions
        self._chamber_rules[name].check(conditions, view, site_state, self._offline_devices.are_all_offline, now)
        self._stuck_probes.check(conditions, site_state.estimators[name])

    def _check_chambers(self, conditions: Conditions) -> None:
        """Evaluates the chambers with the oldest results, then adds the latest results of all chambers."""
        site_state, results = self._site_state, self._chamber_results
        for name in self._chamber_rules.keys() - site_state.estimators.keys():
            del self._chamber_rules[name], results[name]
        for name in [*(name for name in site_state.estimators if name not in results), *results][
            :_MAX_CHAMBERS_PER_CYCLE
        ]:
            self.evaluate_chamber(chamber_summary(site_state, name))
        for result in results.values():
            conditions.present |= result.present
            conditions.unknown |= result.unknown

    def _check_limit(self, conditions: Conditions, name: str, limit: Limit) -> None:
        if (value := (reading := self._site_state.live.reading(limit.point)).good_value) is None:
            conditions.mark_unknown(name, Kind.LIMIT)
        elif (
            bound := conditions.violated_limit((name, Kind.LIMIT), value, limit.low, limit.high, limit.deadband)
        ) is not None:
            side = "upper" if bound == limit.high else "lower"
            unit = f" {reading.unit or ''}".replace("degC", "°C").rstrip()
            conditions.add(
                name,
                Kind.LIMIT,
                f"{name}: {limit.point} is at {value:.6g}{unit}. The {side} limit is {bound:g}{unit}.",
                chambers=[limit.chamber] if limit.chamber else [],
                advice=limit.advice,
                priority=limit.priority,
                delay_s=limit.delay,
                off_delay_s=limit.off_delay,
            )
