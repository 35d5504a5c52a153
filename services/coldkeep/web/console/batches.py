"""The list of batches, and one batch with its curve."""

from itertools import groupby
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from starlette.responses import RedirectResponse, Response

from coldkeep.batches.batch import Batch
from coldkeep.status.batches import batch_view
from coldkeep.status.site_state import SiteState
from coldkeep.web.batches import MAX_ID
from coldkeep.web.console.charts import Axis, Chart
from coldkeep.web.console.display import DisplayFormatter
from coldkeep.web.console.layout import display_of, render_page

_Id = Annotated[int, Query(ge=0, le=MAX_ID)]
_ROWS_A_PAGE = 20


def _chart(batch: Batch, show: DisplayFormatter) -> Chart:
    assert batch.forecast is not None
    finish_s = batch.forecast.finish_s if batch.is_running else None
    end_s = max(finish_s[0] if finish_s else 0.0, batch.samples[-1].seconds, 60.0)
    curve = [*(each for each in batch.forecast.curve if each.seconds < end_s), batch.forecast.at(end_s)]
    runs = groupby(batch.samples, lambda each: each.core_c is not None)
    lines: dict[tuple[str, str], list[list[Any]]] = {
        ("Core", "main"): [[(it.seconds, it.core_c) for it in run] for is_read, run in runs if is_read],
        ("Air", "second"): [[(it.seconds, it.air_c) for it in batch.samples]],
        ("Core, by the model", "aim"): [[(it.seconds, it.core_c) for it in curve]],
        ("Mean, by the model", "third"): [[(it.seconds, it.mean_c) for it in curve]],
        ("Target", "limit"): [[(each, batch.process.target_c) for each in (0.0, end_s)]],
    }
    shown = {
        key: [[(s / 3600.0, show.to_display_scale(c)) for s, c in run] for run in strokes]
        for key, strokes in lines.items()
    }
    up = Axis.around((y for strokes in shown.values() for run in strokes for _, y in run), 5.0, upwards=True)
    chart = Chart(
        f"Temperature in {show.degrees}, against hours from the start", Axis.around([0.0, end_s / 3600.0], 0.01), up
    )
    for (label, style), strokes in shown.items():
        chart.draw(label, style, strokes)
    return chart


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    @routes.get("/batches")
    async def batches(request: Request, before: _Id = MAX_ID) -> Response:
        past = await site_state.batches.list_before(before, _ROWS_A_PAGE + 1)
        values: dict[str, Any] = {
            "running": [(batch_view(site_state, each)) for each in site_state.batches.running()],
            "past": [batch_view(site_state, each) for each in past[:_ROWS_A_PAGE] if not each.is_running],
            "older": past[_ROWS_A_PAGE - 1].id if len(past) > _ROWS_A_PAGE else None,
            # Those with core probes first, as that is where batches are run.
            "chambers": sorted(
                site_state.plant.chambers, key=lambda name: not site_state.plant.chambers[name].core_temperature
            ),
        }
        return render_page(site_state, request, "batches.html", plant=site_state.plant, **values)

    @routes.get("/batch")
    async def batch(request: Request, id: _Id = 0) -> Response:
        if not id:  # Signing in keeps only the path of a link.
            return RedirectResponse("/batches")
        if (found := await site_state.batches.find(id)) is None:
            return render_page(site_state, request, "missing.html", status=404, words=f"There is no batch {id}.")
        return render_page(
            site_state,
            request,
            "batch.html",
            batch=batch_view(site_state, found),
            chart=_chart(found, display_of(site_state, request)),
        )

    return routes
