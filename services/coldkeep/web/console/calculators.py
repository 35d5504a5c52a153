"""The console page for the calculators. It is a plain GET form, so each result has a URL that can be shared."""

import re
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from coldkeep.calculators.air import OVER_ICE_NOTE
from coldkeep.calculators.calculator import Calculator, Plot
from coldkeep.calculators.registry import CALCULATORS
from coldkeep.plant import quantity_labels
from coldkeep.runtime import tasks
from coldkeep.runtime.errors import InputError
from coldkeep.status.site_state import SiteState
from coldkeep.web.console.charts import Axis, Chart
from coldkeep.web.console.layout import render_page
from coldkeep.web.templates import typeset
from coldkeep.web.templates.labels import plain_label

_LINE_STYLES = ("main", "second", "third", "aim")


def _chart(plot: Plot) -> Chart:
    lines = {label: list(zip(*line, strict=True)) for label, line in plot.lines.items()}
    x_values, y_values = ([point[axis] for line in lines.values() for point in line] for axis in (0, 1))
    chart = Chart(plot.title, Axis.around(x_values, 1e-3), Axis.around(y_values, 1e-2, upwards=True))
    for position, (label, points) in enumerate(lines.items()):
        chart.draw(label, "limit" if label == "Limit" else _LINE_STYLES[position % len(_LINE_STYLES)], [points])
    return chart


def _display_value(text: str) -> str:
    """Formats the text of one result, which is a number or an enumerated value, for the console."""
    if re.fullmatch(r"-?\d{4,}", text):
        return typeset(f"{int(text):,}")
    return typeset(text) if text.removeprefix("-")[:1].isdigit() else plain_label(text, "calculator_result")


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter()

    def calculate(calculator: type[Calculator], entered: dict[str, str]) -> dict[str, Any]:
        try:
            answer = calculator.of(entered).answer(site_state.plant.catalogue)
        except InputError as error:
            return {"refusal": calculator.replace_flag_names(str(error), lambda field: f"“{field.label}”")}
        try:
            charts = [_chart(plot) for plot in answer.plots() if plot.lines]
        except InputError:  # A chart covers a range around the inputs, and part of it may have no solution.
            charts = []
        labelled = quantity_labels.rows(answer.figures, calculator.result_labels)
        rows = [(label, _display_value(text), unit) for label, text, unit in labelled]
        return {"refusal": None, "rows": rows, "warnings": answer.figures.get("warnings", ()), "charts": charts}

    @routes.get("/calculators")
    async def calculators(request: Request, topic: str = "freeze") -> Response:
        if (selected := CALCULATORS.get(topic)) is None:
            return render_page(
                site_state, request, "missing.html", status=404, message=f'There is no calculator "{topic}".'
            )
        inputs, catalogue = selected.inputs(), site_state.plant.catalogue
        entered = {
            field.name: request.query_params[field.name] for field in inputs if field.name in request.query_params
        }
        entered = entered or selected.example | {"pressure_kpa": f"{site_state.plant.site.pressure_kpa:g}"}
        values: dict[str, Any] = {
            "names": {"product": sorted(catalogue.products), "packaging": sorted(catalogue.packaging)},
            "over_ice_note": OVER_ICE_NOTE,
            "with_field_labels": lambda text: selected.replace_flag_names(text, lambda field: f"“{field.label}”"),
            **await tasks.run_in_request_thread(calculate, selected, entered),
        }
        return render_page(
            site_state,
            request,
            "calculators.html",
            topics=CALCULATORS,
            topic=topic,
            inputs=inputs,
            entered=entered,
            **values,
        )

    return routes
