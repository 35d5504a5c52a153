"""The console's router: static files, the simple pages, and the routes from `console/`."""

from importlib.resources import files

from fastapi import APIRouter, HTTPException, Request
from starlette.responses import Response

from coldkeep.status.equipment import exchanger_views, unit_views
from coldkeep.status.site_state import SiteState
from coldkeep.web.console import advice, batches, calculators, lists, lots, rooms, trials, water
from coldkeep.web.console.layout import render_page

_MEDIA_TYPES = {"css": "text/css", "js": "text/javascript"}


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter(include_in_schema=False)
    static = {file.name: file.read_bytes() for file in files("coldkeep.web").joinpath("static").iterdir()}

    @routes.get("/static/{name}")
    async def static_file(name: str) -> Response:
        if name not in static:
            raise HTTPException(404, "There is no such file.")
        return Response(static[name], media_type=_MEDIA_TYPES.get(name.rpartition(".")[2]))

    @routes.get("/parts/bar")
    async def bar(request: Request) -> Response:
        """The alarm bar, which is the only live part of an otherwise static page."""
        return render_page(site_state, request, "bar.html")

    @routes.get("/reports")
    async def reports(request: Request) -> Response:
        return render_page(site_state, request, "reports.html", chambers=list(site_state.plant.chambers))

    @routes.get("/equipment")
    async def equipment(request: Request) -> Response:
        return render_page(
            site_state, request, "equipment.html", units=unit_views(site_state), exchangers=exchanger_views(site_state)
        )

    @routes.get("/account")
    async def account(request: Request) -> Response:
        return render_page(site_state, request, "account.html")

    for module in (rooms, advice, trials, water, lots, lists, batches, calculators):
        routes.include_router(module.router(site_state))
    return routes
