from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.runtime.errors import InputError


def profiles(name: Annotated[str | None, typer.Argument(help="Print this one, to read or to copy.")] = None) -> None:
    """List the device profiles that come with Coldkeep."""
    from coldkeep.plant import profiles as known
    from coldkeep.plant.diagnostics import suggestion

    texts = known.builtin_profiles()
    if name is None:
        rows = [[each, text.splitlines()[0].removeprefix("# ")] for each, text in texts.items()]
        print(*common.table_lines(["Profile", "Device"], rows), sep="\n")
    elif name.casefold() in texts:
        print(texts[name.casefold()], end="")
    else:
        raise InputError(f'"{name}" is not a profile. {suggestion(name, texts)}')
