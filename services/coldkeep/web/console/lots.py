"""The console pages for lots: the stock from the ledger's latest calculation, and one lot with its entries."""

import math
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import RedirectResponse, Response

from coldkeep.ledger.lot_statement import LotStatement, total_loss
from coldkeep.runtime import tasks
from coldkeep.status.batches import lot_rates
from coldkeep.status.lots import entry_views, lot_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import LotView
from coldkeep.web.console.layout import render_page

_LOTS_PER_PAGE = 50


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    def stock() -> list[LotStatement]:
        return [each for name in site_state.plant.chambers for each in site_state.ledger.stock(name)]

    def view_of(statement: LotStatement) -> LotView:
        return lot_view(statement, lot_rates(site_state, statement.lot.chamber).get(statement.lot.name))

    @routes.get("/lots")
    async def lots(
        request: Request, find: str = "", chamber: str = "", number: Annotated[int, Query(alias="page", ge=1)] = 1
    ) -> Response:
        search_text = find.strip().casefold()
        matches = [
            each
            for each in stock()
            if chamber in ("", each.lot.chamber)
            and search_text in f"{each.lot.name} {each.lot.origin.product}".casefold()
        ]
        pages = max(math.ceil(len(matches) / _LOTS_PER_PAGE), 1)
        number = min(number, pages)
        values: dict[str, Any] = {
            "lots": [view_of(each) for each in matches[(number - 1) * _LOTS_PER_PAGE : number * _LOTS_PER_PAGE]],
            "queried": [view_of(each) for each in matches if each.queries],
            "count": len(matches),
            "in_store_kg": sum(each.in_store_kg for each in matches),
            "loss": total_loss(matches),
            "filters": {"find": find, "chamber": chamber},
        }
        return render_page(
            site_state, request, "lots.html", plant=site_state.plant, number=number, pages=pages, **values
        )

    @routes.get("/lot")
    async def lot(request: Request, name: str = "") -> Response:
        if not name:  # After a sign-in, a link has lost its query.
            return RedirectResponse("/lots")
        view = next((view_of(each) for each in stock() if each.lot.name == name), None)
        return render_page(site_state, request, "lot.html", plant=site_state.plant, name=name, lot=view)

    @routes.get("/parts/lot")
    async def entries(request: Request, name: str) -> Response:
        def read() -> dict[str, Any]:
            calculation = site_state.ledger.loss_calculation(site_state.clock.now())
            if (lot := calculation.inventory.latest_lot_named(name)) is None:
                return {"entries": [], "booked_out": None}
            return {
                "entries": entry_views(calculation.inventory.audit_trail_of(name), calculation.inventory.journal),
                "booked_out": None if lot.remaining_booked_kg else lot_view(calculation.statements([lot])[0]),
            }

        return render_page(site_state, request, "parts/lot.html", name=name, **await tasks.run_in_thread(read))

    return routes
