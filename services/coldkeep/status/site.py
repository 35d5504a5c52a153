"""The status view of the site: the health of its devices, and the problems that belong to no chamber."""

from coldkeep.plant.scan import Quality
from coldkeep.plant.schema.alarms import Kind
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.site_state import SiteState
from coldkeep.status.storage import history_view, storage_problems
from coldkeep.status.views import DeviceView, Problem, SiteView


def site_view(site_state: SiteState) -> SiteView:
    devices = device_views(site_state)
    problems = [
        Problem(source=each.name, kind=Kind.DEVICE, message=f"{each.name} gives no good values: {each.reason}.")
        for each in devices
        if each.points and not each.good_points
    ]
    return SiteView(
        name=site_state.plant.site.name,
        timezone=site_state.plant.site.timezone,
        currency=site_state.plant.site.currency,
        time=as_datetime(site_state.clock.now()),
        simulated=site_state.simulated,
        clock_speed=site_state.clock.speed,
        problems=problems + storage_problems(site_state),
        devices=devices,
        history=history_view(site_state),
    )


def device_views(site_state: SiteState) -> list[DeviceView]:
    return [_device_view(site_state, name) for name in site_state.plant.devices]


def _device_view(site_state: SiteState, name: str) -> DeviceView:
    device, good_count = site_state.plant.devices[name], site_state.live.good_points(name)
    points = device.readable_points
    readings = (site_state.live.reading(f"{name}.{point}") for point in points if good_count < len(points))
    return DeviceView(
        name=name,
        protocol=device.protocol,
        points=len(points),
        good_points=good_count,
        silence_s=site_state.live.last_value_age_s(name),
        reason=next((each.reason for each in readings if each.quality is not Quality.GOOD), None),
    )
