"""The matching of a stock list's headings to order fields and units. An unknown unit is never treated as kg."""

import re
from typing import NamedTuple

from coldkeep.files.tables import MAX_HEADING_LENGTH

# If two columns match the same field, the heading that is listed first here takes precedence.
_HEADINGS = {
    "lot": "lot|lot name|lot id|lot no|lot nr|lot number|lot code|batch|batch id|batch no|batch number|name",
    "chamber": "chamber|cold room|room|store|location",
    "product": "product|goods|commodity|article|item",
    "mass_kg": "net weight|net mass|weight net|mass net|net|mass|weight|booked mass|booked||quantity|qty",
    "at": "date in|in date|booked in|received|received on|date received|received date|date of receipt|receipt date|"
    "arrival|arrival date|arrived|intake|intake date|entry date|date of entry|in|since|date|date time|at|time",
    "packaging": "packaging|packing|wrapping",
    "price_per_kg": "price|unit price",
    "planned_exit": "planned exit|planned exit date|exit|exit date|planned out|due out",
    "airflow_m3_h_t": "airflow|airflow m3 h",
    "kind": "action|kind",
    "into": "into|new lot",
    "weighed_kg": "weighed|weighed mass",
    "sample": "sample",
    "note": "note|notes|remark|remarks|comment|comments",
}
_UNITS = {1.0: "kg kgs kilo kilos kilograms кг", 1e3: "t mt ton tons tonne tonnes т", 0.45359237: "lb lbs pound pounds"}
KG_PER_UNIT = {unit: kg for kg, units in _UNITS.items() for unit in units.split()}
MASS_KEYS = ("mass_kg", "weighed_kg")


class StockListColumn(NamedTuple):
    """A recognised column of a stock list. `fault` says why the column cannot be used, if it cannot."""

    position: int
    heading: str
    kg_per_unit: float
    fault: str | None = None


def match_columns(row: list[str]) -> dict[str, StockListColumn]:
    """Returns the best column for each order field that the row of headings names."""
    ranked: dict[str, list[tuple[tuple[bool, bool, int], StockListColumn]]] = {}
    for position, heading in enumerate(row):
        if not 0 < len(heading) <= MAX_HEADING_LENGTH:
            continue
        text = heading.casefold().replace("_", " ")
        bare = re.sub(r"[(\[].*|, .*|\b(per|in) (?!date)\w+.*", "", text)
        name = " ".join(word for word in _words(bare) if word not in KG_PER_UNIT)
        name = "price" if name.startswith("price") else name
        units = [word for word in _words(text) if word in KG_PER_UNIT]
        for key, names in _HEADINGS.items():
            if (name or units) and name in (accepted := names.split("|")):
                column = StockListColumn(
                    position, heading, KG_PER_UNIT[units[0]] if units else 1.0, _unit_error(key, text, name)
                )
                rank = bool(column.fault), "net" not in _words(text), accepted.index(name)
                ranked.setdefault(key, []).append((rank, column))
    columns = {}
    for key, candidates in ranked.items():
        (rank, best), *others = sorted(candidates)
        if others and others[0][0] == rank and key != "note" and key not in MASS_KEYS and not best.fault:
            best = best._replace(fault=f'could mean the same as "{others[0][1].heading}". Rename one of them.')
        columns[key] = best
    return columns


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)


def _unit_error(key: str, text: str, name: str) -> str | None:
    """Returns the error for a mass or price heading with an unknown unit or other unknown words, otherwise None."""
    other_words = [word for word in _words(text) if word not in (*KG_PER_UNIT, *name.split(), "net", "in", "per")]
    if key in MASS_KEYS and other_words:
        return "is not a net mass in kg, t or lb."
    per = re.findall(r"(?:/|\bper )\s*(\w+)", text)
    is_currency = all(re.fullmatch(r"[^\W\d]{1,3}|euros?|dollars?", word) for word in other_words)
    if key == "price_per_kg" and not (is_currency and all(unit in KG_PER_UNIT for unit in per)):
        return "is not a price per kg, t or lb."
    return None
