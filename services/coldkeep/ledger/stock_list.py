"""The reader that turns a stock list (a CSV file or a workbook) into orders."""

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

_DATE_KEYS = ("at", "planned_exit")
_TOTAL = re.compile(r"(?i)((sub|grand) ?)?total|sum\b")
_EXPIRY = re.compile(r"(?i)best|expir|use by|bbd|until|exit")
_NUMBER_KEYS = (*MASS_KEYS, "price_per_kg", "airflow_m3_h_t")
_KINDS: dict[str, type[AnyOrder]] = {
    "in": orders.In,
    "move": orders.Move,
    "split": orders.Split,
    "weigh": orders.Weigh,
    "out": orders.Out,
}
_MAX_ROWS, _MAX_MESSAGES, _HEADING_SEARCH_ROWS = 5000, 20, 30


class StockListRow(NamedTuple):
    """One row of a stock list as an order. `place` is its location, as `file:line`."""

    place: str
    order: AnyOrder


@dataclass(frozen=True)
class StockList:
    """A parsed stock list: its rows, and the warnings from reading it."""

    rows: list[StockListRow]
    warnings: list[str]


def read(
    content: bytes, path: Path, zone: tzinfo, order: DateOrder | None = None, decimal: str | None = None
) -> StockList:
    """Parses a stock list. Raises InputError with the errors of all rows.

    The date order and the decimal mark are detected from the list unless `order` and `decimal` give them.
    """
    sheets, encoding_warning = tables.sheets_of(content, path, stock_list_cells.as_text)
    candidates = [
        (sheet, index, match_columns(row))
        for sheet in sheets
        for index, row in enumerate(sheet.rows[:_HEADING_SEARCH_ROWS])
    ]
    if not (candidates := [each for each in candidates if "lot" in each[2] and len(each[2]) > 1]):
        raise InputError(f"{path}: has no row of headings such as lot, chamber, product and mass_kg.")
    sheet, heading_index, columns = max(candidates, key=lambda each: len(each[2]))
    warnings = [f"{path}: {encoding_warning}"] * bool(encoding_warning) + _check_columns(
        sheet, heading_index, columns, path
    )
    rows, footer_warnings = _data_rows(sheet, heading_index, columns, path)
    if not 0 < len(rows) <= _MAX_ROWS:
        raise InputError(f"{path}: has {len(rows):,} rows under its headings, and must have 1 to {_MAX_ROWS:,}.")
    decimal_mark = {"point": ".", "comma": ","}.get(decimal or "") or stock_list_cells.detect_decimal_mark(
        row[key] for row in rows.values() for key in _NUMBER_KEYS if key in row
    )
    order = order or stock_list_cells.detect_date_order(
        [row[key] for row in rows.values() for key in _DATE_KEYS if key in row]
    )
    parsed_rows, errors = [], []
    for place, cells in rows.items():
        try:
            parsed_rows.append(StockListRow(place, _parse_row(cells, columns, zone, order, decimal_mark)))
        except InputError as error:
            errors.append(f"{place}: {error}")
    raise_if_errors(errors)
    if others := sorted({f'"{each.name}"' for each, _, _ in candidates if each.name != sheet.name}):
        warnings.append(f'{path}: only the sheet "{sheet.name}" was read, and not {", ".join(others)}.')
    return StockList(parsed_rows, [*map(shortened, warnings), *_limit_messages(footer_warnings)])


def _data_rows(
    sheet: tables.Sheet, heading_index: int, columns: dict[str, StockListColumn], path: Path
) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Returns each row's cells by location, and warnings. Totals, repeated headings and a footer are skipped."""
    headings, rows, errors = sheet.rows[heading_index], {}, []
    last = max(index for index, row in enumerate(sheet.rows) if sum(map(bool, row)) > 1)
    width = len(headings)
    for number, row in enumerate(sheet.rows[heading_index + 1 : last + 1], heading_index + 2):
        cells = {
            key: row[index] for key, (index, *_) in columns.items() if index < len(row) and row[index] not in ("", "-")
        }
        is_total = any(map(_TOTAL.match, row)) and not {"lot", "product"} <= cells.keys()
        if not is_total and not cells.keys().isdisjoint(("lot", "product", "kind")) and row != headings:
            rows[f"{path}:{number}"] = cells
            message = f"{path}:{number}: has more cells than headings. Put numbers with commas in quotes."
            errors += [message] * any(row[width:])
    raise_if_errors(errors)
    footer = [(index, "".join(row)) for index, row in enumerate(sheet.rows[last + 1 :], last + 2) if any(row)]
    return rows, [f'{path}:{number}: "{text}" was skipped.' for number, text in footer]


