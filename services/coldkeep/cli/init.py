"""The `coldkeep init` command: a starter plant file."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common


def init(path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("plant.yaml")) -> None:
    """Write a new plant file with comments."""
    from importlib.resources import files

    common.write_new_file(path, files("coldkeep.plant").joinpath("starter.yaml").read_text("utf-8"))
    name = shlex.quote(str(path))
    print(f"Wrote {path}. Put your devices in it, then try: coldkeep check {name} && coldkeep read {name}")
