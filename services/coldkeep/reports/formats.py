"""The output formats of reports, and selection of the renderer for a format."""

from enum import StrEnum
from pathlib import Path

from coldkeep.reports.document import Report
from coldkeep.runtime.errors import InputError


class Format(StrEnum):
    """The file format of a report."""

    HTML = "html"
    CSV = "csv"
    XLSX = "xlsx"

    @classmethod
    def of_file(cls, path: Path) -> "Format":
        """Return the format that the file's suffix selects."""
        try:
            return cls(path.suffix.lower().removeprefix("."))
        except ValueError:
            raise InputError(f"{path} must end in .html, .csv or .xlsx. The suffix selects the format.") from None

    @property
    def media_type(self) -> str:
        return {
            Format.HTML: "text/html; charset=utf-8",
            Format.CSV: "text/csv; charset=utf-8",
            Format.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        }[self]


def render(report: Report, output_format: Format | Path) -> bytes:
    """Render a report in a format, or in the format that the suffix of a path selects."""
    # The imports are lazy, so that a service that never makes a workbook does not load openpyxl.
    match Format.of_file(output_format) if isinstance(output_format, Path) else Format(output_format):
        case Format.HTML:
            from coldkeep.reports import as_html

            return as_html.render(report)
        case Format.CSV:
            from coldkeep.reports import as_csv

            return as_csv.render(report)
        case Format.XLSX:
            from coldkeep.reports import as_xlsx

            return as_xlsx.render(report)
