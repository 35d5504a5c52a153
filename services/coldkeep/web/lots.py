"""Routes for the ledger: lots, their entries, stock lists and products."""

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
_REFUSALS: dict[int | str, dict[str, Any]] = {403: {}, 404: {}, 409: {"description": "Impossible; nothing changed."}}
_A_FILE = {"requestBody": {"required": True, "content": {"application/octet-stream": {"schema": {"type": "string"}}}}}


class Correction(BaseModel):
    model_config = ConfigDict(extra="forbid")

    changes: dict[str, Any] = Field(
        description='Such as {"mass_kg": 1200} or {"confirmed": true}. Null takes a value out.'
    )
    reason: orders.Remark


class Loaded(BaseModel):
    booked: int
    already_booked: int
    warnings: list[str]


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    async def reckoned(work: Callable[[LossCalculation], _Result]) -> _Result:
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
        return await reckoned(
            lambda it: booked_view(entry, it.inventory.journal, it.statements(it.inventory.lots_affected_by(entry)))
        )

    def rates() -> dict[str, Any]:
        return {name: rate for room in site_state.estimators for name, rate in lot_rates(site_state, room).items()}

    @routes.get("/lots")
    async def lots(
        every: Annotated[bool, Query(alias="all", description="Those that have left, too.")] = False,
    ) -> Lots:
        """The lots in store, with their losses."""
        found = await reckoned(lambda it: it.statements(it.inventory.lots if every else it.inventory.in_store.values()))
        now = rates()
        return Lots(
            lots=[lot_view(each, now.get(each.lot.name) if each.lot.remaining_booked_kg else None) for each in found]
        )

    @routes.get("/lots/{name:path}", responses={404: {}})
    async def lot(name: str) -> LotWithTrail:
        """The latest lot of that name, with its entries."""

        def found(reckoning: LossCalculation) -> LotWithTrail:
            if (lot := reckoning.inventory.latest_lot_named(name)) is None:
                raise HTTPException(404, "No lot has that name.")
            view, books = (
                lot_view(reckoning.statements([lot])[0], rate if lot.remaining_booked_kg else None),
                reckoning.inventory,
            )
            return LotWithTrail(**vars(view), entries=entry_views(books.audit_trail_of(name), books.journal))

        rate = rates().get(name)
        return await reckoned(found)

    @routes.get("/entries")
    async def journal(
        after: Annotated[int, Query(ge=0, description="The last id of the page before.")] = 0,
        limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    ) -> Entries:
        """Every entry that was ever made, oldest first."""
        found = await reckoned(lambda reckoning: reckoning.inventory.journal)
        return Entries(entries=entry_views([entry for entry in found if entry.id > after][:limit], found))

    @routes.post("/entries", status_code=201, responses=_REFUSALS)
    async def add(order: Annotated[orders.AnyOrder, Body(discriminator="kind")], request: Request) -> Booked:
        """Book in, move, split, weigh or book out. Needs the operator role."""
        return await book_entry(request, lambda booking: booking.add(order))

    @routes.patch("/entries/{id}", responses=_REFUSALS)
    async def correct(id: int, correction: Correction, request: Request) -> Booked:
        """Replace an entry by a corrected one. Both are kept. Needs the operator role."""
        return await book_entry(request, lambda booking: booking.correct(id, correction.changes, correction.reason))

    @routes.delete("/entries/{id}", responses=_REFUSALS)
    async def cancel(id: int, reason: Annotated[orders.Remark, Query()], request: Request) -> Booked:
        """Cancel an entry. It stays in the trail. Needs the operator role."""
        return await book_entry(request, lambda booking: booking.cancel(id, reason))

    @routes.post("/stock-list", responses={**_REFUSALS, 413: {}}, openapi_extra=_A_FILE)
    async def load(
        request: Request, date_order: DateOrder | None = None, decimal: Literal["point", "comma"] | None = None
    ) -> Loaded:
        """Book the rows of the CSV file or workbook that is the body: all, or none. Needs the operator role."""
        require_role(request, Role.OPERATOR)
        try:
            given = await request.body(), Path("list"), site_state.plant.site.zone, date_order, decimal
            stock = await tasks.run_in_thread(stock_list.read, *given)
        except InputError as error:
            words = str(error).replace("--date-order ", "date_order=").replace("--decimal ", "decimal=")
            raise HTTPException(422, cells.printable(words)) from None
        return Loaded(**(await book(request, lambda booking: stock_list_booking.book(booking, stock)))._asdict())

    @routes.get("/products")
    async def products() -> Catalogue:
        """The products and packaging that can be booked, with their figures."""
        return site_state.plant.catalogue

    return routes
