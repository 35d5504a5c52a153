"""One round: look at the whole plant, and tell the register what holds."""

from collections.abc import Callable, Mapping

from pydantic import TypeAdapter

from coldkeep.alarms.rules import batches, equipment
from coldkeep.alarms.rules.air_and_door import Usual
from coldkeep.alarms.rules.chamber_rules import Room
from coldkeep.alarms.rules.conditions import Findings
from coldkeep.alarms.rules.offline_devices import Devices
from coldkeep.alarms.rules.stuck_probes import Stillness
from coldkeep.plant.schema.alarms import Kind, Limit
from coldkeep.status.chambers import chamber_summary
from coldkeep.status.site import device_views
from coldkeep.status.site_state import Board
from coldkeep.status.storage import storage_problems
from coldkeep.status.views import ChamberSummary
from coldkeep.storage.persistent_records import Kept

# More would hold up the scans. On a larger site, each room is looked at after each of its estimates too.
_ROOMS_A_ROUND = 16


class Watch:
    def __init__(self, board: Board, failing_channels: Callable[[], Mapping[str, str]] = dict) -> None:
        self.usual: Kept[Usual | None] = Kept(board.folder.state, "usual air", TypeAdapter(Usual | None), None)
        self._board, self._failing_channels = board, failing_channels
        self._devices, self._stillness, self._rooms = Devices(), Stillness(), dict[str, Room]()
        self._seen: dict[str, Findings] = {}

    def run_round(self) -> None:
        board, now = self._board, self._board.clock.monotonic()
        found = Findings(board.plant, board.alarms, board.clock.speed)
        all_answer = all(map(board.live.good_points, board.plant.devices))
        self._devices.check(found, board.plant, () if all_answer else device_views(board), now)
        for problem in storage_problems(board):
            found.add(problem.source, problem.kind, problem.message)
        self._check_rooms(found)
        batches.check(found, board, self._devices.explains)
        equipment.check(found, board)
        for name, limit in board.plant.limits.items():
            self._check_limit(found, name, limit)
        for channel, fault in self._failing_channels().items():
            found.add(channel, Kind.DELIVERY, fault)
        board.alarms.update(found.present.values(), found.unknown)

    def look_at(self, view: ChamberSummary) -> None:
        """What is found stands until the room is looked at again."""
        board, name, now = self._board, view.name, self._board.clock.monotonic()
        if name not in self._rooms:
            self._rooms[name] = Room(self.usual, now)
        self._seen.pop(name, None)
        found = self._seen[name] = Findings(board.plant, board.alarms, board.clock.speed)
        self._rooms[name].check(found, view, board, self._devices.explains, now)
        self._stillness.check(found, board.estimators[name])

    def _check_rooms(self, found: Findings) -> None:
        """Those that have waited longest are looked at."""
        board, seen = self._board, self._seen
        for name in self._rooms.keys() - board.estimators.keys():
            del self._rooms[name], seen[name]
        for name in [*(name for name in board.estimators if name not in seen), *seen][:_ROOMS_A_ROUND]:
            self.look_at(chamber_summary(board, name))
        for own in seen.values():
            found.present |= own.present
            found.unknown |= own.unknown

    def _check_limit(self, found: Findings, name: str, limit: Limit) -> None:
        if (value := (reading := self._board.live.reading(limit.point)).good_value) is None:
            found.cannot_tell(name, Kind.LIMIT)
        elif (bound := found.beyond((name, Kind.LIMIT), value, limit.low, limit.high, limit.deadband)) is not None:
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
