"""API routes that list, start and stop batches (goods that are cooled, frozen or thawed)."""

import sqlite3
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request
from pydantic import BaseModel

from coldkeep.access.roles import Role
from coldkeep.batches.batch import Batch
from coldkeep.batches.order import BatchOrder
from coldkeep.reports import cells
from coldkeep.runtime.errors import InputError
from coldkeep.status.batches import BatchView, BatchWithSamples, batch_view, with_samples
from coldkeep.status.site_state import SiteState
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions

MAX_ID = 2**62
_Id = Annotated[int, Path(ge=0, le=MAX_ID)]
_ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {
    403: {},
    404: {},
    409: {"description": "Not possible. Nothing changed."},
}


class BatchList(BaseModel):
    """A list of batches."""

    batches: list[BatchView]


def router(site_state: SiteState, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/batches")

    async def find_batch(batch_id: int) -> Batch:
        if (batch := await site_state.batches.find(batch_id)) is None:
            raise HTTPException(404, "No batch has that id.")
        return batch

    @routes.get("")
    async def batches(
        running: Annotated[bool, Query(description="List all running batches, and no others.")] = False,
        before: Annotated[int, Query(ge=0, le=MAX_ID, description="The last id of the previous page.")] = MAX_ID,
        limit: Annotated[int, Query(ge=1, le=100)] = 50,
    ) -> BatchList:
        """List batches, newest first."""
        selected = (
            site_state.batches.running()[::-1] if running else await site_state.batches.list_before(before, limit)
        )
        return BatchList(batches=[batch_view(site_state, each) for each in selected])

    @routes.get("/{id}", responses={404: {}})
    async def batch(id: _Id) -> BatchWithSamples:
        """Get one batch with its readings."""
        return with_samples(site_state, await find_batch(id))

    @routes.post("", status_code=201, responses=_ERROR_RESPONSES)
    async def start(order: BatchOrder, request: Request) -> BatchView:
        """Start a batch now. Nothing is written to any device. Needs the operator role."""
        who = require_role(request, Role.OPERATOR)
        try:
            started = await site_state.batches.start(order, who)
        except InputError as error:
            raise HTTPException(409, cells.printable(str(error))) from None
        except sqlite3.Error as error:
            raise HTTPException(503, f"The data folder cannot be written: {error}. Nothing was started.") from None
        description = f"{order.treatment.doing} {started.order.lot or started.order.product} to {order.target_c:g} °C"
        await actions.record("batch", f"{order.chamber}: {who} started {started.name.lower()}, {description}.", who)
        return batch_view(site_state, started)

    @routes.post("/{id}/stop", responses=_ERROR_RESPONSES)
    async def stop(id: _Id, request: Request) -> BatchView:
        """Stop a batch before it is done. Its weight loss so far is booked. Needs the operator role."""
        who = require_role(request, Role.OPERATOR)
        try:
            stopped = await site_state.batches.stop((await find_batch(id)).id, who)
        except InputError as error:
            raise HTTPException(409, str(error)) from None
        await actions.record("batch", f"{stopped.order.chamber}: {who} stopped {stopped.name.lower()}.", who)
        return batch_view(site_state, stopped)

    return routes
