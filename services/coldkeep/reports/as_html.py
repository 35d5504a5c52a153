"""HTML renderer: writes a report as one self-contained page, for the screen or for printing."""

from datetime import date, time

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from coldkeep.reports import cells, charts, content_security_policy
from coldkeep.reports.document import SIMULATED_WARNING, Report, Table

_MAX_UNWRAPPED_LENGTH = 16


def _printable(value: object) -> object:
    return cells.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _column_kinds(table: Table) -> list[str]:
    """Return the CSS class of each column, which sets its alignment and line wrapping."""
    kinds = []
    for position, column in enumerate(table.columns):
        values = [row.cells[position] for row in table.rows]
        if any(isinstance(value, date | time) for value in values):
            kinds.append("short")
        elif column.unit or any(map(cells.is_number, values)):
            kinds.append("number")
        else:
            kinds.append("text" if any(len(str(value)) > _MAX_UNWRAPPED_LENGTH for value in values) else "short")
    return kinds


_ENVIRONMENT = Environment(
    loader=PackageLoader("coldkeep.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_printable,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.filters.update(
    display_text=cells.display_text, column_kinds=_column_kinds, kind=lambda block: type(block).__name__
)


def render(report: Report) -> bytes:
    page = _ENVIRONMENT.get_template("report.html").render(
        report=report,
        charts=charts,
        style=Markup(content_security_policy.STYLE),
        policy=content_security_policy.POLICY,
        simulated=SIMULATED_WARNING,
        flag_heading=cells.FLAG_HEADING,
    )
    return page.encode()
