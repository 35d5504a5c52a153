"""The options that the commands share for reading data logger exports: one for each field of `ReaderOptions`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from coldkeep.loggers.log import ReaderOptions


def _text_option(name: str, metavar: str, help_text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, metavar=metavar, help=help_text)
    return option


Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Data logger exports, all from one room.", readable=False)
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option("--date-order", help="The order of day, month and year."),
]
TemperatureUnit = Annotated[str | None, _text_option("--temperature-unit", "C|F|K", "The unit of the temperatures.")]
TimeColumn = Annotated[
    str | None,
    _text_option(
        "--time-column", "COLUMN", "The time column: a heading, or a number from 1. Write DATE+TIME for two columns."
    ),
]
TemperatureColumn = Annotated[
    str | None,
    _text_option(
        "--temperature-column", "COLUMN", "The temperature column: a heading, a part of it, or a number from 1."
    ),
]
HumidityColumn = Annotated[
    str | None,
    _text_option("--humidity-column", "COLUMN", "The humidity column: a heading, a part of it, or a number from 1."),
]
Sensor = Annotated[
    str | None, _text_option("--sensor", "NAME", "The sensor to read, if a file has rows from several sensors.")
]
Sheet = Annotated[str | None, _text_option("--sheet", "NAME", "The sheet to read from a workbook.")]
Encoding = Annotated[str | None, _text_option("--encoding", "NAME", "The text encoding, such as cp1250.")]
Timezone = Annotated[
    str | None,
    _text_option("--timezone", "ZONE", "The time zone if the file states none, such as Europe/Kyiv or +02:00."),
]


def from_arguments(arguments: dict[str, Any]) -> "ReaderOptions":
    """Picks the reader's options from a command's `locals()`. Each parameter is named after its field."""
    from dataclasses import fields

    from coldkeep.loggers.log import ReaderOptions

    return ReaderOptions(**{field.name: arguments[field.name] for field in fields(ReaderOptions)})
