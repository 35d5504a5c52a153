"""The `coldkeep backup` command: a checked copy of the data folder in one zip file."""

from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.", readable=False)],
    data: common.ExistingData,
) -> None:
    """Copy the data folder into one backup file, and check it.

    The service may be running or stopped.
    """
    from coldkeep.history.store.integrity import verify_history
    from coldkeep.storage.backup import create

    create(data, file, verify_history)
    print(f"Wrote {file}, {file.stat().st_size / 1e6:.1f} MB. It contains private keys, but not the plant file.")
