"""What the ledger's commands share: the data folder, times in the site's zone, and their output."""

import sqlite3
import time
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import typer
from pydantic import BaseModel

from coldkeep.cli import common
from coldkeep.ledger import booking_transaction, orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.plant.schema import values
from coldkeep.reports import loss_tables
from coldkeep.reports.sources import ReportSources
from coldkeep.runtime.errors import InputError
from coldkeep.status import lots
from coldkeep.storage import folder
from coldkeep.storage.folder import DataFolder

_Result = TypeVar("_Result")


class LedgerSession:
    def __init__(self, plant_file: Path, data: Path | None, as_json: bool, who: str | None = None) -> None:
        self.plant, self._path = common.load_plant(plant_file), common.data_folder(plant_file, data)
        self._as_json, self._who = as_json, who

    def parse_order(self, fields: dict[str, Any]) -> orders.AnyOrder:
        return orders.parse_order(fields | {"at": fields["at"] and self._moment(fields["at"])})

    def parse_changes(self, pairs: list[str]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for pair in pairs:
            key, is_pair, text = pair.partition("=")
            if not is_pair:
                raise InputError(f'"{pair}" is not KEY=VALUE. Write it like mass_kg=1200.')
            key = key.lstrip("-").replace("-", "_")
            try:
                is_number = key.endswith(("_kg", "_m3_h_t"))
                found[key] = None if not text else values.number(text) if is_number else text
            except ValueError as error:
                raise InputError(f"{key}: {error}") from None
        return found | ({"at": self._moment(found["at"])} if found.get("at") else {})

    def loss_calculation(self) -> LossCalculation:
        sources = ReportSources.of_folder(self.plant, self._path)
        return LossCalculation.from_database(sources.state.reading, self.plant, sources.now)

    def book(self, work: Callable[[BookingTransaction], _Result], *, may_be_first: bool = False) -> _Result:
        try:
            who = values.name(self._who or common.login_name())
        except ValueError as error:
            raise InputError(f"--who: {error}") from None
        is_first = may_be_first and not (self._path / folder.STATE_FILE).exists()
        now = time.time() if is_first else ReportSources.of_folder(self.plant, self._path).now
        try:
            with (
                DataFolder(self._path) as data,
                booking_transaction.open_transaction(data.state, self.plant, who, now) as opened,
            ):
                return work(opened)
        except sqlite3.Error as error:
            raise InputError(f"The data folder {self._path} cannot be written: {error}. Nothing was booked.") from None

    def book_and_print(self, work: Callable[[BookingTransaction], JournalEntry], *, may_be_first: bool = False) -> None:
        entry, reckoning = self.book(work, may_be_first=may_be_first), self.loss_calculation()
        found = reckoning.statements(reckoning.inventory.lots_affected_by(entry))
        if not self._as_json:
            print(f"Booked as entry {entry.id}.\n")
        self.print_statements(lots.booked_view(entry, reckoning.inventory.journal, found), found)
        if any(query.entry == entry.id for each in found for query in each.queries):
            raise typer.Exit(1)

    def print_statements(self, answer: BaseModel, found: Sequence[LotStatement]) -> None:
        if self._as_json:
            print(answer.model_dump_json())
            return
        site = self.plant.site
        tables = (
            loss_tables.stock(found),
            loss_tables.losses(found, site.currency),
            loss_tables.forecasts(found, site.currency),
        )
        for number, table in enumerate([table for table in tables if table.rows] or tables[:1]):
            print(end="\n" * (number > 0))
            common.print_table(table, site.zone)
        for line in loss_tables.queried_weighings(found):
            print(f"Queried: {line}")

    def _moment(self, text: str) -> datetime:
        try:
            moment = datetime.fromisoformat(text.strip())
        except ValueError:
            raise InputError(f'"{text}" is not a time. Write it like 2026-03-01 or 2026-03-01T06:30.') from None
        return moment.replace(tzinfo=moment.tzinfo or self.plant.site.zone)
