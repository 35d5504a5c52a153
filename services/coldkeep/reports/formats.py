"""Picks a report's renderer."""

from enum import StrEnum
from pathlib import Path

from coldkeep.reports.document import Report
from coldkeep.runtime.errors import InputError


class Format(StrEnum):
    HTML = "html"
    CSV = "csv"
    XLSX = "xlsx"

    @classmethod
    def of_file(cls, path: Path) -> "Format":
        try:
            return cls(path.suffix.lower().removeprefix("."))
        except ValueError:
            raise InputError(f"{path} must end in .html, .csv or .xlsx, which chooses the format.") from None

    @property
    def media_type(self) -> str:
        return {
            Format.HTML: "text/html; charset=utf-8",
            Format.CSV: "text/csv; charset=utf-8",
            Format.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        }[self]


def render(report: Report, form: Format | Path) -> bytes:
    """A path stands for the format of its suffix."""
    # A service that is never asked for a workbook should not carry its library.
    match Format.of_file(form) if isinstance(form, Path) else Format(form):
        case Format.HTML:
            from coldkeep.reports import as_html

            return as_html.render(report)
        case Format.CSV:
            from coldkeep.reports import as_csv

            return as_csv.render(report)
        case Format.XLSX:
            from coldkeep.reports import as_xlsx

            return as_xlsx.render(report)
