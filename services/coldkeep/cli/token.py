"""The `coldkeep token` command: API tokens for programs and people."""

import sys
from typing import Annotated

import typer

from coldkeep.access.roles import Role
from coldkeep.cli import user
from coldkeep.cli.common import ExistingData
from coldkeep.runtime.errors import InputError


def token(
    data: ExistingData,
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="The person or program that uses the token.")
    ] = None,
    role: Annotated[Role | None, typer.Option(help="The role of the new token.", case_sensitive=False)] = None,
    revoke: Annotated[bool, typer.Option("--revoke", help="Revoke all tokens with this name.")] = False,
    show: Annotated[bool, typer.Option("--list", help="List the names and roles of the tokens.")] = False,
) -> None:
    """Create, list or revoke API tokens.

    Give NAME with --role to print a new token. The service may be running or stopped.
    """
    from coldkeep.access import tokens

    if [role is not None, revoke, show].count(True) != 1 or show != (name is None):
        raise InputError("Give NAME with --role viewer, operator or engineer; or NAME with --revoke; or only --list.")
    if name is not None and not (name.strip() and name.isprintable()):
        raise InputError("NAME must be printable text.")
    with user.open_state_database(data, may_create=role is not None) as state:
        if name is None:
            user.print_accounts(tokens.list_tokens(state), "No tokens.")
        elif role:
            secret = tokens.issue(state, name, role)
            user.record_audit_event(state, "token", f"Made a token for {name} as {role}.")
            print(secret)
        elif count := tokens.revoke(state, name):
            user.record_audit_event(state, "token", f"Revoked the tokens of {name}.")
            print(f'Revoked {count} token(s) named "{name}".', file=sys.stderr)
        else:
            raise InputError(f'{data} contains no token named "{name}".')
