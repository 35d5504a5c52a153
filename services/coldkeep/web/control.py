"""API routes that act on a chamber: set its mode, start or end an override, and enter a weighing of its sample."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request
from pydantic import BaseModel, ConfigDict, Field

from coldkeep.access.roles import Role
from coldkeep.control.overrides import MAX_OVERRIDE_S, ManualOverride
from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.plant.schema.chambers import Mode
from coldkeep.runtime.errors import InputError
from coldkeep.status.chambers import chamber_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import ChamberView
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions
from coldkeep.web.lookup import find_chamber

_ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {
    403: {},
    404: {},
    409: {"description": "Not possible now. Nothing changed."},
}


class _StrictBody(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)


class OverrideOrder(_StrictBody):
    """A request for a manual override. With neither water nor reheat, the humidifier and the heater stay off."""

    minutes: float = Field(gt=0, le=MAX_OVERRIDE_S / 60, description="After this time, automatic control resumes.")
    water_kg_h: float = Field(0.0, ge=0, le=10_000, description="Coldkeep limits this to the highest safe output.")
    reheat_kw: float = Field(0.0, ge=0, le=10_000)


class ModeOrder(_StrictBody):
    """A request to change a chamber's mode."""

    mode: Mode


class Weighing(_StrictBody):
    """A weighing of a chamber's ice tray or sample."""

    mass_g: float = Field(
        gt=0, le=1e7, description="The mass of the goods without their tray. For ice, the tray may be included."
    )
    is_new: bool = Field(False, description="True for a sample that has been replaced or topped up.")


class Weighed(BaseModel):
    """The result of a weighing, with the new state of the chamber."""

    result: str
    chamber: ChamberView


def router(site_state: SiteState, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/chambers/{name:path}", responses=_ERROR_RESPONSES)

    async def change_override(name: str, override: ManualOverride | None, who: str, action: str) -> ChamberView:
        site_state.overrides.set(name, override)
        view = chamber_view(site_state, name)
        await actions.record("override", f"{name}: {who} {action}", who)
        await site_state.overrides.records.save()
        return view

    @routes.put("/mode")
    async def set_mode(name: str, order: ModeOrder, request: Request) -> ChamberView:
        """Change a chamber's mode. Needs the operator role.

        Changing to auto needs the engineer role, unless the plant file also says auto. A running trial is stopped.
        """
        who, chamber = require_role(request, Role.OPERATOR), find_chamber(site_state, name)
        if order.mode != chamber.mode or site_state.trials.running_in(name):
            if order.mode == "auto" and site_state.modes.configured_mode(name) != "auto":
                require_role(request, Role.ENGINEER)
            if order.mode == "auto" and chamber.obstacles_to_auto:
                raise HTTPException(409, f"In the plant file, {' '.join(chamber.obstacles_to_auto)}")
            await actions.set_mode(name, order.mode, who)
        find_chamber(site_state, name)  # A reload may have removed the chamber in the meantime.
        return chamber_view(site_state, name)

    @routes.put("/override")
    async def override(name: str, order: OverrideOrder, request: Request) -> ChamberView:
        """Set the output manually for a limited time. Limits and interlocks still apply. Needs the operator role."""
        who, chamber = require_role(request, Role.OPERATOR), find_chamber(site_state, name)
        if order.water_kg_h and order.reheat_kw:
            raise HTTPException(422, "The humidifier and the reheater never run together. Give either water or reheat.")
        if chamber.mode != "auto":
            raise HTTPException(
                409, f"The chamber is in {chamber.mode} mode, so nothing is written. An override needs auto."
            )
        if (order.water_kg_h and not chamber.humidifier) or (order.reheat_kw and not chamber.heater):
            raise HTTPException(409, f"The chamber has no {'reheater' if order.reheat_kw else 'humidifier'}.")
        manual_override = ManualOverride(
            who, site_state.clock.now(), 60.0 * order.minutes, order.water_kg_h, order.reheat_kw
        )
        output = f"{order.water_kg_h:g} kg/h of water" if order.water_kg_h else f"{order.reheat_kw:g} kW of reheat"
        wish = output if order.water_kg_h or order.reheat_kw else "a pause (no water and no reheat)"
        duration = hours_and_minutes(manual_override.duration_s)
        return await change_override(name, manual_override, who, f"requested {wish} for {duration}.")

    @routes.delete("/override")
    async def end_override(name: str, request: Request) -> ChamberView:
        """End the override now, and return to automatic control. Needs the operator role."""
        who, _ = require_role(request, Role.OPERATOR), find_chamber(site_state, name)
        if site_state.overrides.current(name) is None:
            return chamber_view(site_state, name)
        return await change_override(name, None, who, "ended the override.")

    @routes.post("/weighings")
    async def weigh(name: str, weighing: Weighing, request: Request) -> Weighed:
        """Enter the current mass of the chamber's ice tray or sample. Needs the operator role."""
        who, _ = require_role(request, Role.OPERATOR), find_chamber(site_state, name)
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
