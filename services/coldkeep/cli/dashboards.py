"""The `coldkeep dashboards` command: a copy of the built-in Grafana dashboards."""

from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.runtime.errors import InputError


def dashboards(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")]) -> None:
    """Write the Grafana dashboards to a folder.

    They are JSON files, which you can import into Grafana or provision.
    """
    package = Path(__file__).parents[1]
    # The dashboards are inside the package in a wheel, and in the top folder in a source checkout.
    sources = sorted(package.glob("dashboards/*.json")) or sorted(package.parents[1].glob("dashboards/*.json"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be created: {error.strerror}.") from None
    if existing := [path.name for path in sources if (folder / path.name).exists()]:
        raise InputError(
            f"{folder} already contains {', '.join(existing)}. Nothing was written. Choose another folder."
        )
    for path in sources:
        common.write_new_file(folder / path.name, path.read_text("utf-8"))
    print(f"Wrote {len(sources)} dashboards to {folder}.")
