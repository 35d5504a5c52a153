"""The `coldkeep` command line, with one file for each command.

Start with `COMMANDS` in this file. It lists every command under its heading in `coldkeep --help`, and it is the only
place to register a command. A command imports what it needs only when it runs, so that --help is instant.

A command's file has the command's name, except for `import_log.py` (import) and `register_map.py` (map). The rest are:

- For all commands: `command_table.py` (registration and the help), `common.py` (arguments and output).
- For run and demo: `service_runner.py`, `systemd.py`, `interpreter_tuning.py`, and `demo_batches.py` (demo only).
- For commands on a data folder: `folder_session.py`, and `ledger_session.py` for lots.
- For audit and import: `logger_options.py`.

The commands only parse arguments and print. For example, the audit is calculated in `coldkeep.audit`, the calculators
are in `coldkeep.calculators`, and `coldkeep.service` builds the running service.
"""

import os
import sys
from typing import Annotated

import typer

from coldkeep.cli import (
    advice,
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
    savings,
    simulate,
    token,
    trial,
    user,
    water,
)
from coldkeep.cli.command_table import CommandTable, build_app
from coldkeep.runtime.errors import InputError

COMMANDS: CommandTable = {
    "Try it": {
        "demo": demo.demo,
        "audit": audit.audit,
        "simulate": simulate.simulate,
        "calc": calc.app,
    },
    "Commission": {
        "init": init.init,
        "check": check.check,
        "read": read.read,
        "browse": browse.browse,
        "profiles": profiles.profiles,
        "import-points": import_points.import_points,
        "notify-test": notify_test.notify_test,
        "map": register_map.register_map,
        "dashboards": dashboards.dashboards,
    },
    "Operate": {
        "run": run.run,
        "lots": lots.app,
        "products": products.products,
        "water": water.app,
        "advice": advice.advice,
        "trial": trial.app,
        "savings": savings.savings,
        "report": report.app,
    },
    "Maintain": {
        "user": user.app,
        "token": token.token,
        "import": import_log.import_log,
        "export": export.export,
        "backup": backup.backup,
        "restore": restore.restore,
    },
}

app = build_app(COMMANDS)


def _show_version(requested: bool) -> None:
    if requested:
        from importlib.metadata import version

        print(f"coldkeep {version('coldkeep')}")
        raise typer.Exit


@app.callback()
def _coldkeep(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Coldkeep supervises the humidity in cold stores, so that stored food loses less weight."""


def main() -> None:
    """The entry point of the `coldkeep` program. An InputError is printed, and gives exit status 2."""
    # Set before NumPy is imported. Otherwise its threads busy-wait on every core after each small matrix product.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Escape characters that the terminal cannot show, so that a name in another alphabet does not stop the command.
    encoding = "utf-8" if sys.stdout.encoding == "ascii" else sys.stdout.encoding
    sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app(prog_name="coldkeep")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
