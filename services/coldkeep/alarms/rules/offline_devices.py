"""Lost devices, each loss put down to the widest thing that all of them share."""

from collections.abc import Iterator, Sequence

from coldkeep.alarms.rules.conditions import Conditions, join_names
from coldkeep.alarms.rules.kind_defaults import KIND_DEFAULTS
from coldkeep.plant.schema.alarms import Kind, Priority
from coldkeep.plant.schema.plant import Plant
from coldkeep.status.views import DeviceView


class OfflineDeviceDetector:
    def __init__(self) -> None:
        self.offline_since: dict[str, float] = {}

    def check(self, found: Conditions, plant: Plant, views: Sequence[DeviceView], now: float) -> None:
        lost = [view.name for view in views if view.points and not view.good_points]
        self.offline_since = {name: self.offline_since.get(name, now) for name in lost}
        for name in lost:
            found.mark_unknown(name, Kind.DEVICE)
        paths = [(plant.devices[view.name].path, view) for view in views if view.points]
        for source, members in self._causes(found, paths, now, is_shared=False) if lost else ():
            self._add(found, plant, source, members)

    def _causes(
        self,
        found: Conditions,
        members: list[tuple[tuple[str, ...], DeviceView]],
        now: float,
        *,
        is_shared: bool = True,
    ) -> Iterator[tuple[str | None, list[DeviceView]]]:
        """Each member comes with what is left of its path. A cause with no name is a device itself."""
        branches: dict[tuple[str, bool], list[tuple[tuple[str, ...], DeviceView]]] = {}
        for path, view in members:
            branches.setdefault((path[0], True) if path else (view.name, False), []).append((path[1:], view))
        for (name, is_way), branch in branches.items():
            views = [view for _, view in branch]
            if not all(view.name in self.offline_since for view in views):
                yield from self._causes(found, branch, now) if is_way else ()
                continue
            for way in {name, *(part for path, _ in branch for part in path)} if is_way else ():
                found.mark_unknown(way, Kind.GATEWAY)
            # Devices are asked at different times. Until a neighbour has answered since, the cause may be wider.
            lost_s = now - max(self.offline_since[view.name] for view in views)
            silences_s = [view.silence_s for _, view in members if view.name not in self.offline_since]
            if is_shared and silences_s and all((each or 0.0) >= lost_s for each in silences_s):
                continue
            shared = [part for part, *others in zip(*(path for path, _ in branch), strict=False) if {*others} == {part}]
            yield [name, *shared][-1] if len(views) > 1 else None, views

    def _add(self, found: Conditions, plant: Plant, gateway: str | None, views: list[DeviceView]) -> None:
        names, first = {view.name for view in views}, views[0]
        rooms = [name for name, room in plant.chambers.items() if names & {_device_of(it) for it in room.points()}]
        blind = [name for name in rooms if self._is_blind(plant, name)]
        if gateway:
            through = "on the network" if gateway == "network" else f"at {gateway}"
            message = f"No device {through} gives good values: {join_names(view.name for view in views)}. {first.name}"
        else:
            message = f"{first.name} gives no good values"
        message = f"{message}: {first.reason}."
        source, kind = (gateway, Kind.GATEWAY) if gateway else (first.name, Kind.DEVICE)
        found.unknown.discard((source, kind))
        # One more scan is waited for, as devices also come back one by one.
        interval_s = max(plant.devices[name].interval for name in names)
        found.add(
            source,
            kind,
            message + (f" The air of {join_names(blind)} cannot be seen." if blind else ""),
            chambers=rooms,
            priority=Priority.HIGH if blind else None,
            delay_s=found.to_plant_seconds(KIND_DEFAULTS[kind].delay_s) + interval_s,
        )

    def are_all_offline(self, points: Sequence[str]) -> bool:
        """Whether each of these bad points is on a lost device."""
        return bool(points) and all(_device_of(point) in self.offline_since for point in points)

    def _is_blind(self, plant: Plant, chamber: str) -> bool:
        return self.are_all_offline(plant.chambers[chamber].temperature) or self.are_all_offline(
            plant.chambers[chamber].humidity
        )


def _device_of(point: str) -> str:
    return point.partition(".")[0]
