"""The code that the commands for lots, trials, water and savings share: the data folder, the user, and printing."""

import sqlite3
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from coldkeep.cli import common
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.plant.schema import values
from coldkeep.reports import cells
from coldkeep.reports.document import Figure
from coldkeep.reports.sources import ReportSources
from coldkeep.runtime.errors import InputError
from coldkeep.storage.folder import DataFolder

_Result = TypeVar("_Result")
_Model = TypeVar("_Model", bound=BaseModel)


class FolderSession:
    """One command's access to a site's data folder."""

    def __init__(self, plant_file: Path, data: Path | None, who: str | None = None) -> None:
        self.plant, self.data_folder = common.load_plant(plant_file), common.data_folder(plant_file, data)
        self._who = who

    @property
    def sources(self) -> ReportSources:
        """The folder's databases and its present time. Do not use this inside `write`: it would drop that lock."""
        return ReportSources.of_folder(self.plant, self.data_folder)

    @property
    def who(self) -> str:
        try:
            return values.name(self._who or common.login_name())
        except ValueError as error:
            raise InputError(f"--who: {error}") from None

    def loss_calculation(self) -> LossCalculation:
        return self.sources.loss_calculation()

    def write(self, operation: Callable[[sqlite3.Connection], _Result]) -> _Result:
        """Runs `operation` in one transaction on state.db, which must exist."""
        try:
            with DataFolder(self.sources.state.path.parent) as data, data.state.write_transaction() as connection:
                return operation(connection)
        except sqlite3.Error as error:
            raise InputError(
                f"The data folder {self.data_folder} cannot be written: {error}. Nothing changed."
            ) from None

    def parse_time(self, text: str) -> datetime:
        """Parses an ISO 8601 time. A time without an offset is in the site's time zone."""
        try:
            parsed = datetime.fromisoformat(text.strip())
        except ValueError:
            raise InputError(f'"{text}" is not a time. Write it like 2026-03-01 or 2026-03-01T06:30.') from None
        return parsed.replace(tzinfo=parsed.tzinfo or self.plant.site.zone)

    def local(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.plant.site.zone):%Y-%m-%d %H:%M}"

    def print_figures(self, figures: Iterable[Figure]) -> None:
        for each in figures:
            value = f"{cells.display_text(each.value, each.decimals, self.plant.site.zone)} {each.unit}"
            notes = ", ".join(filter(None, [each.note, each.flag.lower()]))
            print(f"{each.label}: {notes.lower()}" if each.value is None else f"{each.label}: {value} ({notes})")


def validated(model: type[_Model], **fields: Any) -> _Model:
    """Builds an order from options that have the names of its fields. An error names the option."""
    try:
        return model.model_validate({key: value for key, value in fields.items() if value is not None})
    except ValidationError as error:
        problems = (
            f"{str(each['loc'][0]).replace('_', '-')}: {each['msg'].removeprefix('Value error, ').rstrip('.')}."
            for each in error.errors()
        )
        raise InputError("\n".join(problems)) from None
