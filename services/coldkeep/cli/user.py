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

app = typer.Typer(no_args_is_help=True, help="Keep the users who may sign in, whether or not the service runs.")

Name = Annotated[str, typer.Argument(metavar="NAME", help="What the user signs in with.")]
RoleOption = Annotated[Role, typer.Option(help="What the user may do.", case_sensitive=False)]


@app.command()
def add(name: Name, role: RoleOption, data: ExistingData) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    from coldkeep.access import passwords, users

    if not (name := name.strip()) or not name.isprintable() or len(name) > users.MAX_NAME_LENGTH:
        raise InputError(f"NAME must be printable text of at most {users.MAX_NAME_LENGTH} characters.")
    with open_state_database(data, may_be_new=True) as state:
        if taken := users.find(state, name):
            raise InputError(f'There is already a user named "{taken.name}".')
        users.add(state, name, role, passwords.hash_password(_new_password()))
        _done(state, f"Added {name} as {role}.")


@app.command()
def password(name: Name, data: ExistingData) -> None:
    """Set a new password, which signs the user out everywhere."""
    from coldkeep.access import passwords, users

    with open_state_database(data) as state:
        user = _existing(state, name)
        users.set_password(state, name, passwords.hash_password(_new_password()))
        _done(state, f"Set a new password for {user.name}.")


@app.command("role")
def change_role(name: Name, role: RoleOption, data: ExistingData) -> None:
    """Change a user's role. It holds at once."""
    from coldkeep.access import users

    with open_state_database(data) as state:
        user = _existing(state, name)
        users.set_role(state, name, role)
        _done(state, f"Changed the role of {user.name} from {user.role} to {role}.")


@app.command()
def remove(name: Name, data: ExistingData) -> None:
    """Remove a user, who is signed out at once. The audit trail keeps the name."""
    from coldkeep.access import tokens, users

    with open_state_database(data) as state:
        user = _existing(state, name)
        users.remove(state, name)
        _done(state, f"Removed {user.name}.")
        if any(users.key_of(holder) == users.key_of(name) for holder, _, _ in tokens.list_tokens(state)):
            print('Tokens of that name still work. "coldkeep token NAME --revoke" ends them.', file=sys.stderr)


@app.command("list")
def list_users(data: ExistingData) -> None:
    """List the users and their roles."""
    from coldkeep.access import users

    with open_state_database(data) as state:
        print_accounts([(user.name, user.role, user.made) for user in users.by_key(state).values()], "No users.")


@contextlib.contextmanager
def open_state_database(data: Path, *, may_be_new: bool = False) -> Iterator["StateDatabase"]:
    import sqlite3

    from coldkeep.storage import folder

    if not may_be_new:
        folder.existing_databases(data)
    try:
        with folder.DataFolder(data) as found:
            yield found.state
    except sqlite3.Error as error:
        raise InputError(f"The data folder {data} cannot be written: {error}.") from None


def record_audit_event(state: "StateDatabase", kind: str, detail: str) -> None:
    """In the audit trail, under the name of the system account that runs the command."""
    from coldkeep.storage import journal

    journal.record_event(state, journal.Event(time.time(), kind, detail, common.login_name()))


def print_accounts(holders: list[tuple[str, str, float]], if_none: str) -> None:
    rows = [[name, role, time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(made))] for name, role, made in holders]
    print(*(common.table_lines(["Name", "Role", "Made"], rows) if rows else [if_none]), sep="\n")


def _done(state: "StateDatabase", detail: str) -> None:
    record_audit_event(state, "user", detail)
    print(detail)


def _existing(state: "StateDatabase", name: str) -> "User":
    from coldkeep.access import users
    from coldkeep.plant.diagnostics import suggestion

    if user := users.find(state, name):
        return user
    names = [user.name for user in users.by_key(state).values()]
    raise InputError(f'There is no user named "{name}". {suggestion(name, names)}')


def _new_password() -> str:
    """Never an argument, which the shell's history and the list of processes would show."""
    import getpass

    try:
        if not sys.stdin.isatty():
            if given := sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n"):
                return given
            raise InputError("Give the password on standard input, or run this in a terminal to be asked for it.")
        if (given := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
            raise InputError("The two passwords differ. Nothing was changed.")
    except UnicodeDecodeError:
        raise InputError("The password is not UTF-8 text.") from None
    return given
