"""The `coldkeep restore` command: a data folder, restored from a backup file."""

from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import user


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The backup file.", readable=False)],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The data folder to restore into.", readable=False)],
    replace: Annotated[
        bool, typer.Option("--replace", help="Replace existing data. The old data moves to a subfolder.")
    ] = False,
) -> None:
    """Restore a data folder from a backup file.

    The service must be stopped.
    """
    from coldkeep.access import sessions
    from coldkeep.history.store.integrity import verify_history
    from coldkeep.storage import backup

    old_data_folder = backup.restore(file, data, verify_history, replace=replace)
    print(f"Restored {file} into {data}." + (f" The old data is now in {old_data_folder}." if old_data_folder else ""))
    with user.open_state_database(data) as state:
        sessions.end_all(state)  # Some of the restored sessions may have been signed out since the backup.
        user.record_audit_event(state, "restore", f"Restored the data folder from {str(file)!r}.")
