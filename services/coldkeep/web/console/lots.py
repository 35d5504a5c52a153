"""The lots in store, from what the ledger last reckoned, and one lot with its entries."""

import math
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import RedirectResponse, Response

from coldkeep.ledger.lot_statement import Statement, total
from coldkeep.runtime import tasks
from coldkeep.status.batches import lot_rates
from coldkeep.status.lots import entry_views, lot_view
from coldkeep.status.site_state import Board
from coldkeep.status.views import LotView
from coldkeep.web.console.layout import page

_LOTS_A_PAGE = 50


def router(board: Board) -> APIRouter:
    routes = APIRouter()

    def stock() -> list[Statement]:
        return [each for name in board.plant.chambers for each in board.ledger.stock(name)]

    def viewed(found: Statement) -> LotView:
        return lot_view(found, lot_rates(board, found.lot.chamber).get(found.lot.name))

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
            "loss": total(found),
            "filters": {"find": find, "chamber": chamber},
        }
        return page(board, request, "lots.html", plant=board.plant, number=number, pages=pages, **values)

    @routes.get("/lot")
    async def lot(request: Request, name: str = "") -> Response:
        if not name:  # Signing in keeps only the path of a link.
            return RedirectResponse("/lots")
        found = next((viewed(each) for each in stock() if each.lot.name == name), None)
        return page(board, request, "lot.html", plant=board.plant, name=name, lot=found)

    @routes.get("/parts/lot")
    async def entries(request: Request, name: str) -> Response:
        def read() -> dict[str, Any]:
            reckoning = board.ledger.reckoning(board.clock.now())
            if (lot := reckoning.books.named(name)) is None:
                return {"entries": [], "gone": None}
            return {
                "entries": entry_views(reckoning.books.trail_of(name), reckoning.books.journal),
                "gone": None if lot.kept_kg else lot_view(reckoning.statements([lot])[0]),
            }

        return page(board, request, "parts/lot.html", name=name, **await tasks.off_loop(read))

    return routes
