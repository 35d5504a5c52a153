"""Alarm rules for offline devices. Devices that fail together raise one alarm, for the connection that they share."""

from collections.abc import Iterator, Sequence

from coldkeep.alarms.rules.conditions import Conditions, join_names
from coldkeep.alarms.rules.kind_defaults import KIND_DEFAULTS
from coldkeep.plant.schema.alarms import Kind, Priority
from coldkeep.plant.schema.plant import Plant
from coldkeep.status.views import DeviceView


class OfflineDeviceDetector:
    """The `device` and `gateway` rules: a tracker of offline devices that groups them by common cause."""

    def __init__(self) -> None:
        self.offline_since: dict[str, float] = {}

    def check(self, conditions: Conditions, plant: Plant, views: Sequence[DeviceView], now: float) -> None:
        """Adds one condition for each cause. `views` may be empty if every device is online."""
        offline = [view.name for view in views if view.points and not view.good_points]
        self.offline_since = {name: self.offline_since.get(name, now) for name in offline}
        for name in offline:
            conditions.mark_unknown(name, Kind.DEVICE)
        paths = [(plant.devices[view.name].path, view) for view in views if view.points]
        for source, members in self._causes(conditions, paths, now, is_shared=False) if offline else ():
            self._add(conditions, plant, source, members)

    def _causes(
        self,
        conditions: Conditions,
        members: list[tuple[tuple[str, ...], DeviceView]],
        now: float,
        *,
        is_shared: bool = True,
    ) -> Iterator[tuple[str | None, list[DeviceView]]]:
        """Yields (shared connection, offline devices) for each cause, by a recursive walk of the connection tree.

        Each member is a device with the rest of its path, such as network, host, host:port. The connection is None if
        the cause is a single device.
        """
        branches: dict[tuple[str, bool], list[tuple[tuple[str, ...], DeviceView]]] = {}
        for path, view in members:
            branches.setdefault((path[0], True) if path else (view.name, False), []).append((path[1:], view))
        for (name, is_connection), branch in branches.items():
            views = [view for _, view in branch]
            if not all(view.name in self.offline_since for view in views):
                yield from self._causes(conditions, branch, now) if is_connection else ()
                continue
            for connection in {name, *(part for path, _ in branch for part in path)} if is_connection else ():
                conditions.mark_unknown(connection, Kind.GATEWAY)
            # Devices are polled at different times. The cause may be wider until a neighbour has answered again.
            offline_s = now - max(self.offline_since[view.name] for view in views)
            silences_s = [view.silence_s for _, view in members if view.name not in self.offline_since]
            if is_shared and silences_s and all((each or 0.0) >= offline_s for each in silences_s):
                continue
            shared = [part for part, *others in zip(*(path for path, _ in branch), strict=False) if {*others} == {part}]
            yield [name, *shared][-1] if len(views) > 1 else None, views

    def _add(self, conditions: Conditions, plant: Plant, gateway: str | None, views: list[DeviceView]) -> None:
        names, first = {view.name for view in views}, views[0]
        rooms = [
            name for name, room in plant.chambers.items() if names & {_device_of(point) for point in room.points()}
        ]
        unmeasured = [name for name in rooms if self._is_air_unmeasured(plant, name)]
        if gateway:
            location = "on the network" if gateway == "network" else f"at {gateway}"
            device_list = join_names(view.name for view in views)
            message = f"No device {location} gives good values: {device_list}. Reason for {first.name}"
        else:
            message = f"{first.name} gives no good values"
        message = f"{message}: {first.reason}."
        source, kind = (gateway, Kind.GATEWAY) if gateway else (first.name, Kind.DEVICE)
        conditions.unknown.discard((source, kind))
        # The delay is longer by one scan interval, because devices also come back one by one.
        interval_s = max(plant.devices[name].interval for name in names)
        conditions.add(
            source,
            kind,
            message + (f" The air in {join_names(unmeasured)} cannot be measured." if unmeasured else ""),
            chambers=rooms,
            priority=Priority.HIGH if unmeasured else None,
            delay_s=conditions.to_plant_seconds(KIND_DEFAULTS[kind].delay_s) + interval_s,
        )

    def are_all_offline(self, points: Sequence[str]) -> bool:
        """Whether there is at least one point, and every point is on an offline device."""
        return bool(points) and all(_device_of(point) in self.offline_since for point in points)

    def _is_air_unmeasured(self, plant: Plant, chamber: str) -> bool:
        settings = plant.chambers[chamber]
        return self.are_all_offline(settings.temperature) or self.are_all_offline(settings.humidity)


def _device_of(point: str) -> str:
    return point.partition(".")[0]
