"""The `coldkeep water` commands: a chamber's water balance, and its bucket readings."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.common import DataOption, JsonFlag, PlantFile
from coldkeep.cli.lots import At, Who

if TYPE_CHECKING:
    import sqlite3

    from coldkeep.cli.folder_session import FolderSession
    from coldkeep.room_log.buckets import BucketReading

app = typer.Typer(
    no_args_is_help=True,
    help="Measure the weight loss from the drain water.\n\nThe service may be running or stopped.",
    rich_markup_mode=None,
)

Chamber = Annotated[str, typer.Argument(metavar="CHAMBER", help="The name of the chamber.")]


@app.command()
def show(
    plant_file: PlantFile,
    chamber: Chamber,
    days: Annotated[int, typer.Option(metavar="N", min=1, max=400, help="How far back the balance goes.")] = 28,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Show a chamber's water balance."""
    from coldkeep.cli.folder_session import FolderSession
    from coldkeep.status import water

    session = FolderSession(plant_file, data)
    view = water.water_balance_view(session.sources.chambers(chamber)[0], session.loss_calculation(), days)
    if as_json:
        print(view.model_dump_json())
        return
    print(*view.messages, *["The drain seems blocked now."] * view.is_drain_blocked, sep="\n")
    tables = []
    if total := view.total:
        amounts = [(water.TERM_LABELS[each.term], each.kg, each.margin_kg) for each in total.terms]
        amounts += [
            ("Water that the goods lost", total.water_loss_kg, total.water_loss_interval_kg[1] - total.water_loss_kg)
        ]
        amounts += [("Weight loss, with carbon", total.loss_kg, total.loss_interval_kg[1] - total.loss_kg)]
        rows = [[label, f"{kg:z.1f}", f"{margin_kg:.1f}"] for label, kg, margin_kg in amounts]
        tables.append(([f"In {total.days:.1f} days", "kg", "± kg"], rows))
    rows = [
        [session.local(each.start), session.local(each.end), f"{each.drain_kg:z.1f}", water.STATUS_LABELS[each.status]]
        for each in view.periods
    ]
    tables.append((["From", "To", "Drain (kg)", "Status"], rows))
    rows = [
        [str(it.id), session.local(it.since), session.local(it.at), f"{it.litres:g}", it.who, it.cancelled_by or ""]
        for it in view.buckets
    ]
    tables.append((["Bucket reading", "From", "To", "L", "User", "Cancelled by"], rows))
    for headings, rows in tables:
        if rows:
            print("", *common.table_lines(headings, rows, right=("kg", "± kg", "Drain (kg)", "L")), sep="\n")


@app.command()
def bucket(
    plant_file: PlantFile,
    chamber: Chamber,
    litres: Annotated[float, typer.Option(metavar="N", help="The water that the bucket has collected.")],
    since: Annotated[
        str | None, typer.Option(metavar="TIME", help="When the bucket began to collect. By default, the last reading.")
    ] = None,
    at: At = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Enter the drain water that a bucket has collected."""
    from coldkeep.cli.folder_session import FolderSession, validated
    from coldkeep.room_log import buckets
    from coldkeep.status.water import BucketOrder

    session = FolderSession(plant_file, data, who)
    times = {key: session.parse_time(text) for key, text in (("since", since), ("at", at)) if text}
    order, now, zone = validated(BucketOrder, litres=litres, **times), session.sources.now, session.plant.site.zone
    session.sources.chambers(chamber)
    _change(session, as_json, lambda it: buckets.add(it, chamber, order.litres, order.period, session.who, now, zone))


@app.command()
def cancel(
    plant_file: PlantFile,
    chamber: Chamber,
    number: Annotated[int, typer.Argument(metavar="READING", help='The number, from "coldkeep water show".')],
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Cancel a wrong bucket reading."""
    from coldkeep.cli.folder_session import FolderSession
    from coldkeep.room_log import buckets

    session = FolderSession(plant_file, data, who)
    _change(session, as_json, lambda connection: buckets.cancel(connection, chamber, number, session.who))


def _change(session: "FolderSession", as_json: bool, change: Callable[["sqlite3.Connection"], "BucketReading"]) -> None:
    """Stores a change together with its entry in the audit trail, and prints it."""
    from coldkeep.status.water import BucketView
    from coldkeep.storage import journal

    now = session.sources.now

    def write(connection: "sqlite3.Connection") -> "BucketReading":
        reading = change(connection)
        journal.add_event(connection, journal.Event(now, "bucket", reading.event, session.who))
        return reading

    reading = session.write(write)
    print(BucketView.of(reading).model_dump_json() if as_json else reading.event)
