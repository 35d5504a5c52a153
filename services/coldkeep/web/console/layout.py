"""Page rendering with the values that every console page needs: the site, the open alarms and the user."""

from typing import Any

from fastapi import Request
from starlette.responses import Response

from coldkeep.access.roles import Role
from coldkeep.alarms.alarm_log import AlarmState
from coldkeep.status.site_state import SiteState
from coldkeep.web import templates
from coldkeep.web.console.display import DisplayFormatter

_SCALE_COOKIE = "coldkeep-scale"


def formatter_for(site_state: SiteState, request: Request) -> DisplayFormatter:
    """Returns the formatter for the site's time zone and the temperature unit in the browser's cookie."""
    return DisplayFormatter(site_state.plant.site.zone, request.cookies.get(_SCALE_COOKIE) == "F")


def render_page(
    site_state: SiteState, request: Request, template: str, *, status: int = 200, **values: Any
) -> Response:
    """Renders a template with `values` and the values that all pages share."""
    open_alarms = site_state.alarms.open_alarms()
    return templates.render(
        template,
        status=status,
        site=site_state.plant.site,
        clock=site_state.clock,
        simulated=site_state.simulated,
        show=formatter_for(site_state, request),
        user=request.user,
        may_operate=request.user.role.includes(Role.OPERATOR),
        is_engineer=request.user.role.includes(Role.ENGINEER),
        alarms=[alarm for alarm in open_alarms if not alarm.is_suppressed],
        unacknowledged=[
            alarm for alarm in open_alarms if alarm.state in (AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED)
        ],
        suppressed=[alarm for alarm in open_alarms if alarm.is_suppressed],
        **values,
    )
