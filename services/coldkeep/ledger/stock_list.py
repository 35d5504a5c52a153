"""A stock list in CSV or a workbook, as orders."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from coldkeep.files import tables
from coldkeep.files.text import shortened
from coldkeep.ledger import orders, stock_list_cells
from coldkeep.ledger.orders import AnyOrder
from coldkeep.ledger.stock_list_columns import KG_PER_UNIT, MASS_KEYS, StockListColumn, match_columns
from coldkeep.loggers.log import DateOrder
from coldkeep.runtime.errors import InputError

_DATES = ("at", "planned_exit")
_TOTAL = re.compile(r"(?i)((sub|grand) ?)?total|sum\b")
_EXPIRY = re.compile(r"(?i)best|expir|use by|bbd|until|exit")
_NUMBERS = (*MASS_KEYS, "price_per_kg", "airflow_m3_h_t")
_KINDS: dict[str, type[AnyOrder]] = {
    "in": orders.In,
    "move": orders.Move,
    "split": orders.Split,
    "weigh": orders.Weigh,
    "out": orders.Out,
}
_MOST_ROWS, _MOST_MISTAKES, _HEADINGS_WITHIN = 5000, 20, 30


class StockListRow(NamedTuple):
    place: str
    order: AnyOrder


@dataclass(frozen=True)
class StockList:
    rows: list[StockListRow]
    warnings: list[str]


def read(
    content: bytes, path: Path, zone: tzinfo, order: DateOrder | None = None, decimal: str | None = None
) -> StockList:
    """Raises InputError with the mistakes of all its rows."""
    sheets, caution = tables.sheets_of(content, path, stock_list_cells.as_text)
    headed = [
        (sheet, at, match_columns(row)) for sheet in sheets for at, row in enumerate(sheet.rows[:_HEADINGS_WITHIN])
    ]
    if not (headed := [each for each in headed if "lot" in each[2] and len(each[2]) > 1]):
        raise InputError(f"{path}: has no row of headings such as lot, chamber, product and mass_kg.")
    sheet, top, columns = max(headed, key=lambda each: len(each[2]))
    warnings = [f"{path}: {caution}"] * bool(caution) + _unread(sheet, top, columns, path)
    rows, passed_over = _rows(sheet, top, columns, path)
    if not 0 < len(rows) <= _MOST_ROWS:
        raise InputError(f"{path}: has {len(rows):,} rows under its headings, and must have 1 to {_MOST_ROWS:,}.")
    mark = {"point": ".", "comma": ","}.get(decimal or "") or stock_list_cells.detect_decimal_mark(
        row[key] for row in rows.values() for key in _NUMBERS if key in row
    )
    order = order or stock_list_cells.detect_date_order(
        [row[key] for row in rows.values() for key in _DATES if key in row]
    )
    listed, mistakes = [], []
    for place, cells in rows.items():
        try:
            listed.append(StockListRow(place, _order(cells, columns, zone, order, mark)))
        except InputError as error:
            mistakes.append(f"{place}: {error}")
    raise_if_errors(mistakes)
    if others := sorted({f'"{each.name}"' for each, _, _ in headed if each.name != sheet.name}):
        warnings.append(f'{path}: only the sheet "{sheet.name}" was read, and not {", ".join(others)}.')
    return StockList(listed, [*map(shortened, warnings), *_first_few(passed_over)])


def _rows(
    sheet: tables.Sheet, top: int, columns: dict[str, StockListColumn], path: Path
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Each row's cells, by its place; and warnings. Totals, repeated headings and a footer are passed over."""
    headings, rows, mistakes = sheet.rows[top], {}, []
    last = max(at for at, row in enumerate(sheet.rows) if sum(map(bool, row)) > 1)
    width = len(headings)
    for number, row in enumerate(sheet.rows[top + 1 : last + 1], top + 2):
        cells = {key: row[at] for key, (at, *_) in columns.items() if at < len(row) and row[at] not in ("", "-")}
        says_total = any(map(_TOTAL.match, row)) and not {"lot", "product"} <= cells.keys()
        if not says_total and not cells.keys().isdisjoint(("lot", "product", "kind")) and row != headings:
            rows[f"{path}:{number}"] = cells
            mistakes += [f"{path}:{number}: has more cells than headings. Put numbers with commas in quotes."] * any(
                row[width:]
            )
    raise_if_errors(mistakes)
    footer = [(at, "".join(row)) for at, row in enumerate(sheet.rows[last + 1 :], last + 2) if any(row)]
    return rows, [f'{path}:{number}: "{text}" was passed over.' for number, text in footer]


