"""The FastAPI application: middleware, error handlers, routers, and the routes for the current state of the site."""

import json
import sqlite3
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel
from starlette.responses import JSONResponse, Response

from coldkeep.access.roles import Role
from coldkeep.alarms.manager import AlarmManager
from coldkeep.plant.point_view import PointView
from coldkeep.runtime.errors import InputError
from coldkeep.status.chambers import chamber_names, chamber_view
from coldkeep.status.site import site_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import ChamberView, SiteView
from coldkeep.storage.database import DatabaseReadError
from coldkeep.web import (
    advice,
    alarms,
    audit_trail,
    batches,
    calculators,
    control,
    equipment,
    lots,
    metrics,
    pages,
    records,
    reports,
    sign_in,
    trials,
    water,
)
from coldkeep.web.access import AccessMiddleware, require_role
from coldkeep.web.actions import ServiceActions
from coldkeep.web.body_limit import BodyLimitMiddleware


class Points(BaseModel):
    """The current values of all points."""

    points: list[PointView]


class Chambers(BaseModel):
    """The current state of all chambers."""

    chambers: list[ChamberView]


class Reloaded(BaseModel):
    """The result of reloading the plant file."""

    warnings: list[str]


def create(site_state: SiteState, alarm_manager: AlarmManager, actions: ServiceActions) -> FastAPI:
    """Builds the application with all its routes."""
    app: FastAPI = FastAPIOffline(title="Coldkeep", version=version("coldkeep"), redoc_url=None)
    app.add_middleware(BodyLimitMiddleware)
    # The middleware added last runs first, so the body of an unauthenticated request is never read.
    app.add_middleware(AccessMiddleware, state=site_state.folder.state)

    @app.exception_handler(DatabaseReadError)
    @app.exception_handler(sqlite3.Error)
    async def on_database_error(_: Request, error: Exception) -> Response:
        return JSONResponse({"detail": f"The data folder cannot be read: {error}"}, 503)

    @app.exception_handler(RequestValidationError)
    async def on_invalid_request(_: Request, error: RequestValidationError) -> Response:
        # The input is not echoed: a NaN or an unpaired surrogate in it could not be sent as JSON.
        errors = [{key: each[key] for key in ("type", "loc", "msg")} for each in error.errors()]
        return Response(json.dumps({"detail": errors}), 422, media_type="application/json")

    @app.get("/healthz", openapi_extra={"security": []})
    async def health() -> Response:
        """Check the service's health.

        The status is 200 while the scheduler and the history writer are running. An offline device does not change it.
        """
        return JSONResponse({"status": "ok"}) if site_state.is_healthy else JSONResponse({"status": "stalled"}, 503)

    @app.get("/api/v1/points")
    async def points() -> Points:
        """Get the current value of every point."""
        return Points(points=[PointView.of(reading) for reading in site_state.live.readings()])

    @app.get("/api/v1/chambers")
    async def chambers() -> Chambers:
        """Get each chamber's state, weight loss, fog and setpoints."""
        return Chambers(chambers=[chamber_view(site_state, name) async for name in chamber_names(site_state)])

    @app.get("/api/v1/site")
    async def site() -> SiteView:
        """Get the site's time, and the health of its devices and its history."""
        return site_view(site_state)

    @app.post(
        "/api/v1/reload", responses={403: {}, 422: {"description": "The plant file has errors. Nothing changed."}}
    )
    async def reload_plant_file(request: Request) -> Reloaded:
        """Reload the plant file. Needs the engineer role."""
        try:
            return Reloaded(warnings=await actions.reload(require_role(request, Role.ENGINEER)))
        except InputError as error:
            raise HTTPException(422, str(error)) from None

    @app.get("/metrics", response_class=Response)
    async def prometheus_metrics() -> Response:
        return Response(await metrics.render(site_state), media_type=CONTENT_TYPE_LATEST)

    app.include_router(alarms.router(site_state, alarm_manager, actions))
    app.include_router(batches.router(site_state, actions))
    app.include_router(calculators.router(site_state))
    app.include_router(equipment.router(site_state, actions))
    app.include_router(control.router(site_state, actions))
    app.include_router(trials.router(site_state, actions))
    app.include_router(advice.router(site_state))
    app.include_router(water.router(site_state, actions))
    app.include_router(lots.router(site_state))
    app.include_router(records.router(site_state))
    app.include_router(reports.router(site_state))
    app.include_router(audit_trail.router(site_state.folder.state))
    app.include_router(sign_in.router(site_state.folder.state, actions))
    app.include_router(pages.router(site_state))
    _declare_bearer_tokens(app)
    return app


def _declare_bearer_tokens(app: FastAPI) -> None:
    """Adds bearer tokens to the OpenAPI schema. The schema generator cannot see that the middleware requires them."""
    generate = app.openapi

    def with_tokens() -> dict[str, Any]:
        schema = generate()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}]
        return schema

    app.openapi = with_tokens  # type: ignore[method-assign]
