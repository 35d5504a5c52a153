"""The format-independent model of a report: its key figures, paragraphs, tables and charts.

All text is plain text. Each renderer escapes it, so that it is never interpreted as markup or as a formula.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from typing import TypeAlias

Cell: TypeAlias = str | float | datetime | date | time | None
"""A value in a table or key figure. A datetime must have a time zone, and is shown in the report's zone. NaN counts as
None."""

SIMULATED_WARNING = "Simulated data. This report does not describe a real store."


@dataclass(frozen=True)
class Figure:
    """A key figure: one labelled value at the top of a report."""

    label: str
    value: Cell
    unit: str = ""
    decimals: int = 1
    note: str = ""
    flag: str = ""
    """A short label that highlights the figure if it needs attention."""


@dataclass(frozen=True)
class Heading:
    """A section heading, which can start a new printed page."""

    text: str
    starts_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of plain text."""

    text: str


@dataclass(frozen=True)
class Caution:
    """A paragraph that is shown as a warning."""

    text: str


@dataclass(frozen=True)
class Column:
    """The heading, unit and number of decimals of a table column."""

    heading: str
    unit: str = ""
    decimals: int = 1

    @property
    def label(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading


@dataclass(frozen=True)
class Row:
    """A table row, with one cell per column."""

    cells: Sequence[Cell]
    flag: str = ""
    """A short label that highlights the row if it needs attention. A table with flags gets an extra column."""


@dataclass(frozen=True)
class Table:
    """A titled table with an optional total row. If it has no rows, the text `if_empty` is shown instead."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    total: Row | None = None
    if_empty: str = "None."

    def __post_init__(self) -> None:
        if any(len(row.cells) != len(self.columns) for row in self.all_rows):
            raise ValueError(f'A row of "{self.title}" does not have {len(self.columns)} cells.')

    @property
    def all_rows(self) -> list[Row]:
        return [*self.rows, self.total] if self.total else list(self.rows)

    @property
    def has_flags(self) -> bool:
        return any(row.flag for row in self.all_rows)


@dataclass(frozen=True)
class Line:
    """A line in a time chart."""

    label: str
    points: Sequence[tuple[float, float | None]]
    """Seconds since the epoch, and the value. None breaks the line."""


@dataclass(frozen=True)
class Band:
    """A shaded range in a time chart, such as an uncertainty interval."""

    label: str
    points: Sequence[tuple[float, float | None, float | None]]
    """Seconds since the epoch, the lower edge and the upper edge. None breaks the band."""


@dataclass(frozen=True)
class Limit:
    """A labelled horizontal line in a time chart."""

    label: str
    value: float


@dataclass(frozen=True)
class TimeChart:
    """A line chart over time. `start` and `end` are in seconds since the epoch."""

    title: str
    unit: str
    start: float
    end: float
    lines: Sequence[Line]
    band: Band | None = None
    limits: Sequence[Limit] = ()
    counts_days: bool = False
    """The axis shows days since `start`, not dates."""


@dataclass(frozen=True)
class Bar:
    """One bar of a bar chart, with an optional error bar (`interval`) and reference value (`marker`)."""

    label: str
    value: float | None
    interval: tuple[float, float] | None = None
    marker: float | None = None
    flag: str = ""


@dataclass(frozen=True)
class BarChart:
    """A horizontal bar chart. The three labels are the entries of its legend."""

    title: str
    unit: str
    bars: Sequence[Bar]
    decimals: int = 1
    value_label: str = ""
    interval_label: str = ""
    marker_label: str = ""


@dataclass(frozen=True)
class Signature:
    """A block of empty fields in which a person signs the printed report."""

    fields: Sequence[str] = ("Checked by", "Date", "Signature")
    subject: str = ""
    """What is being signed. It is stated because the block may be printed on a separate page."""


Block: TypeAlias = Heading | Paragraph | Caution | Table | TimeChart | BarChart | Signature
"""Only HTML draws charts, so a chart's values should also be in a table."""


@dataclass(frozen=True, kw_only=True)
class Report:
    """A complete report, ready for a renderer: the title, the key figures and the blocks of content in order."""

    title: str
    zone: tzinfo
    is_simulated: bool
    subtitles: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    blocks: Sequence[Block] = ()
