"""Routes by which an operator acts on a chamber: its mode, overrides, and weighings of its sample."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, ConfigDict, Field

from coldkeep.access.roles import Role
from coldkeep.control.overrides import MAX_OVERRIDE_S, ManualOverride
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.chambers import Chamber, Mode
from coldkeep.runtime.errors import InputError
from coldkeep.status.chambers import chamber_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import ChamberView
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions

_REFUSALS: dict[int | str, dict[str, Any]] = {403: {}, 404: {}, 409: {"description": "Not now; nothing changed."}}


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class OverrideOrder(_Body):
    """With neither water nor reheat, everything is held off."""

    minutes: float = Field(gt=0, le=MAX_OVERRIDE_S / 60, description="After this the loop takes over again.")
    water_kg_h: float = Field(0.0, ge=0, le=10_000, description="It is cut to the most that is safe.")
    reheat_kw: float = Field(0.0, ge=0, le=10_000)


class ModeOrder(_Body):
    mode: Mode


class Weighing(_Body):
    mass_g: float = Field(gt=0, le=1e7, description="Of goods, without their tray. For ice the tray may be included.")
    is_new: bool = Field(False, description="True for a sample that has been replaced or topped up.")


class Weighed(BaseModel):
    result: str
    chamber: ChamberView


def router(site_state: SiteState, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/chambers/{name:path}", responses=_REFUSALS)

    def chamber_named(name: str) -> Chamber:
        if name not in site_state.plant.chambers:
            raise HTTPException(404, f"That is not a chamber. {suggestion(name, site_state.plant.chambers)}")
        return site_state.plant.chambers[name]

    async def change_override(name: str, override: ManualOverride | None, who: str, words: str) -> ChamberView:
        site_state.overrides.set(name, override)
        view = chamber_view(site_state, name)
        await actions.record("override", f"{name}: {who} {words}", who)
        await site_state.overrides.records.save()
        return view

    @routes.put("/mode")
    async def set_mode(name: str, order: ModeOrder, request: Request) -> ChamberView:
        """Needs the operator role; or the engineer's, for auto where the plant file does not say auto."""
        who, chamber = require_role(request, Role.OPERATOR), chamber_named(name)
        if order.mode != chamber.mode:
            if order.mode == "auto" and site_state.modes.configured_mode(name, chamber.mode) != "auto":
                require_role(request, Role.ENGINEER)
            if order.mode == "auto" and chamber.obstacles_to_auto:
                raise HTTPException(409, f"In the plant file, {' '.join(chamber.obstacles_to_auto)}")
            await actions.set_mode(name, order.mode, who)
        chamber_named(name)  # A reload may have come first.
        return chamber_view(site_state, name)

    @routes.put("/override")
    async def override(name: str, order: OverrideOrder, request: Request) -> ChamberView:
        """Set the output by hand for a time. Limits and interlocks still hold. Needs the operator role."""
        who, chamber = require_role(request, Role.OPERATOR), chamber_named(name)
        if order.water_kg_h and order.reheat_kw:
            raise HTTPException(422, "Humidifier and heater never run together. Give one of them.")
        if chamber.mode != "auto":
            raise HTTPException(409, f"The chamber is in {chamber.mode}, where nothing is written.")
        if (order.water_kg_h and not chamber.humidifier) or (order.reheat_kw and not chamber.heater):
            raise HTTPException(409, f"The chamber has no {'heater' if order.reheat_kw else 'humidifier'}.")
        given = ManualOverride(who, site_state.clock.now(), 60.0 * order.minutes, order.water_kg_h, order.reheat_kw)
        words = f"ordered {order.water_kg_h:g} kg/h of water and {order.reheat_kw:g} kW of reheat"
        return await change_override(name, given, who, f"{words} for {order.minutes:g} min.")

    @routes.delete("/override")
    async def end_override(name: str, request: Request) -> ChamberView:
        """Hand back to the loop now. Needs the operator role."""
        who, _ = require_role(request, Role.OPERATOR), chamber_named(name)
        if site_state.overrides.current(name) is None:
            return chamber_view(site_state, name)
        return await change_override(name, None, who, "ended the override.")

    @routes.post("/weighings")
    async def weigh(name: str, weighing: Weighing, request: Request) -> Weighed:
        """Give the mass of the chamber's ice plate or sample, as it is now. Needs the operator role."""
        who, _ = require_role(request, Role.OPERATOR), chamber_named(name)
        try:
            result = (estimator := site_state.estimators[name]).weigh(weighing.mass_g, is_new=weighing.is_new)
        except InputError as error:
            raise HTTPException(409, str(error)) from None
        await estimator.book_sample(who, weighing.mass_g, is_new=weighing.is_new)
        view = chamber_view(site_state, name)
        await actions.record("weighing", f"{name}: {who} weighed {weighing.mass_g:g} g. {result}", who)
        await site_state.calibrations.save()
        return Weighed(result=result, chamber=view)

    return routes
