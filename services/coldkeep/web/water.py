"""API routes for a chamber's water balance and its bucket readings."""

import sqlite3
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request

from coldkeep.access.roles import Role
from coldkeep.reports import cells
from coldkeep.room_log import buckets
from coldkeep.room_log.buckets import BucketReading
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.status import water
from coldkeep.status.site_state import SiteState
from coldkeep.status.water import BucketOrder, BucketView, WaterBalanceView
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions
from coldkeep.web.batches import MAX_ID
from coldkeep.web.lookup import find_chamber

Days = Annotated[int, Query(ge=1, le=water.MAX_DAYS, description="How far back the balance goes.")]
_ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {403: {}, 409: {"description": "Not possible. Nothing changed."}}


async def calculated(site_state: SiteState, name: str, days: int) -> WaterBalanceView:
    await site_state.room_log.save(force=True)
    return await tasks.run_in_request_thread(
        lambda: water.water_balance_view(name, site_state.ledger.loss_calculation(site_state.clock.now()), days)
    )


def router(site_state: SiteState, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1/chambers/{name:path}", responses={404: {}})

    async def change_buckets(name: str, who: str, change: Callable[[sqlite3.Connection], BucketReading]) -> BucketView:
        def write() -> BucketReading:
            with site_state.folder.state.write_transaction() as connection:
                return change(connection)

        find_chamber(site_state, name)
        try:
            reading = await tasks.run_in_thread(write)
        except InputError as error:
            raise HTTPException(409, cells.printable(str(error))) from None
        except sqlite3.Error as error:
            raise HTTPException(503, f"The data folder cannot be written: {error}. Nothing changed.") from None
        await actions.record("bucket", reading.event, who)
        site_state.savings.mark_outdated(name)
        return BucketView.of(reading)

    @routes.get("/water-balance")
    async def water_balance(name: str, days: Days = water.DEFAULT_DAYS) -> WaterBalanceView:
        """Get the water that the chamber's goods have lost according to its drain, day by day and in total."""
        find_chamber(site_state, name)
        return await calculated(site_state, name, days)

    @routes.post("/buckets", status_code=201, responses=_ERROR_RESPONSES)
    async def add_bucket(name: str, order: BucketOrder, request: Request) -> BucketView:
        """Enter the drain water that a bucket has collected. Needs the operator role."""
        who, now, zone = require_role(request, Role.OPERATOR), site_state.clock.now(), site_state.plant.site.zone
        return await change_buckets(
            name, who, lambda connection: buckets.add(connection, name, order.litres, order.period, who, now, zone)
        )

    @routes.delete("/buckets/{id}", responses=_ERROR_RESPONSES)
    async def cancel_bucket(name: str, id: Annotated[int, Path(ge=0, le=MAX_ID)], request: Request) -> BucketView:
        """Cancel a wrong bucket reading. It stays in the list. Needs the operator role."""
        who = require_role(request, Role.OPERATOR)
        return await change_buckets(name, who, lambda connection: buckets.cancel(connection, name, id, who))

    return routes
