"""API routes that list, start and stop trials, and the route for what has been saved."""

import sqlite3
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query, Request

from coldkeep.access.roles import Role
from coldkeep.reports import cells
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.status import trials
from coldkeep.status.savings import SiteSavings, site_savings
from coldkeep.status.site_state import SiteState
from coldkeep.status.trials import TrialList, TrialWithResult, trial_view
from coldkeep.status.views import TrialView
from coldkeep.trials.order import TrialOrder
from coldkeep.trials.trial import Trial
from coldkeep.web.access import require_role
from coldkeep.web.actions import ServiceActions
from coldkeep.web.batches import MAX_ID
from coldkeep.web.lookup import find_trial

_Id = Annotated[int, Path(ge=0, le=MAX_ID)]
_ERROR_RESPONSES: dict[int | str, dict[str, Any]] = {403: {}, 409: {"description": "Not possible. Nothing changed."}}


def trial_views(site_state: SiteState, chamber: str | None = None) -> list[TrialView]:
    """Returns the trials that have started, newest first."""
    started = (each for each in site_state.trials.trials.values() if each.has_started)
    selected = (each for each in started if chamber in (None, each.order.chamber))
    return [trial_view(each, site_state.clock.now()) for each in sorted(selected, key=lambda each: -each.id)]


async def calculated(site_state: SiteState, trial: Trial) -> TrialWithResult:
    await site_state.room_log.save(force=True)
    return await tasks.run_in_request_thread(
        lambda: trials.with_result(trial, site_state.ledger.loss_calculation(site_state.clock.now()))
    )


def router(site_state: SiteState, actions: ServiceActions) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    @routes.get("/savings")
    async def savings() -> SiteSavings:
        """Get what each chamber has saved so far, or how to measure it. The figures are up to 15 minutes old."""
        return site_savings(site_state)

    @routes.get("/trials")
    async def list_trials(
        chamber: Annotated[str | None, Query(description="The default is all chambers.")] = None,
    ) -> TrialList:
        """List the trials, newest first."""
        return TrialList(trials=trial_views(site_state, chamber))

    @routes.get("/trials/{id}", responses={404: {}})
    async def trial(id: _Id) -> TrialWithResult:
        """Get one trial with its hourly air, and with its result once it has ended."""
        return await calculated(site_state, find_trial(site_state, id))

    @routes.post("/trials", status_code=201, responses=_ERROR_RESPONSES)
    async def start_trial(order: TrialOrder, request: Request) -> TrialView:
        """Start a trial now. It changes the mode, the target or a setting until it ends. Needs the engineer role."""
        who = require_role(request, Role.ENGINEER)
        try:
            return trial_view(await actions.start_trial(order, who), site_state.clock.now())
        except InputError as error:
            raise HTTPException(409, cells.printable(str(error))) from None
        except sqlite3.Error as error:
            raise HTTPException(503, f"The data folder cannot be written: {error}. Nothing was started.") from None

    @routes.post("/trials/{id}/stop", responses={**_ERROR_RESPONSES, 404: {}})
    async def stop_trial(id: _Id, request: Request) -> TrialView:
        """End a trial early, and restore its setting. Needs the operator role."""
        who = require_role(request, Role.OPERATOR)
        if not find_trial(site_state, id).is_open:
            raise HTTPException(409, f"Trial {id} has already ended.")
        await actions.stop_trial(id, who)
        return trial_view(find_trial(site_state, id), site_state.clock.now())

    return routes
