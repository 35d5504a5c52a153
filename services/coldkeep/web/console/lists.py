"""The console pages that are lists: alarms, devices and the audit trail."""

import sqlite3
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import Response

from coldkeep.alarms import alarm_log
from coldkeep.plant.scan import Quality
from coldkeep.plant.units import HUMIDITY
from coldkeep.runtime import tasks
from coldkeep.status.site import site_view
from coldkeep.status.site_state import SiteState
from coldkeep.web.audit_trail import read_trail_page
from coldkeep.web.console.layout import render_page
from coldkeep.web.records import latest_writes

_MAX_ID = 2**62
_Before = Annotated[int, Query(ge=0, le=_MAX_ID)]
_ROWS_PER_PAGE, _WRITES_SHOWN, _POINTS_PER_PAGE = 50, 15, 200


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    @routes.get("/alarms")
    async def alarms(request: Request) -> Response:
        return render_page(site_state, request, "alarms.html")

    @routes.get("/alarms/past")
    async def past_alarms(request: Request, before: _Before = _MAX_ID) -> Response:
        ended = await tasks.run_in_thread(alarm_log.load_ended, site_state.folder.state, before, _ROWS_PER_PAGE + 1)
        older = ended[_ROWS_PER_PAGE - 1].id if len(ended) > _ROWS_PER_PAGE else None
        return render_page(site_state, request, "past_alarms.html", ended=ended[:_ROWS_PER_PAGE], older=older)

    @routes.get("/devices")
    async def devices(request: Request, name: str = "", first: Annotated[int, Query(ge=0)] = 0) -> Response:
        try:
            writes, fault = await latest_writes(site_state, _WRITES_SHOWN), None
        except sqlite3.Error as error:
            writes, fault = [], site_state.storage_fault or str(error)
        site = site_view(site_state)
        selected = next((each for each in site.devices if each.name == name), site.devices[0] if site.devices else None)
        points = site_state.plant.devices[selected.name].readable_points if selected else ()
        readings = [site_state.live.reading(f"{selected.name}.{point}") for point in points] if selected else []
        readings.sort(key=lambda reading: reading.quality is Quality.GOOD)
        next_first = first + _POINTS_PER_PAGE if len(readings) > first + _POINTS_PER_PAGE else None
        values: dict[str, Any] = {
            "selected": selected,
            "readings": readings[first : first + _POINTS_PER_PAGE],
            "next_first": next_first,
            "humidity_over": {
                each.name: point.rh_over
                for each in readings
                if each.unit == HUMIDITY and (point := site_state.plant.find_point(each.name))
            },
        }
        return render_page(site_state, request, "devices.html", health=site, writes=writes, fault=fault, **values)

    @routes.get("/trail")
    async def trail(
        request: Request, before: Annotated[str, Query(pattern=r"^[0-9]{0,18}$")] = "", who: str = "", kind: str = ""
    ) -> Response:
        page = await tasks.run_in_thread(
            read_trail_page, site_state.folder.state, before, _ROWS_PER_PAGE, who.strip(), kind.strip(), True
        )
        return render_page(site_state, request, "trail.html", page=page, filters={"who": who, "kind": kind})

    return routes
