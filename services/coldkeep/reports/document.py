"""What a report says, apart from how it looks. All its text is plain, and each renderer keeps it so."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from typing import TypeAlias

Cell: TypeAlias = str | float | datetime | date | time | None
"""A datetime carries a zone, and is shown in the report's. NaN counts as None."""

SIMULATED_WARNING = "Simulated data. This report describes no real store."


@dataclass(frozen=True)
class Figure:
    label: str
    value: Cell
    unit: str = ""
    decimals: int = 1
    note: str = ""
    flag: str = ""
    """A word or two, if it needs a person."""


@dataclass(frozen=True)
class Heading:
    text: str
    starts_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Caution:
    """A paragraph that is shown as a warning."""

    text: str


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str = ""
    decimals: int = 1

    @property
    def label(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell]
    flag: str = ""
    """A word or two, if it needs a person. A table with flags gains a column for them."""


@dataclass(frozen=True)
class Table:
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
    label: str
    points: Sequence[tuple[float, float | None]]
    """Seconds since the epoch, and the value. None breaks the line."""


@dataclass(frozen=True)
class Band:
    label: str
    points: Sequence[tuple[float, float | None, float | None]]
    """Seconds since the epoch, the lower edge and the upper. None breaks the band."""


@dataclass(frozen=True)
class Limit:
    label: str
    value: float


@dataclass(frozen=True)
class TimeChart:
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
    label: str
    value: float | None
    interval: tuple[float, float] | None = None
    marker: float | None = None
    flag: str = ""


@dataclass(frozen=True)
class BarChart:
    title: str
    unit: str
    bars: Sequence[Bar]
    decimals: int = 1
    value_label: str = ""
    interval_label: str = ""
    marker_label: str = ""


@dataclass(frozen=True)
class Signature:
    fields: Sequence[str] = ("Checked by", "Date", "Signature")
    subject: str = ""
    """What is signed, since the line may be printed on a page of its own."""


Block: TypeAlias = Heading | Paragraph | Caution | Table | TimeChart | BarChart | Signature
"""Only HTML draws charts, so their figures belong in a table too."""


@dataclass(frozen=True, kw_only=True)
class Report:
    title: str
    zone: tzinfo
    is_simulated: bool
    subtitles: Sequence[str] = ()
    figures: Sequence[Figure] = ()
    blocks: Sequence[Block] = ()
