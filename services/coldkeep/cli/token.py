import sys
from typing import Annotated

import typer

from coldkeep.access.roles import Role
from coldkeep.cli import user
from coldkeep.cli.common import ExistingData
from coldkeep.runtime.errors import InputError


def token(
    data: ExistingData,
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="Who or what will use it.")] = None,
    role: Annotated[Role | None, typer.Option(help="What it may do.", case_sensitive=False)] = None,
    revoke: Annotated[bool, typer.Option("--revoke", help="Instead, end all the tokens of this name.")] = False,
    show: Annotated[bool, typer.Option("--list", help="Instead, list the tokens' names and roles.")] = False,
) -> None:
    """Print a new API token, whether or not the service runs."""
    from coldkeep.access import tokens

    if [role is not None, revoke, show].count(True) != 1 or show != (name is None):
        raise InputError("Give NAME with --role viewer, operator or engineer; or NAME with --revoke; or only --list.")
    if name is not None and not (name.strip() and name.isprintable()):
        raise InputError("NAME must be printable text.")
    with user.open_state_database(data, may_be_new=role is not None) as state:
        if name is None:
            user.print_accounts(tokens.list_tokens(state), "No tokens.")
        elif role:
            secret = tokens.issue(state, name, role)
            user.record_audit_event(state, "token", f"Made a token for {name} as {role}.")
            print(secret)
        elif count := tokens.revoke(state, name):
            user.record_audit_event(state, "token", f"Revoked the tokens of {name}.")
            print(f'Revoked {count} of "{name}".', file=sys.stderr)
        else:
            raise InputError(f'{data} holds no token named "{name}".')
