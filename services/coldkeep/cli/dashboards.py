from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.runtime.errors import InputError


def dashboards(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put them.")]) -> None:
    """Write the Grafana dashboards, as JSON to import or provision."""
    package = Path(__file__).parents[1]
    # A wheel has them inside the package; a checkout has them at its top.
    shipped = sorted(package.glob("dashboards/*.json")) or sorted(package.parents[1].glob("dashboards/*.json"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from None
    if taken := [path.name for path in shipped if (folder / path.name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}. Nothing was written; name another folder.")
    for path in shipped:
        common.write_new_file(folder / path.name, path.read_text("utf-8"))
    print(f"Wrote {len(shipped)} dashboards to {folder}.")
