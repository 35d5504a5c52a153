"""Options of the commands that read loggers' exports. Each is named after its field of loggers.log.Options."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

if TYPE_CHECKING:
    from coldkeep.loggers.log import ReaderOptions

_PANEL = "If an export leaves a doubt"


def _text_option(name: str, metavar: str, purpose: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(name, metavar=metavar, help=purpose, rich_help_panel=_PANEL)
    return option


Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Exports of one room.", readable=False)]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option("--date-order", help="The order of day, month and year.", rich_help_panel=_PANEL),
]
TemperatureUnit = Annotated[str | None, _text_option("--temperature-unit", "C|F|K", "The temperature's unit.")]
TimeColumn = Annotated[
    str | None, _text_option("--time-column", "COLUMN", "A heading, or a number from 1; DATE+TIME for two columns.")
]
TemperatureColumn = Annotated[
    str | None, _text_option("--temperature-column", "COLUMN", "A heading, a part of one, or a number from 1.")
]
HumidityColumn = Annotated[
    str | None, _text_option("--humidity-column", "COLUMN", "A heading, a part of one, or a number from 1.")
]
Sensor = Annotated[str | None, _text_option("--sensor", "NAME", "Whose rows to read, if several sensors share a file.")]
Sheet = Annotated[str | None, _text_option("--sheet", "NAME", "The workbook's sheet.")]
Encoding = Annotated[str | None, _text_option("--encoding", "NAME", "The text's encoding, such as cp1250.")]
Timezone = Annotated[
    str | None,
    _text_option("--timezone", "ZONE", "The zone of a clock that states none, such as Europe/Kyiv or +02:00."),
]


def from_arguments(arguments: dict[str, Any]) -> "ReaderOptions":
    from dataclasses import fields

    from coldkeep.loggers.log import ReaderOptions

    return ReaderOptions(**{field.name: arguments[field.name] for field in fields(ReaderOptions)})