def _unread(sheet: tables.Sheet, top: int, columns: dict[str, StockListColumn], path: Path) -> list[str]:
    """Raises InputError where a column that could not be read would make the lots wrong."""
    used, place = {column.position for column in columns.values()}, f"{path}:{top + 1}"
    unread = {at: heading for at, heading in enumerate(sheet.rows[top]) if heading and at not in used}
    mistakes = [f'{place}: "{column.heading}" {column.fault}' for column in columns.values() if column.fault]
    for at, heading in unread.items():
        cells = [row[at] for row in sheet.rows[top + 1 : top + 20] if at < len(row) and row[at]]
        if "at" not in columns and not _EXPIRY.search(heading) and stock_list_cells.are_dates(cells):
            mistakes.append(f'{place}: if "{heading}" is when the lots came in, call it "date". If not, take it out.')
    raise_if_errors(mistakes)
    names = ", ".join(f'"{heading}"' for heading in unread.values())
    return [f"{path}: these columns were not read: {names}."] if unread else []


def raise_if_errors(mistakes: list[str]) -> None:
    if mistakes:
        raise InputError("\n".join([*_first_few(mistakes), "Nothing was booked."]))


def _first_few(lines: list[str]) -> list[str]:
    more = [f"And {len(lines) - _MOST_MISTAKES} more."] * (len(lines) > _MOST_MISTAKES)
    return [*map(shortened, lines[:_MOST_MISTAKES]), *more]


def _order(
    cells: dict[str, str], columns: dict[str, StockListColumn], zone: tzinfo, order: DateOrder | None, mark: str | None
) -> AnyOrder:
    kind = cells.get("kind", "in").casefold().removeprefix("book ")
    if kind not in _KINDS:
        raise InputError(f'"{cells["kind"]}" is not an action. Choose from: {", ".join(_KINDS)}.')
    if kind != "in" and "at" not in cells:
        raise InputError(f'"{kind}" needs a date, by which a second load can tell that it has been booked.')
    fields: dict[str, Any] = {}
    # Lists repeat the product and the chamber on every row of a lot.
    for key in cells.keys() & {*_KINDS[kind].model_fields, "weighed_kg"}:
        try:
            fields[key] = _value(key, cells[key], columns[key], zone, order, mark)
        except ValueError as error:
            raise InputError(f"{columns[key].heading}: {error}") from None
    return orders.parse_order(fields | {"kind": kind})


def _value(
    key: str, cell: str, column: StockListColumn, zone: tzinfo, order: DateOrder | None, mark: str | None
) -> Any:
    if key in _DATES:
        moment = stock_list_cells.parse_datetime(cell, order, zone)
        return moment if key == "at" else moment.date()
    if key not in _NUMBERS:
        return None if key == "packaging" and cell.casefold() in ("none", "no", "bare", "loose", "bulk") else str(cell)
    value, unit = stock_list_cells.parse_number(cell, mark)
    if key == "price_per_kg":
        if (per := re.search(r"(?:/|\bper )\s*(.*)", unit)) and per[1] not in KG_PER_UNIT:
            raise ValueError(f'"{cell}" is not a price for a kg, t or lb.')
        return value / (KG_PER_UNIT[per[1]] if per else column.kg_per_unit)
    if key in MASS_KEYS and unit and unit not in KG_PER_UNIT:
        raise ValueError(f'"{cell}" is not in kg, t or lb.')
    return round(value * KG_PER_UNIT.get(unit, column.kg_per_unit), 6) if key in MASS_KEYS else value
