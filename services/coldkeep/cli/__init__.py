"""The command line: one file a command. Each imports what it needs only when it runs, so that --help is instant."""

import os
import sys
from typing import Annotated

import typer

from coldkeep.cli import (
    audit,
    backup,
    browse,
    calc,
    check,
    dashboards,
    demo,
    export,
    import_log,
    import_points,
    init,
    lots,
    notify_test,
    products,
    profiles,
    read,
    register_map,
    report,
    restore,
    run,
    simulate,
    token,
    user,
)
from coldkeep.runtime.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(demo.demo)
app.command()(run.run)
app.command()(init.init)
app.command()(check.check)
app.command("notify-test")(notify_test.notify_test)
app.command()(read.read)
app.command()(browse.browse)
app.command()(profiles.profiles)
app.command()(import_points.import_points)
app.command("map")(register_map.register_map)
app.command()(simulate.simulate)
app.command()(audit.audit)
app.command("import")(import_log.import_log)
app.command()(products.products)
app.command()(token.token)
app.command()(export.export)
app.command()(backup.backup)
app.command()(restore.restore)
app.command()(dashboards.dashboards)
app.add_typer(user.app, name="user")
app.add_typer(report.app, name="report")
app.add_typer(lots.app, name="lots")
app.add_typer(calc.app, name="calc")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"coldkeep {version('coldkeep')}")
        raise typer.Exit


@app.callback()
def _coldkeep(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Supervises cold-store humidity so that stored food loses less weight."""


def main() -> None:
    # Before NumPy is imported. Its threads would spin on every core after each small product of matrices.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A name in an alphabet that the terminal lacks is no reason to stop.
    encoding = "utf-8" if sys.stdout.encoding == "ascii" else sys.stdout.encoding
    sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="coldkeep")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
