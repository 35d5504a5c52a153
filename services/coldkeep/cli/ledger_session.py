"""The code that the `coldkeep lots` commands share: the data folder, times in the site's zone, and the output."""

import sqlite3
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import typer
from pydantic import BaseModel

from coldkeep.cli import common
from coldkeep.cli.folder_session import FolderSession
from coldkeep.ledger import booking_transaction, orders
from coldkeep.ledger.booking_transaction import BookingTransaction
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.plant.schema import values
from coldkeep.reports import loss_tables
from coldkeep.runtime.errors import InputError
from coldkeep.status import lots
from coldkeep.storage import folder
from coldkeep.storage.folder import DataFolder

_Result = TypeVar("_Result")


class LedgerSession(FolderSession):
    """One command's access to the ledger: it parses the arguments, books entries and prints the lots."""

    def __init__(self, plant_file: Path, data: Path | None, as_json: bool, who: str | None = None) -> None:
        super().__init__(plant_file, data, who)
        self._as_json = as_json

    def parse_order(self, fields: dict[str, Any]) -> orders.AnyOrder:
        return orders.parse_order(fields | {"at": fields["at"] and self.parse_time(fields["at"])})

    def parse_changes(self, pairs: list[str]) -> dict[str, Any]:
        """Parses the KEY=VALUE arguments of `lots correct`. An empty value becomes None, which removes the key."""
        changes: dict[str, Any] = {}
        for pair in pairs:
            key, is_pair, text = pair.partition("=")
            if not is_pair:
                raise InputError(f'"{pair}" is not KEY=VALUE. Write it like mass_kg=1200.')
            key = key.lstrip("-").replace("-", "_")
            try:
                is_number = key.endswith(("_kg", "_m3_h_t"))
                changes[key] = None if not text else values.number(text) if is_number else text
            except ValueError as error:
                raise InputError(f"{key}: {error}") from None
        return changes | ({"at": self.parse_time(changes["at"])} if changes.get("at") else {})

    def book(self, operation: Callable[[BookingTransaction], _Result], *, may_create: bool = False) -> _Result:
        """Runs `operation` in one booking transaction. With `may_create`, the data folder need not exist yet."""
        who = self.who
        is_new_folder = may_create and not (self.data_folder / folder.STATE_FILE).exists()
        now = time.time() if is_new_folder else self.sources.now
        try:
            with (
                DataFolder(self.data_folder) as data,
                booking_transaction.open_transaction(data.state, self.plant, who, now) as booking,
            ):
                return operation(booking)
        except sqlite3.Error as error:
            raise InputError(
                f"The data folder {self.data_folder} cannot be written: {error}. Nothing was booked."
            ) from None

    def book_and_print(
        self, operation: Callable[[BookingTransaction], JournalEntry], *, may_create: bool = False
    ) -> None:
        """Books one entry and prints the lots that it affects. Exits with status 1 if the entry is queried."""
        entry = self.book(operation, may_create=may_create)
        calculation = self.loss_calculation()
        statements = calculation.statements(calculation.inventory.lots_affected_by(entry))
        if not self._as_json:
            print(f"Booked as entry {entry.id}.\n")
        self.print_statements(lots.booked_view(entry, calculation.inventory.journal, statements), statements)
        if any(query.entry == entry.id for each in statements for query in each.queries):
            raise typer.Exit(1)

    def print_statements(self, json_view: BaseModel, statements: Sequence[LotStatement]) -> None:
        """Prints `json_view` if --json was given, and otherwise the statements as tables."""
        if self._as_json:
            print(json_view.model_dump_json())
            return
        site = self.plant.site
        tables = (
            loss_tables.stock(statements),
            loss_tables.losses(statements, site.currency),
            loss_tables.forecasts(statements, site.currency),
        )
        for number, table in enumerate([table for table in tables if table.rows] or tables[:1]):
            print(end="\n" * (number > 0))
            common.print_table(table, site.zone)
        for line in loss_tables.queried_weighings(statements):
            print(f"Queried: {line}")
