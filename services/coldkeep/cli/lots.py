"""The `coldkeep lots` commands: bookings in the ledger, and lists of lots and entries.

The commands work whether the service is running or stopped. A running service sees a new entry within seconds.
"""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from coldkeep.cli import common, logger_options
from coldkeep.cli.common import DataOption, JsonFlag, PlantFile
from coldkeep.runtime.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    help="Book lots in and out, and show their weight loss.\n\nThe service may be running or stopped.",
    rich_markup_mode=None,
)

LotName = Annotated[str, typer.Argument(metavar="LOT", help="The name of the lot.")]
EntryId = Annotated[int, typer.Argument(metavar="ENTRY", help='The entry number, from "coldkeep lots trail".')]
At = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="When it happened, in the site's time zone unless it has an offset. By default, now."
    ),
]
Note = Annotated[str | None, typer.Option(metavar="TEXT", help="A note to keep with the entry.")]
Who = Annotated[str | None, typer.Option(metavar="NAME", help="Your name for the audit trail. By default, your login.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="The reason, which is kept in the audit trail.")]
Chamber = Annotated[str, typer.Option(metavar="NAME", help="The chamber that the lot goes into.")]
PlannedExit = Annotated[str | None, typer.Option(metavar="DATE", help="The planned exit date, for the loss forecast.")]
ScaleError = Annotated[
    float | None, typer.Option(metavar="N", help="The possible error of the scale. By default, 0.02 % of the mass.")
]


def _book(kind: str, arguments: dict[str, Any]) -> None:
    """Books one entry from a command's `locals()`. The command's parameters are named after the entry's fields."""
    from coldkeep.cli.ledger_session import LedgerSession

    session = LedgerSession(
        arguments.pop("plant_file"), arguments.pop("data"), arguments.pop("as_json"), arguments.pop("who")
    )
    order = session.parse_order({"kind": kind, **arguments})
    session.book_and_print(lambda booking: booking.add(order), may_create=kind == "in")


@app.command("in")
def book_in(
    plant_file: PlantFile,
    lot: LotName,
    chamber: Chamber,
    product: Annotated[str, typer.Option(metavar="NAME", help='The product. "coldkeep products" lists them.')],
    mass_kg: Annotated[float, typer.Option(metavar="N", help="The net mass, without packaging and pallets.")],
    packaging: Annotated[str | None, typer.Option(metavar="NAME", help="The packaging. By default, none.")] = None,
    price_per_kg: Annotated[
        float | None, typer.Option(metavar="N", help="The price, to show the loss in money.")
    ] = None,
    airflow_m3_h_t: Annotated[
        float | None,
        typer.Option("--airflow", metavar="N", help="The airflow through a ventilated pile, in m3/h per tonne."),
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
    into: Annotated[str, typer.Option(metavar="NAME", help="The name of the new lot.")],
    mass_kg: Annotated[float, typer.Option(metavar="N", help="The mass of the part, as it was booked in.")],
    chamber: Annotated[
        str | None, typer.Option(metavar="NAME", help="The chamber of the new lot. By default, the same chamber.")
    ] = None,
    planned_exit: PlannedExit = None,
    at: At = None,
    note: Note = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a new lot from a part of a lot.

    The new lot takes its share of the loss so far.
    """
    _book("split", locals())


@app.command()
def weigh(
    plant_file: PlantFile,
    lot: LotName,
    weighed_kg: Annotated[
        float, typer.Option(metavar="N", help="The weighed mass of all of the lot in store, or of the sample.")
    ],
    sample: Annotated[
        str | None, typer.Option(metavar="NAME", help="A marked part of the lot, such as one pallet.")
    ] = None,
    is_new: Annotated[bool, typer.Option("--new", help="The sample has been replaced or refilled.")] = False,
    error_kg: ScaleError = None,
    at: At = None,
    note: Note = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Record a weighing.

    The exit status is 1 if the weighing is queried (marked as implausible).
    """
    _book("weigh", locals())


@app.command("out")
def book_out(
    plant_file: PlantFile,
    lot: LotName,
    mass_kg: Annotated[
        float | None,
        typer.Option(metavar="N", help="The mass that leaves, as it was booked in. By default, all that is left."),
    ] = None,
    weighed_kg: Annotated[
        float | None, typer.Option(metavar="N", help="The weighed mass of the goods that leave.")
    ] = None,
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
        list[str], typer.Argument(metavar="KEY=VALUE", help="The new values, such as mass_kg=1200 or confirmed=yes.")
    ],
    reason: Reason,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Replace an entry with a corrected entry.

    Both entries stay in the audit trail.
    """
    from coldkeep.cli.ledger_session import LedgerSession

    session = LedgerSession(plant_file, data, as_json, who)
    fields = session.parse_changes(changes)
    session.book_and_print(lambda booking: booking.correct(entry, fields, reason))


@app.command()
def cancel(
    plant_file: PlantFile,
    entry: EntryId,
    reason: Reason,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Cancel an entry.

    The entry stays in the audit trail.
    """
    from coldkeep.cli.ledger_session import LedgerSession

    LedgerSession(plant_file, data, as_json, who).book_and_print(lambda booking: booking.cancel(entry, reason))


@app.command()
def load(
    plant_file: PlantFile,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV or .xlsx file with a row of headings.", readable=False)
    ],
    date_order: logger_options.DateOrder = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")] = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Book the rows of a stock list.

    Either all rows are booked, or no row is. Rows that were booked before are skipped.
    """
    from coldkeep.cli.ledger_session import LedgerSession
    from coldkeep.files import text
    from coldkeep.ledger import stock_list, stock_list_booking

    session = LedgerSession(plant_file, data, as_json, who)
    stock = stock_list.read(text.read_bytes(file), file, session.plant.site.zone, date_order, decimal)
    common.print_results(
        session.book(lambda booking: stock_list_booking.book(booking, stock), may_create=True)._asdict(), as_json
    )


@app.command("list")
def list_lots(
    plant_file: PlantFile,
    every: Annotated[bool, typer.Option("--all", help="Also list the lots that have left the store.")] = False,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """List the lots in store, with their losses and forecasts."""
    from coldkeep.cli.ledger_session import LedgerSession
    from coldkeep.status.lots import Lots, lot_view

    session = LedgerSession(plant_file, data, as_json)
    calculation = session.loss_calculation()
    statements = calculation.statements(
        calculation.inventory.lots if every else calculation.inventory.in_store.values()
    )
    session.print_statements(Lots(lots=[lot_view(each) for each in statements]), statements)


@app.command()
def trail(
    plant_file: PlantFile,
    lot: Annotated[str | None, typer.Argument(metavar="LOT", help="The lot to show. By default, all lots.")] = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the audit trail: every entry, with its corrections."""
    from coldkeep.cli.ledger_session import LedgerSession
    from coldkeep.reports import loss_tables
    from coldkeep.status.lots import Entries, entry_views

    session = LedgerSession(plant_file, data, as_json)
    inventory = session.loss_calculation().inventory
    entries = inventory.journal if lot is None else inventory.audit_trail_of(lot)
    if not entries and lot is not None:
        raise InputError(f'No entry names a lot "{lot}".')
    if as_json:
        print(Entries(entries=entry_views(entries, inventory.journal)).model_dump_json())
    else:
        common.print_table(loss_tables.audit_trail("Entries", entries, inventory.journal), session.plant.site.zone)
