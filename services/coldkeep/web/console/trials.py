"""The console pages for savings and trials: the site's savings, one trial, and the form that starts a trial."""

from typing import Annotated, Any, get_args

from fastapi import APIRouter, Query, Request
from starlette.responses import RedirectResponse, Response

from coldkeep.reports import trial as trial_report
from coldkeep.runtime.errors import InputError
from coldkeep.status.savings import site_savings
from coldkeep.status.site_state import SiteState
from coldkeep.status.trials import TrialWithResult, trial_view
from coldkeep.trials import order as orders
from coldkeep.trials.order import Comparison, TrialOrder
from coldkeep.web import trials
from coldkeep.web.batches import MAX_ID
from coldkeep.web.console import day_charts
from coldkeep.web.console.charts import Chart
from coldkeep.web.console.display import DisplayFormatter
from coldkeep.web.console.layout import formatter_for, render_page
from coldkeep.web.lookup import find_trial

_Id = Annotated[int, Query(ge=0, le=MAX_ID)]
_LINE_STYLES = ("value", "value second", "aim")


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    @routes.get("/savings")
    async def savings(request: Request) -> Response:
        figures = {name: site_state.savings.figures(name) for name in site_state.plant.chambers}
        values: dict[str, Any] = {"savings": site_savings(site_state), "trials": trials.trial_views(site_state)}
        return render_page(site_state, request, "savings.html", figures=figures, **values)

    @routes.get("/trial")
    async def trial_page(request: Request, id: _Id = 0) -> Response:
        if not id:  # After a sign-in, a link has lost its query.
            return RedirectResponse("/savings")
        if (trial := site_state.trials.trials.get(id)) is None or not trial.has_started:
            return render_page(site_state, request, "missing.html", status=404, message=f"There is no trial {id}.")
        view, chamber = trial_view(trial, site_state.clock.now()), trial.order.chamber
        fault = site_state.trials.write_fault(chamber) or site_state.guard.release_writer.fault(chamber)
        return render_page(site_state, request, "trial.html", trial=view, set_up=trial_report.set_up(view), fault=fault)

    @routes.get("/parts/trial")
    async def trial_records(request: Request, id: _Id) -> Response:
        view = await trials.calculated(site_state, find_trial(site_state, id))
        values: dict[str, Any] = {"trial": view, "figures": trial_report.figures(view, site_state.plant.site.currency)}
        charts = _charts(view, formatter_for(site_state, request))
        return render_page(site_state, request, "parts/trial.html", charts=charts, **values)

    @routes.get("/new-trial")
    async def new_trial(
        request: Request, chamber: str = "", compare: str = "", a: str = "", b: str = "", note: str = ""
    ) -> Response:
        plant = site_state.plant
        chambers = [name for name, each in plant.chambers.items() if each.humidity]
        chamber = chamber if chamber in chambers else chambers[0] if len(chambers) == 1 else ""
        obstacles = {kind: _obstacle(site_state, chamber, kind) for kind in get_args(Comparison)} if chamber else {}
        compare = (
            compare if compare in obstacles else next((kind for kind, it in obstacles.items() if not it), "control")
        )
        values: dict[str, Any] = {
            "chambers": chambers,
            "name": chamber,
            "chamber": plant.chambers.get(chamber),
            "compare": compare,
            "obstacle": obstacles.get(compare),
            "points": {
                name: (site_state.live.reading(name), plant.write_of(name)) for name in orders.settable_points(plant)
            },
            "given": {"a": a, "b": b, "note": note},
            "defaults": {key: field.default for key, field in TrialOrder.model_fields.items()},
        }
        return render_page(site_state, request, "new_trial.html", **values)

    return routes


def _obstacle(site_state: SiteState, chamber: str, compare: Comparison) -> str | None:
    """Returns the reason why this kind of trial cannot start in the chamber, as far as that is known without values."""
    plant, points = site_state.plant, orders.settable_points(site_state.plant)
    if running := site_state.trials.running_in(chamber):
        return f"Trial {running.id} is running in this chamber. Wait for its end, or stop it."
    if compare == "setting" and not points:
        return 'No point can be set. In the plant file, give the setting\'s point "write: {min: ..., max: ...}".'
    write = plant.write_of(points[0]) if compare == "setting" else None
    example = {"point": points[0], "b": write.min} if write else {"b": plant.chambers[chamber].target_humidity_pct}
    fields = {"chamber": chamber, "compare": compare} | ({} if compare == "control" else example)
    try:
        orders.check(TrialOrder.model_validate(fields), plant)
    except InputError as error:
        return str(error)
    return None


def _charts(view: TrialWithResult, formatter: DisplayFormatter) -> list[Chart]:
    """The periods of arm B are shaded, including the planned ones."""
    in_b = [(each.start.timestamp(), each.end.timestamp()) for each in view.periods if each.arm == "B"]
    return [
        day_charts.of_time_chart(chart, formatter, _LINE_STYLES, "Periods of arm B", in_b)
        for chart in trial_report.charts(view)
    ]
