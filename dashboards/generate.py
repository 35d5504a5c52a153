"""Adds the variables, annotations and links to each dashboard, and writes the JSON files."""

from collections.abc import Iterator
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as model

from dashboards import queries
from dashboards.boards import Board, boards
from dashboards.panels import DATASOURCE
from dashboards.queries import Query

_TAG = "coldkeep"
_RAISED = (
    f"""{queries.SITE} AND "state" = 'unacknowledged' AND ("source" =~ /^${{chamber:regex}}$/ OR "kind" = 'device')"""
)
_ANNOTATIONS = {
    "Alarms": ("red", "alarms", "message", "source", _RAISED),
    "Defrosts": ("light-blue", "defrosts", "text", "chamber", queries.CHAMBER),
    "Setpoint changes": ("purple", "setpoints", "text", "chamber", queries.CHAMBER),
}


def files() -> dict[str, str]:
    encoder = JSONEncoder(sort_keys=True, indent=2, ensure_ascii=False)
    return {f"{board.name}.json": encoder.encode(_dashboard(board)) + "\n" for board in boards()}


def _dashboard(board: Board) -> model.Dashboard:
    others = dashboard.DashboardLink("Coldkeep").type(model.DashboardLinkType.DASHBOARDS).tags([_TAG])
    built = (
        dashboard.Dashboard(board.title)
        .uid(f"{_TAG}-{board.name}")
        .tags([_TAG])
        .timezone("browser")
        .time("now-6h", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.keep_time(True).include_vars(True))
        .with_variable(dashboard.DatasourceVariable("datasource").label("InfluxDB").type("influxdb"))
    )
    for variable in (*_choices(board), *_resolution()):
        built.with_variable(variable.datasource(DATASOURCE))
    for name in _ANNOTATIONS:
        built.annotation(_annotation(name).enable(name in board.shown_annotations))
    for number, panel in enumerate(board.panels, start=1):
        built.with_panel(panel.id(number))
    result = built.build()
    # The SDK's default would fold the links and the annotations' switches away into a menu.
    for each in (*(result.links or ()), *(result.annotations.list_val or ())):
        vars(each)["placement"] = None
    return result


def _choices(board: Board) -> Iterator[dashboard.QueryVariable]:
    places = {"site": "service", "chamber": "chambers"} | ({"device": "devices"} if board.has_devices else {})
    for tag, measurement in places.items():
        where = "" if tag == "site" else f" WHERE {queries.SITE}"
        variable = (
            dashboard.QueryVariable(tag)
            .label(tag.capitalize())
            .query(f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}"{where}')
            .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
            .sort(model.VariableSort.ALPHABETICAL_ASC)
        )
        if not board.is_for_one_chamber:
            variable.multi(True)
            # Every reading of every device at once would be of no use, and slow.
            if tag != "device":
                variable.include_all(True).all_value(".*").current(model.VariableOption(True, "All", "$__all"))
        yield variable


def _resolution() -> Iterator[dashboard.QueryVariable]:
    for name in (
        "chambers",
        "lots",
        "devices",
        "service",
        "readings",
        "batches",
        "refrigeration",
        "exchangers",
        "step",
    ):
        variable = dashboard.QueryVariable(name).query(queries.for_this_range(name))
        yield variable.hide(model.VariableHide.HIDE_VARIABLE).refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)


def _annotation(name: str) -> dashboard.AnnotationQuery:
    colour, measurement, text, tag, where = _ANNOTATIONS[name]
    span = {"timeEndColumn": "end_ms"} if measurement == "defrosts" else {}
    query = queries.happenings(measurement, [text, tag, *span.values()], where, limit=500)
    target = Query(query, refId="Anno", fromAnnotations=True, queryType="tags", textColumn=text, tagsColumn=tag, **span)
    return dashboard.AnnotationQuery().name(name).datasource(DATASOURCE).icon_color(colour).target(target)


if __name__ == "__main__":
    for file_name, content in files().items():
        Path(__file__).with_name(file_name).write_text(content, "utf-8")
