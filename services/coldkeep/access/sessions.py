"""Signed-in browsers. Only the hashes of their cookies are stored.

A session names the password or token that began it, and takes its name and role from there at each request.
So it ends with them, and follows a change of role, whichever process makes the change.
"""

import contextlib
import hmac
import secrets
import sqlite3
import time
from dataclasses import dataclass, field

from coldkeep.access import tokens
from coldkeep.access.roles import Role
from coldkeep.access.users import User
from coldkeep.storage.state_db import StateDatabase

IDLE_TIMEOUT_S = 30 * 86400
_NOTE_USE_EVERY_S = 3600
_STANDING = """SELECT sessions.hash, ifnull(users.name, tokens.name) AS name, ifnull(users.role, tokens.role) AS role,
        users.name IS NOT NULL AS has_password, used
    FROM sessions LEFT JOIN users USING (password_hash) LEFT JOIN tokens ON tokens.hash = token_hash
    WHERE used > :now - :idle AND (users.name IS NOT NULL OR tokens.name IS NOT NULL)"""


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    csrf: str = field(default="", repr=False)
    """Empty for a bearer token, which no browser sends by itself."""
    has_password: bool = False


def begin(state: StateDatabase, proof: User | str) -> str:
    """For a user whose password was right, or a token that stands. Returns the cookie's value."""
    secret, now = secrets.token_urlsafe(32), time.time()
    origin = (proof.password_hash, None) if isinstance(proof, User) else (None, tokens.digest(proof))
    with state.transaction() as connection:
        ended = f"DELETE FROM sessions WHERE hash NOT IN (SELECT hash FROM ({_STANDING}))"
        connection.execute(ended, {"now": now, "idle": IDLE_TIMEOUT_S})
        connection.execute("INSERT INTO sessions VALUES (?, ?, ?, ?)", (tokens.digest(secret), *origin, now))
    return secret


def caller_of(state: StateDatabase, secret: str) -> Caller | None:
    now = time.time()
    given = {"now": now, "idle": IDLE_TIMEOUT_S, "hash": tokens.digest(secret)}
    with state.transaction() as connection:
        row = connection.execute(f"{_STANDING} AND sessions.hash = :hash", given).fetchone()
    if row is None:
        return None
    _, name, role, has_password, used = row
    if abs(now - used) > _NOTE_USE_EVERY_S:
        # A full disk must not shut out those who come to look at it.
        with contextlib.suppress(sqlite3.Error), state.transaction() as connection:
            connection.execute("UPDATE sessions SET used = :now WHERE hash = :hash", given)
    return Caller(name, Role(role), hmac.digest(secret.encode(), b"csrf", "sha256").hex(), bool(has_password))


def end(state: StateDatabase, secret: str) -> None:
    with state.transaction() as connection:
        connection.execute("DELETE FROM sessions WHERE hash = ?", (tokens.digest(secret),))


def end_all(state: StateDatabase) -> None:
    with state.transaction() as connection:
        connection.execute("DELETE FROM sessions")
