"""What every page has around it: the site, the alarm bar, and who is looking."""

from typing import Any

from fastapi import Request
from starlette.responses import Response

from coldkeep.access.roles import Role
from coldkeep.alarms.alarm_log import AlarmState
from coldkeep.status.site_state import Board
from coldkeep.web import templates
from coldkeep.web.console.display import Display

_SCALE_COOKIE = "coldkeep-scale"


def display_of(board: Board, request: Request) -> Display:
    return Display(board.plant.site.zone, request.cookies.get(_SCALE_COOKIE) == "F")


def page(board: Board, request: Request, template: str, *, status: int = 200, **values: Any) -> Response:
    standing = board.alarms.standing()
    return templates.render(
        template,
        status=status,
        site=board.plant.site,
        clock=board.clock,
        simulated=board.simulated,
        show=display_of(board, request),
        user=request.user,
        may_operate=request.user.role.includes(Role.OPERATOR),
        is_engineer=request.user.role.includes(Role.ENGINEER),
        alarms=[alarm for alarm in standing if not alarm.is_set_aside],
        unseen=[alarm for alarm in standing if alarm.state in (AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED)],
        set_aside=[alarm for alarm in standing if alarm.is_set_aside],
        **values,
    )
