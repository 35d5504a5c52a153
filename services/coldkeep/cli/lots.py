"""The ledger's commands. They work whether or not the service runs, which sees an entry within seconds."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from coldkeep.cli import common, logger_options
from coldkeep.cli.common import DataOption, JsonFlag, PlantFile
from coldkeep.runtime.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Book lots, and see what they have lost.", rich_markup_mode=None)

LotName = Annotated[str, typer.Argument(metavar="LOT")]
EntryId = Annotated[int, typer.Argument(metavar="ENTRY", help='Its number, which "coldkeep lots trail" shows.')]
At = Annotated[
    str | None, typer.Option(metavar="TIME", help="By default now. In the site's zone unless it has an offset.")
]
Note = Annotated[str | None, typer.Option(metavar="TEXT")]
Who = Annotated[str | None, typer.Option(metavar="NAME", help="For the trail; by default your login.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept in the trail.")]
Chamber = Annotated[str, typer.Option(metavar="NAME")]
PlannedExit = Annotated[str | None, typer.Option(metavar="DATE", help="The day that the forecast is made for.")]
ScaleError = Annotated[float | None, typer.Option(metavar="N", help="How far the scale may be off; by default 0.02 %.")]


def _book(kind: str, given: dict[str, Any]) -> None:
    """`given` are a command's arguments, which are named after the entry's fields."""
    from coldkeep.cli.ledger_session import LedgerSession

    desk = LedgerSession(given.pop("plant_file"), given.pop("data"), given.pop("as_json"), given.pop("who"))
    order = desk.parse_order({"kind": kind, **given})
    desk.book_and_print(lambda booking: booking.add(order), may_be_first=kind == "in")


@app.command("in")
def book_in(
    plant_file: PlantFile,
    lot: LotName,
    chamber: Chamber,
    product: Annotated[str, typer.Option(metavar="NAME", help='"coldkeep products" lists them.')],
    mass_kg: Annotated[float, typer.Option(metavar="N", help="Without packaging and pallets.")],
    packaging: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    price_per_kg: Annotated[float | None, typer.Option(metavar="N")] = None,
    airflow_m3_h_t: Annotated[
        float | None, typer.Option("--airflow", metavar="N", help="For a pile, in m3/h a tonne.")
    ] = None,
    planned_exit: PlannedExit = None,
    at: At = None,
    note: Note = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Book a lot in."""
    _book("in", locals())


@app.command()
def move(
    plant_file: PlantFile,
    lot: LotName,
    chamber: Chamber,
    at: At = None,
    note: Note = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Move a whole lot to another chamber."""
    _book("move", locals())


@app.command()
def split(
    plant_file: PlantFile,
    lot: LotName,
    into: Annotated[str, typer.Option(metavar="NAME", help="The new lot.")],
    mass_kg: Annotated[float, typer.Option(metavar="N", help="As it was booked in.")],
    chamber: Annotated[str | None, typer.Option(metavar="NAME", help="Where it goes, if not the same.")] = None,
    planned_exit: PlannedExit = None,
    at: At = None,
    note: Note = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a new lot of a part of one. It takes its share of the loss so far."""
    _book("split", locals())


@app.command()
def weigh(
    plant_file: PlantFile,
    lot: LotName,
    weighed_kg: Annotated[float, typer.Option(metavar="N", help="All that is in store, or the sample.")],
    sample: Annotated[str | None, typer.Option(metavar="NAME", help="A marked part, such as one pallet.")] = None,
    is_new: Annotated[bool, typer.Option("--new", help="The sample has been replaced or topped up.")] = False,
    error_kg: ScaleError = None,
    at: At = None,
    note: Note = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Give a weighing. The exit status is 1 if it is queried."""
    _book("weigh", locals())


@app.command("out")
def book_out(
    plant_file: PlantFile,
    lot: LotName,
    mass_kg: Annotated[
        float | None, typer.Option(metavar="N", help="As booked in; by default all that is left.")
    ] = None,
    weighed_kg: Annotated[float | None, typer.Option(metavar="N", help="What it weighed as it left.")] = None,
    error_kg: ScaleError = None,
    at: At = None,
    note: Note = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Book out a lot, or a part of it."""
    _book("out", locals())


@app.command()
def correct(
    plant_file: PlantFile,
    entry: EntryId,
    changes: Annotated[
        list[str], typer.Argument(metavar="KEY=VALUE...", help="Such as mass_kg=1200, or confirmed=yes.")
    ],
    reason: Reason,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Replace an entry by a corrected one. Both are kept."""
    from coldkeep.cli.ledger_session import LedgerSession

    desk = LedgerSession(plant_file, data, as_json, who)
    fields = desk.parse_changes(changes)
    desk.book_and_print(lambda booking: booking.correct(entry, fields, reason))


@app.command()
def cancel(
    plant_file: PlantFile,
    entry: EntryId,
    reason: Reason,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Cancel an entry. It stays in the trail."""
    from coldkeep.cli.ledger_session import LedgerSession

    LedgerSession(plant_file, data, as_json, who).book_and_print(lambda booking: booking.cancel(entry, reason))


@app.command()
def load(
    plant_file: PlantFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV or .xlsx, with a row of headings.", readable=False)],
    date_order: logger_options.DateOrder = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")] = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Book all the rows of a stock list, or none. Rows that have been booked before are skipped."""
    from coldkeep.cli.ledger_session import LedgerSession
    from coldkeep.files import text
    from coldkeep.ledger import stock_list, stock_list_booking

    desk = LedgerSession(plant_file, data, as_json, who)
    stock = stock_list.read(text.read_bytes(file), file, desk.plant.site.zone, date_order, decimal)
    common.print_results(
        desk.book(lambda booking: stock_list_booking.book(booking, stock), may_be_first=True)._asdict(), as_json
    )


@app.command("list")
def list_lots(
    plant_file: PlantFile,
    every: Annotated[bool, typer.Option("--all", help="Those that have left, too.")] = False,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """The lots in store, with their losses and forecasts."""
    from coldkeep.cli.ledger_session import LedgerSession
    from coldkeep.status.lots import Lots, lot_view

    reckoning = (desk := LedgerSession(plant_file, data, as_json)).loss_calculation()
    found = reckoning.statements(reckoning.inventory.lots if every else reckoning.inventory.in_store.values())
    desk.print_statements(Lots(lots=[lot_view(each) for each in found]), found)


@app.command()
def trail(
    plant_file: PlantFile,
    lot: Annotated[str | None, typer.Argument(metavar="[LOT]", help="By default, all.")] = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Every entry as it was made, with its corrections."""
    from coldkeep.cli.ledger_session import LedgerSession
    from coldkeep.reports import loss_tables
    from coldkeep.status.lots import Entries, entry_views

    books = (desk := LedgerSession(plant_file, data, as_json)).loss_calculation().inventory
    if not (shown := books.journal if lot is None else books.audit_trail_of(lot)) and lot is not None:
        raise InputError(f'No entry names a lot "{lot}".')
    if as_json:
        print(Entries(entries=entry_views(shown, books.journal)).model_dump_json())
    else:
        common.print_table(loss_tables.audit_trail("Entries", shown, books.journal), desk.plant.site.zone)
