"""The API route for a chamber's advice."""

from typing import Annotated

from fastapi import APIRouter, HTTPException, Query

from coldkeep.advice.inputs import MAX_COST
from coldkeep.plant.diagnostics import suggestion
from coldkeep.runtime import tasks
from coldkeep.status.advice import ChamberAdvice, chamber_advice
from coldkeep.status.site_state import SiteState

_Cost = Annotated[
    float | None,
    Query(ge=0, le=MAX_COST, description="The cost of a humidifier with its installation, in the site's currency."),
]


async def calculated(site_state: SiteState, name: str, humidifier_cost: float | None) -> ChamberAdvice | None:
    """Returns the advice, or None if there is no such chamber."""

    def calculate() -> ChamberAdvice | None:
        calculation = site_state.ledger.loss_calculation(site_state.clock.now())
        # The name is checked here, because a reload can remove the chamber while the request waits.
        return chamber_advice(calculation, name, humidifier_cost) if name in calculation.plant.chambers else None

    return await tasks.run_in_request_thread(calculate)


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    @routes.get("/chambers/{name:path}/advice", responses={404: {}})
    async def advice(name: str, humidifier_cost: _Cost = None) -> ChamberAdvice:
        """Get what the chamber's weight loss goes with, and what each measure would save. This changes nothing."""
        if (found := await calculated(site_state, name, humidifier_cost)) is None:
            raise HTTPException(404, f"That is not a chamber. {suggestion(name, site_state.plant.chambers)}")
        return found

    return routes
