"""The `coldkeep profiles` command: the built-in device profiles."""

from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.runtime.errors import InputError


def profiles(
    name: Annotated[str | None, typer.Argument(help="A profile to print in full, to read or to copy.")] = None,
) -> None:
    """List the built-in device profiles, or print one."""
    from coldkeep.plant.diagnostics import suggestion
    from coldkeep.plant.profiles import builtin_profiles

    texts = builtin_profiles()
    if name is None:
        rows = [[each, text.splitlines()[0].removeprefix("# ")] for each, text in texts.items()]
        print(*common.table_lines(["Profile", "Device"], rows), sep="\n")
    elif name.casefold() in texts:
        print(texts[name.casefold()], end="")
    else:
        raise InputError(f'"{name}" is not a profile. {suggestion(name, texts)}')
