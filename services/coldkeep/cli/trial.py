"""The `coldkeep trial` commands. They pass requests to the running service through the data folder."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from coldkeep.cli import common
from coldkeep.cli.common import DataOption, JsonFlag, PlantFile
from coldkeep.cli.lots import Who
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    import sqlite3

    from coldkeep.cli.folder_session import FolderSession
    from coldkeep.trials.trial import Trial

app = typer.Typer(
    no_args_is_help=True,
    help="Compare two ways to run a chamber, and measure the saving.\n\nThe running service carries out the trial.",
    rich_markup_mode=None,
)

TrialId = Annotated[int, typer.Argument(metavar="TRIAL", help='The number of the trial, from "coldkeep trial list".')]
# The service looks for requests every two seconds.
WAIT_S = 20.0


def _number(help_text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="N", help=help_text)  # type: ignore[no-any-return]


@app.command()
def start(
    plant_file: PlantFile,
    chamber: Annotated[str, typer.Argument(metavar="CHAMBER", help="The chamber to compare the arms in.")],
    compare: Annotated[
        Literal["control", "target", "setting"],
        typer.Option(help="control: the room's own control and auto. target: two targets. setting: two values."),
    ],
    point: Annotated[str | None, typer.Option(metavar="DEVICE.POINT", help="The writable point of a setting.")] = None,
    a: Annotated[float | None, _number("The value of arm A. By default, the present value.")] = None,
    b: Annotated[float | None, _number("The value of arm B, which is the change.")] = None,
    days: Annotated[float | None, _number("The length of the trial. By default, 14.")] = None,
    period_hours: Annotated[int | None, _number("How long each arm runs at a time. By default, 24.")] = None,
    settling_hours: Annotated[int | None, _number("The time to leave out after each change. By default, 4.")] = None,
    low_c: Annotated[float | None, _number("End the trial if the air stays colder than this.")] = None,
    high_c: Annotated[float | None, _number("End the trial if the air stays warmer than this.")] = None,
    low_pct: Annotated[float | None, _number("End the trial if the air stays drier than this.")] = None,
    high_pct: Annotated[float | None, _number("End the trial if the air stays more humid than this.")] = None,
    note: Annotated[str | None, typer.Option(metavar="TEXT", help="What the trial is for.")] = None,
    who: Who = None,
    data: DataOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Start a trial. It changes the mode, the target or a setting until it ends."""
    fields = {key: value for key, value in locals().items() if key not in ("plant_file", "who", "data", "as_json")}
    from dataclasses import replace

    from coldkeep.cli.folder_session import FolderSession, validated
    from coldkeep.trials import store
    from coldkeep.trials.order import TrialOrder
    from coldkeep.trials.trial import Trial, TrialState

    session, order = FolderSession(plant_file, data, who), validated(TrialOrder, **fields)
    session.sources.chambers(chamber)
    request = session.write(lambda connection: store.add(connection, Trial(0, order, session.who)))

    def withdraw(connection: "sqlite3.Connection") -> Trial:
        if (trial := _find(connection, request.id)).state is TrialState.REQUESTED:
            reason = f"No service is running on {session.data_folder}. Start it, and try again."
            store.save(connection, trial := replace(trial, state=TrialState.REFUSED, end_reason=reason))
        return trial

    try:
        _wait_until(session, request.id, lambda it: it.state is not TrialState.REQUESTED)
    finally:  # After Ctrl-C too, a request must not start later without anyone knowing.
        trial = session.write(withdraw)
    if not trial.has_started:
        raise InputError(f"The trial was not started. {trial.end_reason}")
    _print_trial(session, trial.id, as_json)


@app.command()
def stop(
    plant_file: PlantFile, number: TrialId, who: Who = None, data: DataOption = None, as_json: JsonFlag = False
) -> None:
    """End a trial early, and restore the chamber."""
    from coldkeep.cli.folder_session import FolderSession
    from coldkeep.trials import store

    session = FolderSession(plant_file, data, who)

    def request_stop(connection: "sqlite3.Connection") -> None:
        if not (trial := _find(connection, number)).is_open:
            raise InputError(
                f"Trial {number} has already ended." if trial.has_started else f"There is no trial {number}."
            )
        store.request_stop(connection, number, session.who)

    session.write(request_stop)
    if _wait_until(session, number, lambda it: bool(it.restoration) or not (it.is_open or it.order.point)).is_open:
        raise InputError(
            f"No service is running on {session.data_folder}. Trial {number} ends as soon as the service starts. "
            "If the service did not stop normally, check the trial's setting on the device."
        )
    _print_trial(session, number, as_json)


@app.command("list")
def list_trials(plant_file: PlantFile, data: DataOption = None, as_json: JsonFlag = False) -> None:
    """List the trials, newest first."""
    from coldkeep.cli.folder_session import FolderSession
    from coldkeep.status.trials import TrialList, trial_view
    from coldkeep.trials import store

    session = FolderSession(plant_file, data)
    with (sources := session.sources).state.reading() as connection:
        views = [trial_view(each, sources.now) for each in store.load(connection)[::-1] if each.has_started]
    if as_json:
        print(TrialList(trials=views).model_dump_json())
        return
    rows = [[str(it.id), it.order.chamber, it.arm_a, it.arm_b, session.local(it.started), it.state] for it in views]
    lines = common.table_lines(["Trial", "Chamber", "Arm A", "Arm B", "Started", "State"], rows)
    print(*(lines if rows else ["No trials."]), sep="\n")


@app.command()
def show(plant_file: PlantFile, number: TrialId, data: DataOption = None, as_json: JsonFlag = False) -> None:
    """Show a trial's progress or its result."""
    from coldkeep.cli.folder_session import FolderSession

    _print_trial(FolderSession(plant_file, data), number, as_json)


def _find(connection: "sqlite3.Connection", number: int) -> "Trial":
    from coldkeep.trials import store

    if (trial := next((each for each in store.load(connection) if each.id == number), None)) is None:
        raise InputError(f"There is no trial {number}.")
    return trial


def _wait_until(session: "FolderSession", number: int, is_done: Callable[["Trial"], bool]) -> "Trial":
    """Returns the stored trial when the service has done its part, or when the time is up."""
    deadline, database = time.monotonic() + WAIT_S, session.sources.state
    while True:
        with database.reading() as connection:
            trial = _find(connection, number)
        if is_done(trial) or time.monotonic() >= deadline:
            return trial
        time.sleep(0.2)


def _print_trial(session: "FolderSession", number: int, as_json: bool) -> None:
    from coldkeep.reports import trial as trial_report

    view = trial_report.load(session.sources, number)
    if as_json:
        print(view.model_dump_json())
        return
    print(f"Trial {view.id} in {view.order.chamber}: {view.state}")
    for row in trial_report.set_up(view).rows:
        print(*row.cells, sep=": ")
    print(f"Planned time: {session.local(view.started)} to {session.local(view.planned_end)}")
    print(f"Ended: {session.local(view.ended)}. {view.end_reason}" if view.ended else f"Scheduled now: arm {view.arm}")
    if view.restoration:
        print(view.restoration)
    print(f"\n{view.conclusion}")
    session.print_figures(trial_report.figures(view, session.plant.site.currency))
