"""User accounts. Only the argon2 hashes of their passwords are stored."""

import time
import unicodedata
from dataclasses import dataclass, field

from coldkeep.access.roles import Role
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import StateDatabase

MAX_NAME_LENGTH = 64


@dataclass(frozen=True)
class User:
    """A user account. `made` is its creation time."""

    name: str
    role: Role
    password_hash: str = field(repr=False)
    made: float


def key_of(name: str) -> str:
    """Returns the lookup key for a name. It ignores case and outer spaces, which tablet keyboards add automatically."""
    return unicodedata.normalize("NFKC", name).strip().casefold().encode("utf-8", "replace").decode()


def add(state: StateDatabase, name: str, role: Role, password_hash: str) -> None:
    row = (key_of(name), name, role.value, password_hash, time.time())
    with state.transaction() as connection:
        if not connection.execute("INSERT OR IGNORE INTO users VALUES (?, ?, ?, ?, ?)", row).rowcount:
            raise InputError(f'There is already a user named "{name}".')


def set_password(state: StateDatabase, name: str, password_hash: str) -> None:
    with state.transaction() as connection:
        connection.execute("UPDATE users SET password_hash = ? WHERE key = ?", (password_hash, key_of(name)))


def set_role(state: StateDatabase, name: str, role: Role) -> None:
    with state.transaction() as connection:
        connection.execute("UPDATE users SET role = ? WHERE key = ?", (role.value, key_of(name)))


def remove(state: StateDatabase, name: str) -> None:
    with state.transaction() as connection:
        connection.execute("DELETE FROM users WHERE key = ?", (key_of(name),))


def by_key(state: StateDatabase) -> dict[str, User]:
    """Returns all users, by their `key_of` key."""
    with state.transaction() as connection:
        rows = connection.execute("SELECT key, name, role, password_hash, made FROM users ORDER BY key").fetchall()
    return {key: User(name, Role(role), password_hash, made) for key, name, role, password_hash, made in rows}


def find(state: StateDatabase, name: str) -> User | None:
    return by_key(state).get(key_of(name))
