"""What every page has around it: the site, the alarm bar, and who is looking."""

from typing import Any

from fastapi import Request
from starlette.responses import Response

from coldkeep.access.roles import Role
from coldkeep.alarms.alarm_log import AlarmState
from coldkeep.status.site_state import SiteState
from coldkeep.web import templates
from coldkeep.web.console.display import DisplayFormatter

_SCALE_COOKIE = "coldkeep-scale"


def display_of(site_state: SiteState, request: Request) -> DisplayFormatter:
    return DisplayFormatter(site_state.plant.site.zone, request.cookies.get(_SCALE_COOKIE) == "F")


def render_page(
    site_state: SiteState, request: Request, template: str, *, status: int = 200, **values: Any
) -> Response:
    standing = site_state.alarms.open_alarms()
    return templates.render(
        template,
        status=status,
        site=site_state.plant.site,
        clock=site_state.clock,
        simulated=site_state.simulated,
        show=display_of(site_state, request),
        user=request.user,
        may_operate=request.user.role.includes(Role.OPERATOR),
        is_engineer=request.user.role.includes(Role.ENGINEER),
        alarms=[alarm for alarm in standing if not alarm.is_suppressed],
        unseen=[alarm for alarm in standing if alarm.state in (AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED)],
        set_aside=[alarm for alarm in standing if alarm.is_suppressed],
        **values,
    )
