"""The tables in docs/ that are made from the code. Run as a program, it rewrites them."""

import re

from pydantic_core import PydanticUndefined

from coldkeep.alarms.rules.kind_defaults import KIND_DEFAULTS
from coldkeep.northbound import signals
from coldkeep.plant import products
from coldkeep.plant.schema import (
    alarms,
    chambers,
    equipment,
    goods,
    history,
    humidifiers,
    modbus,
    northbound,
    notifications,
    opcua,
    plant,
    points,
)
from coldkeep.plant.schema.section import Section
from tests.support.tools import ROOT

MARKED = re.compile(r"(<!-- table: (\w+) -->\n)(?:\|.*\n)*")
SECTIONS = {
    name: kind
    for module in (
        plant,
        points,
        modbus,
        opcua,
        chambers,
        equipment,
        goods,
        alarms,
        notifications,
        humidifiers,
        history,
        northbound,
    )
    for name, kind in vars(module).items()
    if isinstance(kind, type) and issubclass(kind, Section) and kind is not Section
}
FIGURES = {
    "Transpiration, ng/(kg s Pa)": ["transpiration_ng_kg_s_pa"],
    "Dried layer, Pa s m⁴/kg²": ["dried_layer_pa_s_m4_kg2"],
    "Respiration at 0 °C, W/t": ["respiration_w_t"],
    "Allowance": ["monthly_allowance_pct", "first_days_allowance_pct"],
}
DURATIONS = (
    "interval",
    "timeout",
    "pause",
    "estimate",
    "control",
    "safe_after",
    "reset_time",
    "min_on",
    "min_off",
    "delay",
    "off_delay",
    "group_interval",
)


def _table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def _default(key, info):
    if info.default_factory or info.default in (None, (), {}):
        return ""
    if info.default is PydanticUndefined:
        return "required"
    if key in ("scans", "minutes", "hours"):
        return f"`{info.default / 86400:g}d`"
    if key == "max_size":
        return f"`{info.default / 1e9:g}GB`"
    if isinstance(info.default, bool):
        return f"`{str(info.default).lower()}`"
    if isinstance(info.default, float):
        return f"`{info.default:g}{'s' if key in DURATIONS else ''}`"
    return f"`{info.default}`"


def _keys(section):
    """Those that it adds to its parent, or words anew."""
    inherited = section.__base__.model_fields
    own = {name: info for name, info in section.model_fields.items() if info.description}
    own = {name: info for name, info in own.items() if name not in inherited or name in section.__annotations__}
    rows = [[f"`{info.alias or name}`", _default(name, info), info.description] for name, info in own.items()]
    return _table(["Key", "Default", "Meaning"], [[cell.replace("$", r"\$") for cell in row] for row in rows])


def _time(seconds):
    return (
        f"{seconds / 3600:g} h" if seconds >= 3600 else f"{seconds / 60:g} min" if seconds >= 60 else f"{seconds:g} s"
    )


def _figure(row, *keys):
    if (found := next((row[key] for key in keys if key in row), None)) is None:
        return ""
    return f"`{found['source']}`" if isinstance(found["value"], list) else f"{found['value']:g}, `{found['source']}`"


def table(name):
    if name == "signals":
        rows = [[each.offset, f"`{each.name}`", each.type, each.meaning] for each in signals.CHAMBER_SIGNALS]
        return _table(["Offset", "Name", "Type", "Meaning"], rows)
    if name == "alarms":
        rows = [
            [f"`{kind}`", it.source_type, it.meaning, it.priority, _time(it.delay_s), _time(it.off_delay_s)]
            for kind, it in KIND_DEFAULTS.items()
        ]
        return _table(["Kind", "Of a", "Means", "Priority", "Delay", "Off delay"], rows)
    if name == "products":
        data = products.data_file()["products"]
        rows = [[f"`{key}`", *(_figure(row, *keys) for keys in FIGURES.values())] for key, row in data.items()]
        return _table(["Product", *FIGURES], rows)
    if name == "sources":
        return _table(["Source", "Is"], [[f"`{key}`", text] for key, text in products.data_file()["sources"].items()])
    return _keys(SECTIONS[name])


def refreshed(text):
    return MARKED.sub(lambda match: match[1] + table(match[2]), text)


if __name__ == "__main__":
    for page in (ROOT / "docs").glob("*.md"):
        page.write_text(refreshed(page.read_text()))
