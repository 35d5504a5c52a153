"""API routes for refrigeration units and heat exchangers."""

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
    """A list of refrigeration units."""

    units: list[UnitView]


class Exchangers(BaseModel):
    """A list of heat exchangers."""

    exchangers: list[ExchangerView]


def _find_machine(name: str, machines: Mapping[str, _Machine]) -> _Machine:
    if name not in machines:
        raise HTTPException(
            404, f"No equipment of this type has that name. {suggestion(name, machines) if machines else ''}".strip()
        )
    return machines[name]


def router(site_state: SiteState, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    async def record_new_baseline(name: str, who: str) -> None:
        await site_state.equipment.save(force=True)
        await actions.record(
            "baseline", f"{name}: {who} started a new baseline, so the normal values are learned again.", who
        )

    @routes.get("/refrigeration")
    async def units() -> Units:
        """Get each refrigeration unit's duty, energy, capacity, COP and drift."""
        return Units(units=unit_views(site_state))

    @routes.get("/exchangers")
    async def exchangers() -> Exchangers:
        """Get the heat that each exchanger recovers, compared with the expected value."""
        return Exchangers(exchangers=exchanger_views(site_state))

    @routes.delete("/refrigeration/{name:path}/baseline", status_code=204, responses={403: {}, 404: {}})
    async def forget_unit(name: str, request: Request) -> None:
        """Start a new baseline, such as after a lasting change to the unit or its rooms. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        _find_machine(name, site_state.equipment.units).reset_history()
        await record_new_baseline(name, who)

    @routes.delete("/exchangers/{name:path}/baseline", status_code=204, responses={403: {}, 404: {}})
    async def forget_exchanger(name: str, request: Request) -> None:
        """Start a new baseline: treat the exchanger as clean from now on. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        _find_machine(name, site_state.equipment.exchangers).fouling = Fouling()
        await record_new_baseline(name, who)

    return routes
