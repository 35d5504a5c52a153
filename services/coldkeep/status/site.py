"""The site's view: its devices' health, and problems that belong to no chamber."""

from coldkeep.plant.scan import Quality
from coldkeep.plant.schema.alarms import Kind
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.site_state import Board
from coldkeep.status.storage import history_view, storage_problems
from coldkeep.status.views import DeviceView, Problem, SiteView


def site_view(board: Board) -> SiteView:
    devices = device_views(board)
    problems = [
        Problem(source=each.name, kind=Kind.DEVICE, message=f"{each.name} gives no good values: {each.reason}.")
        for each in devices
        if each.points and not each.good_points
    ]
    return SiteView(
        name=board.plant.site.name,
        timezone=board.plant.site.timezone,
        currency=board.plant.site.currency,
        time=as_datetime(board.clock.now()),
        simulated=board.simulated,
        clock_speed=board.clock.speed,
        problems=problems + storage_problems(board),
        devices=devices,
        history=history_view(board),
    )


def device_views(board: Board) -> list[DeviceView]:
    return [_device_view(board, name) for name in board.plant.devices]


def _device_view(board: Board, name: str) -> DeviceView:
    device, good = board.plant.devices[name], board.live.good_points(name)
    points = device.read_points
    readings = (board.live.reading(f"{name}.{point}") for point in points if good < len(points))
    return DeviceView(
        name=name,
        protocol=device.protocol,
        points=len(points),
        good_points=good,
        silence_s=board.live.silence_s(name),
        reason=next((each.reason for each in readings if each.quality is not Quality.GOOD), None),
    )
