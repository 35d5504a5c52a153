"""The Typer application, built from one table that both registers the commands and lists them in --help."""

import sys
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import typer
from typer.core import TyperGroup

CommandTable: TypeAlias = Mapping[str, Mapping[str, Callable[..., None] | typer.Typer]]
"""For each heading of the help, its commands by name. A command is a function, or a group of sub-commands."""


def build_app(table: CommandTable) -> typer.Typer:
    """An application with the table's commands, whose plain-text help lists them under the table's headings.

    The application refuses to start if a command was registered in any other way, because the help would omit it.
    """
    names = [name for commands in table.values() for name in commands]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise ValueError(f"The command table has these commands more than once: {', '.join(sorted(repeated))}.")

    def require_in_table(name: str) -> None:
        if name not in names:
            raise ValueError(f'The command "{name}" has no heading in --help. Add it to the command table.')

    class GroupWithHeadings(TyperGroup):
        """A command group whose help lists the commands under headings."""

        def __init__(self, **settings: Any) -> None:
            super().__init__(**settings)
            for name in self.commands:
                require_in_table(name)

        def add_command(self, cmd: Any, name: str | None = None) -> None:
            require_in_table(name or cmd.name)
            super().add_command(cmd, name)

        def invoke(self, ctx: Any) -> Any:
            try:
                return super().invoke(ctx)
            except typer.BadParameter as error:
                if "valid number" in error.message:
                    error.message = "must be a number. Use a point for decimals, and no separator for thousands."
                raise

        def format_commands(self, ctx: Any, formatter: Any) -> None:
            name_width = max(map(len, names))  # The same under every heading, so that the summaries line up.
            for heading, commands in table.items():
                # No length limit: a narrow terminal wraps a command's first sentence instead of cutting it.
                rows = [
                    (name.ljust(name_width), self.commands[name].get_short_help_str(sys.maxsize)) for name in commands
                ]
                with formatter.section(heading):
                    formatter.write_dl(rows)

    app = typer.Typer(
        cls=GroupWithHeadings,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for commands in table.values():
        for name, command in commands.items():
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=name)
            else:
                app.command(name)(command)
    return app
