"""Routes for refrigeration units and exchangers."""

from collections.abc import Mapping
from typing import TypeVar

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel

from coldkeep.access.roles import Role
from coldkeep.equipment.fouling import Fouling
from coldkeep.plant.diagnostics import suggestion
from coldkeep.status.equipment import ExchangerView, UnitView, exchanger_views, unit_views
from coldkeep.status.site_state import SiteState
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions

_Machine = TypeVar("_Machine")


class Units(BaseModel):
    units: list[UnitView]


class Exchangers(BaseModel):
    exchangers: list[ExchangerView]


def _named(name: str, known: Mapping[str, _Machine]) -> _Machine:
    if name not in known:
        raise HTTPException(
            404, f"Nothing of that kind has that name. {suggestion(name, known) if known else ''}".strip()
        )
    return known[name]


def router(site_state: SiteState, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    async def forgotten(name: str, who: str) -> None:
        await site_state.equipment.save(force=True)
        await actions.record("baseline", f"{name}: {who} began a new baseline.", who)

    @routes.get("/refrigeration")
    async def units() -> Units:
        """Each refrigeration unit's duty, energy, capacity, COP and drift."""
        return Units(units=unit_views(site_state))

    @routes.get("/exchangers")
    async def exchangers() -> Exchangers:
        """What each exchanger recovers, against what it should."""
        return Exchangers(exchangers=exchanger_views(site_state))

    @routes.delete("/refrigeration/{name:path}/baseline", status_code=204, responses={403: {}, 404: {}})
    async def forget_unit(name: str, request: Request) -> None:
        """Learn it anew, as after a lasting change to the unit or its rooms. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        _named(name, site_state.equipment.units).reset_history()
        await forgotten(name, who)

    @routes.delete("/exchangers/{name:path}/baseline", status_code=204, responses={403: {}, 404: {}})
    async def forget_exchanger(name: str, request: Request) -> None:
        """Take it to be clean from now. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        _named(name, site_state.equipment.exchangers).fouling = Fouling()
        await forgotten(name, who)

    return routes
