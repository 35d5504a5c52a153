"""The `coldkeep user` commands: the accounts that may sign in. `token` and `restore` use the helpers here too."""

import contextlib
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldkeep.access.roles import Role
from coldkeep.cli import common
from coldkeep.cli.common import ExistingData
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.access.users import User
    from coldkeep.storage.state_db import StateDatabase

app = typer.Typer(
    no_args_is_help=True, help="Manage the users who may sign in.\n\nThe service may be running or stopped."
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="The name that the user signs in with.")]
RoleOption = Annotated[Role, typer.Option(help="The role, which sets what the user may do.", case_sensitive=False)]


@app.command()
def add(name: Name, role: RoleOption, data: ExistingData) -> None:
    """Add a user.

    The command asks for the password, or reads it from standard input.
    """
    from coldkeep.access import passwords, users

    if not (name := name.strip()) or not name.isprintable() or len(name) > users.MAX_NAME_LENGTH:
        raise InputError(f"NAME must be printable text of at most {users.MAX_NAME_LENGTH} characters.")
    with open_state_database(data, may_create=True) as state:
        if existing := users.find(state, name):
            raise InputError(f'There is already a user named "{existing.name}".')
        users.add(state, name, role, passwords.hash_password(_read_new_password()))
        _record_and_print(state, f"Added {name} as {role}.")


@app.command()
def password(name: Name, data: ExistingData) -> None:
    """Set a new password, which signs the user out everywhere."""
    from coldkeep.access import passwords, users

    with open_state_database(data) as state:
        user = _require_user(state, name)
        users.set_password(state, name, passwords.hash_password(_read_new_password()))
        _record_and_print(state, f"Set a new password for {user.name}.")


@app.command("role")
def change_role(name: Name, role: RoleOption, data: ExistingData) -> None:
    """Change a user's role.

    The change takes effect immediately.
    """
    from coldkeep.access import users

    with open_state_database(data) as state:
        user = _require_user(state, name)
        users.set_role(state, name, role)
        _record_and_print(state, f"Changed the role of {user.name} from {user.role} to {role}.")


@app.command()
def remove(name: Name, data: ExistingData) -> None:
    """Remove a user.

    The user is signed out immediately. The audit trail keeps the name.
    """
    from coldkeep.access import tokens, users

    with open_state_database(data) as state:
        user = _require_user(state, name)
        users.remove(state, name)
        _record_and_print(state, f"Removed {user.name}.")
        if any(users.key_of(holder) == users.key_of(name) for holder, _, _ in tokens.list_tokens(state)):
            print('Tokens of that name still work. Revoke them with "coldkeep token NAME --revoke".', file=sys.stderr)


@app.command("list")
def list_users(data: ExistingData) -> None:
    """List the users and their roles."""
    from coldkeep.access import users

    with open_state_database(data) as state:
        print_accounts([(user.name, user.role, user.made) for user in users.by_key(state).values()], "No users.")


@contextlib.contextmanager
def open_state_database(data: Path, *, may_create: bool = False) -> Iterator["StateDatabase"]:
    """Opens the state database of a data folder. With `may_create`, the folder need not exist yet."""
    import sqlite3

    from coldkeep.storage import folder

    if not may_create:
        folder.existing_databases(data)
    try:
        with folder.DataFolder(data) as data_folder:
            yield data_folder.state
    except sqlite3.Error as error:
        raise InputError(f"The data folder {data} cannot be written: {error}.") from None


def record_audit_event(state: "StateDatabase", kind: str, detail: str) -> None:
    """Adds an event to the audit trail, under the name of the system account that runs the command."""
    from coldkeep.storage import journal

    journal.record_event(state, journal.Event(time.time(), kind, detail, common.login_name()))


def print_accounts(accounts: list[tuple[str, str, float]], if_empty: str) -> None:
    """Prints users or tokens as a table. Each account is a name, a role and the time of its creation."""
    rows = [[name, role, time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(created))] for name, role, created in accounts]
    print(*(common.table_lines(["Name", "Role", "Made"], rows) if rows else [if_empty]), sep="\n")


def _record_and_print(state: "StateDatabase", detail: str) -> None:
    record_audit_event(state, "user", detail)
    print(detail)


def _require_user(state: "StateDatabase", name: str) -> "User":
    from coldkeep.access import users
    from coldkeep.plant.diagnostics import suggestion

    if user := users.find(state, name):
        return user
    names = [user.name for user in users.by_key(state).values()]
    raise InputError(f'There is no user named "{name}". {suggestion(name, names)}')


def _read_new_password() -> str:
    """Reads a password from the terminal or from standard input.

    It is never a command argument, because the shell history and the process list would show it.
    """
    import getpass

    try:
        if not sys.stdin.isatty():
            if entered := sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n"):
                return entered
            raise InputError("Give the password on standard input, or run this command in a terminal.")
        if (entered := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
            raise InputError("The two passwords differ. Nothing was changed.")
    except UnicodeDecodeError:
        raise InputError("The password is not UTF-8 text.") from None
    return entered
