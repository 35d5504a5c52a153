from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The zip file to write.", readable=False)],
    data: common.ExistingData,
) -> None:
    """Copy the data folder into one checked file, whether or not the service runs."""
    from coldkeep.history.store.integrity import verify_history
    from coldkeep.storage.backup import create

    create(data, file, verify_history)
    print(f"Wrote {file}, {file.stat().st_size / 1e6:.1f} MB. It holds private keys, and not the plant file.")