def _check_columns(
    sheet: tables.Sheet, heading_index: int, columns: dict[str, StockListColumn], path: Path
) -> list[str]:
    """Returns a warning about unused columns. Raises InputError if an unreadable column would make the lots wrong."""
    used, place = {column.position for column in columns.values()}, f"{path}:{heading_index + 1}"
    unread = {
        index: heading for index, heading in enumerate(sheet.rows[heading_index]) if heading and index not in used
    }
    errors = [f'{place}: "{column.heading}" {column.fault}' for column in columns.values() if column.fault]
    for index, heading in unread.items():
        cells = [
            row[index] for row in sheet.rows[heading_index + 1 : heading_index + 20] if index < len(row) and row[index]
        ]
        if "at" not in columns and not _EXPIRY.search(heading) and stock_list_cells.are_dates(cells):
            errors.append(
                f'{place}: if "{heading}" is the date when the lots came in, rename the column to "date". '
                "If not, remove the column."
            )
    raise_if_errors(errors)
    names = ", ".join(f'"{heading}"' for heading in unread.values())
    return [f"{path}: these columns were not read: {names}."] if unread else []


def raise_if_errors(errors: list[str]) -> None:
    """Raises one InputError that lists the errors, if there are any."""
    if errors:
        raise InputError("\n".join([*_limit_messages(errors), "Nothing was booked."]))


def _limit_messages(lines: list[str]) -> list[str]:
    more = [f"And {len(lines) - _MAX_MESSAGES} more."] * (len(lines) > _MAX_MESSAGES)
    return [*map(shortened, lines[:_MAX_MESSAGES]), *more]


def _parse_row(
    cells: dict[str, str],
    columns: dict[str, StockListColumn],
    zone: tzinfo,
    order: DateOrder | None,
    decimal_mark: str | None,
) -> AnyOrder:
    kind = cells.get("kind", "in").casefold().removeprefix("book ")
    if kind not in _KINDS:
        raise InputError(f'"{cells["kind"]}" is not an action. Choose from: {", ".join(_KINDS)}.')
    if kind != "in" and "at" not in cells:
        raise InputError(f'"{kind}" needs a date, so that a second load of the list does not book the row again.')
    fields: dict[str, Any] = {}
    # Lists repeat the product and the chamber on every row of a lot.
    for key in cells.keys() & {*_KINDS[kind].model_fields, "weighed_kg"}:
        try:
            fields[key] = _parse_cell(key, cells[key], columns[key], zone, order, decimal_mark)
        except ValueError as error:
            raise InputError(f"{columns[key].heading}: {error}") from None
    return orders.parse_order(fields | {"kind": kind})


def _parse_cell(
    key: str, cell: str, column: StockListColumn, zone: tzinfo, order: DateOrder | None, decimal_mark: str | None
) -> Any:
    if key in _DATE_KEYS:
        moment = stock_list_cells.parse_datetime(cell, order, zone)
        return moment if key == "at" else moment.date()
    if key not in _NUMBER_KEYS:
        return None if key == "packaging" and cell.casefold() in ("none", "no", "bare", "loose", "bulk") else str(cell)
    value, unit = stock_list_cells.parse_number(cell, decimal_mark)
    if key == "price_per_kg":
        if (per := re.search(r"(?:/|\bper )\s*(.*)", unit)) and per[1] not in KG_PER_UNIT:
            raise ValueError(f'"{cell}" is not a price per kg, t or lb.')
        return value / (KG_PER_UNIT[per[1]] if per else column.kg_per_unit)
    if key in MASS_KEYS and unit and unit not in KG_PER_UNIT:
        raise ValueError(f'"{cell}" is not in kg, t or lb.')
    return round(value * KG_PER_UNIT.get(unit, column.kg_per_unit), 6) if key in MASS_KEYS else value
