from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import user


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup.", readable=False)],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The data folder to fill.", readable=False)],
    replace: Annotated[bool, typer.Option("--replace", help="Move data that is there into a subfolder.")] = False,
) -> None:
    """Fill a data folder from a backup. The service must be stopped."""
    from coldkeep.access import sessions
    from coldkeep.history.store.integrity import verify_history
    from coldkeep.storage import backup

    kept = backup.restore(file, data, verify_history, replace=replace)
    print(f"Restored {file} into {data}." + (f" What was there is now in {kept}." if kept else ""))
    with user.open_state_database(data) as state:
        sessions.end_all(state)  # Some may have been signed out since the backup.
        user.record_audit_event(state, "restore", f"Restored the data folder from {str(file)!r}.")
