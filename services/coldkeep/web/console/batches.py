"""The console pages for batches: the list, and one batch with its temperature chart."""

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
from coldkeep.web.console.layout import formatter_for, render_page

_Id = Annotated[int, Query(ge=0, le=MAX_ID)]
_ROWS_PER_PAGE = 20


def _chart(batch: Batch, formatter: DisplayFormatter) -> Chart:
    assert batch.forecast is not None
    finish_s = batch.forecast.finish_s if batch.is_running else None
    end_s = max(finish_s[0] if finish_s else 0.0, batch.samples[-1].seconds, 60.0)
    curve = [*(each for each in batch.forecast.curve if each.seconds < end_s), batch.forecast.at(end_s)]
    runs = groupby(batch.samples, lambda each: each.core_c is not None)
    lines: dict[tuple[str, str], list[list[Any]]] = {
        ("Core", "main"): [
            [(sample.seconds, sample.core_c) for sample in run] for has_reading, run in runs if has_reading
        ],
        ("Air", "second"): [[(sample.seconds, sample.air_c) for sample in batch.samples]],
        ("Core (model)", "aim"): [[(sample.seconds, sample.core_c) for sample in curve]],
        ("Mean (model)", "third"): [[(sample.seconds, sample.mean_c) for sample in curve]],
        ("Target", "limit"): [[(each, batch.process.target_c) for each in (0.0, end_s)]],
    }
    display_lines = {
        key: [[(s / 3600.0, formatter.to_display_scale(c)) for s, c in run] for run in polylines]
        for key, polylines in lines.items()
    }
    y_axis = Axis.around(
        (y for polylines in display_lines.values() for run in polylines for _, y in run), 5.0, upwards=True
    )
    chart = Chart(
        f"Temperature ({formatter.degrees}) against time since the start (h)",
        Axis.around([0.0, end_s / 3600.0], 0.01),
        y_axis,
    )
    for (label, style), polylines in display_lines.items():
        chart.draw(label, style, polylines)
    return chart


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    @routes.get("/batches")
    async def batches(request: Request, before: _Id = MAX_ID) -> Response:
        past = await site_state.batches.list_before(before, _ROWS_PER_PAGE + 1)
        values: dict[str, Any] = {
            "running": [(batch_view(site_state, each)) for each in site_state.batches.running()],
            "past": [batch_view(site_state, each) for each in past[:_ROWS_PER_PAGE] if not each.is_running],
            "older": past[_ROWS_PER_PAGE - 1].id if len(past) > _ROWS_PER_PAGE else None,
            # Chambers with core probes come first, because batches usually run there.
            "chambers": sorted(
                site_state.plant.chambers, key=lambda name: not site_state.plant.chambers[name].core_temperature
            ),
        }
        return render_page(site_state, request, "batches.html", plant=site_state.plant, **values)

    @routes.get("/batch")
    async def batch(request: Request, id: _Id = 0) -> Response:
        if not id:  # After a sign-in, a link has lost its query.
            return RedirectResponse("/batches")
        if (selected := await site_state.batches.find(id)) is None:
            return render_page(site_state, request, "missing.html", status=404, message=f"There is no batch {id}.")
        return render_page(
            site_state,
            request,
            "batch.html",
            batch=batch_view(site_state, selected),
            chart=_chart(selected, formatter_for(site_state, request)),
        )

    return routes
