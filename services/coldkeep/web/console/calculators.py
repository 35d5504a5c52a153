"""The calculators' page: a plain form, so that an answer has an address that can be passed on."""

from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from coldkeep.calculators.calculator import Calculator, Plot
from coldkeep.calculators.registry import CALCULATORS
from coldkeep.plant import quantity_labels
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.status.site_state import SiteState
from coldkeep.web.console.charts import Axis, Chart
from coldkeep.web.console.layout import render_page

_STYLES = ("main", "second", "third", "aim")


def _chart(plot: Plot) -> Chart:
    lines = {label: list(zip(*line, strict=True)) for label, line in plot.lines.items()}
    along, up = ([point[side] for line in lines.values() for point in line] for side in (0, 1))
    chart = Chart(plot.title, Axis.around(along, 1e-3), Axis.around(up, 1e-2, upwards=True))
    for position, (label, points) in enumerate(lines.items()):
        chart.draw(label, "limit" if label == "Limit" else _STYLES[position % len(_STYLES)], [points])
    return chart


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    def worked_out(topic: type[Calculator], typed: dict[str, str]) -> dict[str, Any]:
        try:
            answer = topic.of(typed).answer(site_state.plant.catalogue)
        except InputError as error:
            return {"refusal": topic.replace_flag_names(str(error), lambda it: f"“{it.label}”")}
        try:
            charts = [_chart(plot) for plot in answer.plots() if plot.lines]
        except InputError:  # A chart reaches beyond the given case, to where there may be no answer.
            charts = []
        rows, warnings = quantity_labels.rows(answer.figures), answer.figures.get("warnings", ())
        return {"refusal": None, "rows": rows, "warnings": warnings, "charts": charts}

    @routes.get("/calculators")
    async def calculators(request: Request, topic: str = "freeze") -> Response:
        if (chosen := CALCULATORS.get(topic)) is None:
            return render_page(
                site_state, request, "missing.html", status=404, words=f'There is no calculator "{topic}".'
            )
        inputs, known = chosen.inputs(), site_state.plant.catalogue
        typed = {it.name: request.query_params[it.name] for it in inputs if it.name in request.query_params}
        typed = typed or chosen.example | {"pressure_kpa": f"{site_state.plant.site.pressure_kpa:g}"}
        values: dict[str, Any] = {
            "names": {"product": sorted(known.products), "packaging": sorted(known.packaging)},
            "worded": lambda text: chosen.replace_flag_names(text, lambda it: f"“{it.label}”"),
            **await tasks.run_in_request_thread(worked_out, chosen, typed),
        }
        return render_page(
            site_state,
            request,
            "calculators.html",
            topics=CALCULATORS,
            topic=topic,
            inputs=inputs,
            typed=typed,
            **values,
        )

    return routes
