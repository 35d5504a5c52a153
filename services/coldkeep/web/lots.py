"""API routes for the ledger: lots, their entries, stock lists and products."""

import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Body, HTTPException, Query, Request
from pydantic import BaseModel, ConfigDict, Field

from coldkeep.access.roles import Role
from coldkeep.ledger import orders, stock_list, stock_list_booking
from coldkeep.ledger.booking_transaction import BookingTransaction, NoSuchEntry
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.loggers.log import DateOrder
from coldkeep.plant.products import Catalogue
from coldkeep.reports import cells
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.status.batches import lot_rates
from coldkeep.status.lots import Booked, Entries, Lots, LotWithTrail, booked_view, entry_views, lot_view
from coldkeep.status.site_state import SiteState
from coldkeep.web.access import require_role

_Result = TypeVar("_Result")
_ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {
    403: {},
    404: {},
    409: {"description": "Not possible. Nothing changed."},
}
_FILE_BODY_SCHEMA = {
    "requestBody": {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}
}


class Correction(BaseModel):
    """A correction to a ledger entry."""

    model_config = ConfigDict(extra="forbid")

    changes: dict[str, Any] = Field(
        description='The fields to change, such as {"mass_kg": 1200} or {"confirmed": true}. Null removes a value.'
    )
    reason: orders.Remark


class Loaded(BaseModel):
    """The result of loading a stock list."""

    booked: int
    already_booked: int
    warnings: list[str]


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    async def with_loss_calculation(work: Callable[[LossCalculation], _Result]) -> _Result:
        await site_state.ledger.save(recalculate=False)
        now = site_state.clock.now()
        return await tasks.run_in_thread(lambda: work(site_state.ledger.loss_calculation(now)))

    async def book(request: Request, work: Callable[[BookingTransaction], _Result]) -> _Result:
        try:
            return await site_state.ledger.book(require_role(request, Role.OPERATOR), work)
        except InputError as error:
            raise HTTPException(404 if isinstance(error, NoSuchEntry) else 409, cells.printable(str(error))) from None
        except sqlite3.Error as error:
            raise HTTPException(503, f"The data folder cannot be written: {error}. Nothing was booked.") from None

    async def book_entry(request: Request, work: Callable[[BookingTransaction], JournalEntry]) -> Booked:
        entry = await book(request, work)
        return await with_loss_calculation(
            lambda calculation: booked_view(
                entry,
                calculation.inventory.journal,
                calculation.statements(calculation.inventory.lots_affected_by(entry)),
            )
        )

    def loss_rates() -> dict[str, Any]:
        return {name: rate for room in site_state.estimators for name, rate in lot_rates(site_state, room).items()}

    @routes.get("/lots")
    async def lots(
        every: Annotated[bool, Query(alias="all", description="Include the lots that have left the store.")] = False,
    ) -> Lots:
        """List the lots in the store, with their weight losses."""
        statements = await with_loss_calculation(
            lambda calculation: calculation.statements(
                calculation.inventory.lots if every else calculation.inventory.in_store.values()
            )
        )
        current_rates = loss_rates()
        return Lots(
            lots=[
                lot_view(each, current_rates.get(each.lot.name) if each.lot.remaining_booked_kg else None)
                for each in statements
            ]
        )

    @routes.get("/lots/{name:path}", responses={404: {}})
    async def lot(name: str) -> LotWithTrail:
        """Get the latest lot with this name, and its entries."""

        def build_view(calculation: LossCalculation) -> LotWithTrail:
            if (lot := calculation.inventory.latest_lot_named(name)) is None:
                raise HTTPException(404, "No lot has that name.")
            view = lot_view(calculation.statements([lot])[0], rate if lot.remaining_booked_kg else None)
            inventory = calculation.inventory
            return LotWithTrail(**vars(view), entries=entry_views(inventory.audit_trail_of(name), inventory.journal))

        rate = loss_rates().get(name)
        return await with_loss_calculation(build_view)

    @routes.get("/entries")
    async def journal(
        after: Annotated[int, Query(ge=0, description="The last id of the previous page.")] = 0,
        limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    ) -> Entries:
        """List all ledger entries, oldest first."""
        entries = await with_loss_calculation(lambda calculation: calculation.inventory.journal)
        return Entries(entries=entry_views([entry for entry in entries if entry.id > after][:limit], entries))

    @routes.post("/entries", status_code=201, responses=_ERROR_RESPONSES)
    async def add(order: Annotated[orders.AnyOrder, Body(discriminator="kind")], request: Request) -> Booked:
        """Book in, move, split, weigh or book out a lot. Needs the operator role."""
        return await book_entry(request, lambda booking: booking.add(order))

    @routes.patch("/entries/{id}", responses=_ERROR_RESPONSES)
    async def correct(id: int, correction: Correction, request: Request) -> Booked:
        """Replace an entry with a corrected entry. The ledger keeps both. Needs the operator role."""
        return await book_entry(request, lambda booking: booking.correct(id, correction.changes, correction.reason))

    @routes.delete("/entries/{id}", responses=_ERROR_RESPONSES)
    async def cancel(id: int, reason: Annotated[orders.Remark, Query()], request: Request) -> Booked:
        """Cancel an entry. It stays in the audit trail. Needs the operator role."""
        return await book_entry(request, lambda booking: booking.cancel(id, reason))

    @routes.post("/stock-list", responses={**_ERROR_RESPONSES, 413: {}}, openapi_extra=_FILE_BODY_SCHEMA)
    async def load(
        request: Request, date_order: DateOrder | None = None, decimal: Literal["point", "comma"] | None = None
    ) -> Loaded:
        """Load a stock list. Needs the operator role.

        The body is a CSV file or a workbook. Either all its rows are booked, or none.
        """
        require_role(request, Role.OPERATOR)
        try:
            arguments = await request.body(), Path("list"), site_state.plant.site.zone, date_order, decimal
            stock = await tasks.run_in_thread(stock_list.read, *arguments)
        except InputError as error:
            message = str(error).replace("--date-order ", "date_order=").replace("--decimal ", "decimal=")
            raise HTTPException(422, cells.printable(message)) from None
        return Loaded(**(await book(request, lambda booking: stock_list_booking.book(booking, stock)))._asdict())

    @routes.get("/products")
    async def products() -> Catalogue:
        """List the products and packaging that can be booked, with their properties."""
        return site_state.plant.catalogue

    return routes
