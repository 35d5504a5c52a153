"""One round: look at the whole plant, and tell the register what holds."""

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

# More would hold up the scans. On a larger site, each room is looked at after each of its estimates too.
_ROOMS_A_ROUND = 16


class AlarmRuleEvaluator:
    def __init__(
        self, site_state: SiteState, alarms: AlarmManager, failing_channels: Callable[[], Mapping[str, str]] = dict
    ) -> None:
        self.baselines: PersistentRecords[BaselineAir | None] = PersistentRecords(
            site_state.folder.state, "usual air", TypeAdapter(BaselineAir | None), None
        )
        self._site_state, self._alarms, self._failing_channels = site_state, alarms, failing_channels
        self._devices, self._stillness, self._rooms = (
            OfflineDeviceDetector(),
            StuckProbeDetector(),
            dict[str, ChamberRules](),
        )
        self._seen: dict[str, Conditions] = {}

    def run_cycle(self) -> None:
        site_state, now = self._site_state, self._site_state.clock.monotonic()
        found = Conditions(site_state.plant, self._alarms, site_state.clock.speed)
        all_answer = all(map(site_state.live.good_points, site_state.plant.devices))
        self._devices.check(found, site_state.plant, () if all_answer else device_views(site_state), now)
        for problem in storage_problems(site_state):
            found.add(problem.source, problem.kind, problem.message)
        self._check_rooms(found)
        batches.check(found, site_state, self._devices.are_all_offline)
        equipment.check(found, site_state)
        for name, limit in site_state.plant.limits.items():
            self._check_limit(found, name, limit)
        for channel, fault in self._failing_channels().items():
            found.add(channel, Kind.DELIVERY, fault)
        self._alarms.update(found.present.values(), found.unknown)

    def evaluate_chamber(self, view: ChamberSummary) -> None:
        """What is found stands until the room is looked at again."""
        site_state, name, now = self._site_state, view.name, self._site_state.clock.monotonic()
        if name not in self._rooms:
            self._rooms[name] = ChamberRules(self.baselines, now)
        self._seen.pop(name, None)
        found = self._seen[name] = Conditions(site_state.plant, self._alarms, site_state.clock.speed)
        self._rooms[name].check(found, view, site_state, self._devices.are_all_offline, now)
        self._stillness.check(found, site_state.estimators[name])

    def _check_rooms(self, found: Conditions) -> None:
        """Those that have waited longest are looked at."""
        site_state, seen = self._site_state, self._seen
        for name in self._rooms.keys() - site_state.estimators.keys():
            del self._rooms[name], seen[name]
        for name in [*(name for name in site_state.estimators if name not in seen), *seen][:_ROOMS_A_ROUND]:
            self.evaluate_chamber(chamber_summary(site_state, name))
        for own in seen.values():
            found.present |= own.present
            found.unknown |= own.unknown

    def _check_limit(self, found: Conditions, name: str, limit: Limit) -> None:
        if (value := (reading := self._site_state.live.reading(limit.point)).good_value) is None:
            found.mark_unknown(name, Kind.LIMIT)
        elif (
            bound := found.violated_limit((name, Kind.LIMIT), value, limit.low, limit.high, limit.deadband)
        ) is not None:
            side, unit = (
                "upper" if bound == limit.high else "lower",
                f" {reading.unit or ''}".replace("degC", "°C").rstrip(),
            )
            found.add(
                name,
                Kind.LIMIT,
                f"{name}: {limit.point} is at {value:.6g}{unit}. Its {side} limit is {bound:g}{unit}.",
                chambers=[limit.chamber] if limit.chamber else [],
                advice=limit.advice,
                priority=limit.priority,
                delay_s=limit.delay,
                off_delay_s=limit.off_delay,
            )
