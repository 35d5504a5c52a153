"""The lots in store, from what the ledger last reckoned, and one lot with its entries."""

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

_LOTS_A_PAGE = 50


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    def stock() -> list[LotStatement]:
        return [each for name in site_state.plant.chambers for each in site_state.ledger.stock(name)]

    def viewed(found: LotStatement) -> LotView:
        return lot_view(found, lot_rates(site_state, found.lot.chamber).get(found.lot.name))

    @routes.get("/lots")
    async def lots(
        request: Request, find: str = "", chamber: str = "", number: Annotated[int, Query(alias="page", ge=1)] = 1
    ) -> Response:
        wanted = find.strip().casefold()
        found = [
            each
            for each in stock()
            if chamber in ("", each.lot.chamber) and wanted in f"{each.lot.name} {each.lot.origin.product}".casefold()
        ]
        pages = max(math.ceil(len(found) / _LOTS_A_PAGE), 1)
        number = min(number, pages)
        values: dict[str, Any] = {
            "lots": [viewed(each) for each in found[(number - 1) * _LOTS_A_PAGE : number * _LOTS_A_PAGE]],
            "queried": [viewed(each) for each in found if each.queries],
            "count": len(found),
            "in_store_kg": sum(each.in_store_kg for each in found),
            "loss": total_loss(found),
            "filters": {"find": find, "chamber": chamber},
        }
        return render_page(
            site_state, request, "lots.html", plant=site_state.plant, number=number, pages=pages, **values
        )

    @routes.get("/lot")
    async def lot(request: Request, name: str = "") -> Response:
        if not name:  # Signing in keeps only the path of a link.
            return RedirectResponse("/lots")
        found = next((viewed(each) for each in stock() if each.lot.name == name), None)
        return render_page(site_state, request, "lot.html", plant=site_state.plant, name=name, lot=found)

    @routes.get("/parts/lot")
    async def entries(request: Request, name: str) -> Response:
        def read() -> dict[str, Any]:
            reckoning = site_state.ledger.loss_calculation(site_state.clock.now())
            if (lot := reckoning.inventory.latest_lot_named(name)) is None:
                return {"entries": [], "gone": None}
            return {
                "entries": entry_views(reckoning.inventory.audit_trail_of(name), reckoning.inventory.journal),
                "gone": None if lot.remaining_booked_kg else lot_view(reckoning.statements([lot])[0]),
            }

        return render_page(site_state, request, "parts/lot.html", name=name, **await tasks.run_in_thread(read))

    return routes
