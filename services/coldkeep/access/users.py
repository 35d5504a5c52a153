"""Named users. Only argon2 hashes of their passwords are stored."""

import time
import unicodedata
from dataclasses import dataclass, field

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from coldkeep.access.roles import Role
from coldkeep.runtime.errors import InputError
from coldkeep.storage.state_db import StateDatabase

MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH, MAX_NAME_LENGTH = 8, 128, 64
# One lane, so that a sign-in never takes more than one core from the collectors.
_HASHER = PasswordHasher(time_cost=3, memory_cost=64 * 1024, parallelism=1)


@dataclass(frozen=True)
class User:
    name: str
    role: Role
    password_hash: str = field(repr=False)
    made: float


def key_of(name: str) -> str:
    """A tablet's keyboard adds capitals and spaces of its own."""
    return unicodedata.normalize("NFKC", name).strip().casefold().encode("utf-8", "replace").decode()


def _encoded(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode("utf-8", "replace")


def hash_password(password: str) -> str:
    """Slow on purpose. Raises InputError for one that will not do."""
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise InputError(f"A password must have {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in password):
        raise InputError("A password must be UTF-8 text without control codes, so that it can be typed in a browser.")
    return _HASHER.hash(_encoded(password))


def is_password_of(user: User | None, password: str) -> bool:
    """As slow for nobody as for a user, so that the time does not tell which names exist."""
    if user is None:
        _HASHER.hash(_encoded(password))
        return False
    try:
        return _HASHER.verify(user.password_hash, _encoded(password))
    except (VerificationError, InvalidHashError):
        return False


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
    with state.transaction() as connection:
        rows = connection.execute("SELECT key, name, role, password_hash, made FROM users ORDER BY key").fetchall()
    return {key: User(name, Role(role), password_hash, made) for key, name, role, password_hash, made in rows}


def find(state: StateDatabase, name: str) -> User | None:
    return by_key(state).get(key_of(name))
