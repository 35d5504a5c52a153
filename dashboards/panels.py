"""Three kinds of panel in one style: no warning colour when all is well, and gaps where there was no good value."""

from collections.abc import Mapping
from string import ascii_uppercase
from typing import NamedTuple

from grafana_foundation_sdk.builders import common, dashboard, stat, table, timeseries
from grafana_foundation_sdk.models import common as styles
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.dashboard import DynamicConfigValue as Setting

from dashboards.queries import Query

DATASOURCE = styles.DataSourceRef(type_val="influxdb", uid="${datasource}")
MONEY = "locale"
"""A plain number, shown with the name of its series, which is its currency."""
_NO_VALUE = "—"
_EMPTY = model.MatcherConfig(id_val="byValue", options={"reducer": "allIsNull", "op": "gte", "value": 0})
_DASHED = [Setting("custom.lineStyle", {"fill": "dash", "dash": [8, 6]}), Setting("custom.showPoints", "never")]


class Column(NamedTuple):
    name: str
    title: str
    unit: str | None = None
    decimals: int | None = None
    words: Mapping[str, tuple[str, str]] | None = None
    """The text and the colour to show for each value."""
    link: str | None = None


def chart(
    title: str, unit: str, *queries: Query, span: int = 12, limit: float | None = None, about: str = ""
) -> timeseries.Panel:
    """A series named "... limit" or "... target" is drawn as a dashed line."""
    panel = (
        timeseries.Panel()
        .title(title)
        .description(about)
        .datasource(DATASOURCE)
        .span(span)
        .height(9)
        .unit(unit)
        .interval("${step}")
        .span_nulls(False)
        .show_points(styles.VisibilityMode.AUTO)
        .legend(common.VizLegendOptions().show_legend(True).placement(styles.LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(styles.TooltipDisplayMode.MULTI))
        .with_override(_EMPTY, [Setting("custom.hideFrom", {"legend": True, "tooltip": True, "viz": True})])
        .override_by_regexp("/ limit$/", [*_DASHED, Setting("color", {"mode": "fixed", "fixedColor": "red"})])
        .override_by_regexp("/ (target|setpoint|at least|at most)$/", _DASHED)
    )
    for letter, query in zip(ascii_uppercase, queries, strict=False):
        panel.with_target(_lettered(query, letter))
    if limit is not None:
        style = common.GraphThresholdsStyleConfig().mode(styles.GraphThresholdsStyleMode.DASHED)
        panel.thresholds(_thresholds(limit)).thresholds_style(style).axis_soft_max(limit)
    return panel


def figure(
    title: str, unit: str, query: Query, *, span: int, decimals: int, alarming: float | None = None, about: str = ""
) -> stat.Panel:
    return (
        stat.Panel()
        .title(title)
        .description(about)
        .datasource(DATASOURCE)
        .span(span)
        .height(4)
        .unit(unit)
        .decimals(decimals)
        .no_value(_NO_VALUE)
        .thresholds(_thresholds(alarming))
        .graph_mode(styles.BigValueGraphMode.NONE)
        .text_mode(styles.BigValueTextMode.VALUE_AND_NAME if unit == MONEY else styles.BigValueTextMode.AUTO)
        .reduce_options(common.ReduceDataOptions().calcs(["last"]))
        .with_target(_lettered(query, "A"))
    )


def listing(
    title: str, text: str, columns: list[Column], *, span: int = 24, about: str = "", empty: str = _NO_VALUE
) -> table.Panel:
    names = [column.name for column in columns]
    panel = (
        table.Panel()
        .title(title)
        .description(about)
        .datasource(DATASOURCE)
        .span(span)
        .height(8)
        .no_value(empty)
        .with_target(_lettered(Query(text, resultFormat="table"), "A"))
        .with_transformation(model.DataTransformerConfig("filterFieldsByName", options={"include": {"names": names}}))
        .with_transformation(
            model.DataTransformerConfig(
                "organize", options={"indexByName": {name: at for at, name in enumerate(names)}}
            )
        )
    )
    for column in columns:
        panel.override_by_name(column.name, _settings(column))
    return panel


def _settings(column: Column) -> list[Setting]:
    settings = [Setting("displayName", column.title)]
    if column.unit:
        settings.append(Setting("unit", column.unit))
    if column.decimals is not None:
        settings.append(Setting("decimals", column.decimals))
    if column.words:
        words = {value: model.ValueMappingResult(word, colour) for value, (word, colour) in column.words.items()}
        settings.append(Setting("mappings", [model.ValueMap(words)]))
        settings.append(Setting("custom.cellOptions", {"type": "color-text"}))
        settings.append(Setting("color", {"mode": "fixed", "fixedColor": "text"}))
    if column.link:
        settings.append(Setting("links", [{"title": "Open", "url": column.link}]))
    return settings


def _thresholds(red_from: float | None) -> dashboard.ThresholdsConfig:
    steps = [model.Threshold(None, "text"), *([] if red_from is None else [model.Threshold(red_from, "red")])]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps)


def _lettered(query: Query, letter: str) -> Query:
    query.content["refId"] = letter
    return query
