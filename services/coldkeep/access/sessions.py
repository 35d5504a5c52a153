"""Browser sessions. Only the hashes of their cookies are stored.

A session refers to the password or token that started it, and reads its name and role from there on each request. The
session therefore ends with that password or token, and follows a role change that any process makes.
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
_LAST_USE_UPDATE_INTERVAL_S = 3600
_VALID_SESSIONS = """SELECT sessions.hash, ifnull(users.name, tokens.name) AS name,
        ifnull(users.role, tokens.role) AS role, users.name IS NOT NULL AS has_password, used
    FROM sessions LEFT JOIN users USING (password_hash) LEFT JOIN tokens ON tokens.hash = token_hash
    WHERE used > :now - :idle AND (users.name IS NOT NULL OR tokens.name IS NOT NULL)"""


@dataclass(frozen=True)
class Caller:
    """The authenticated user or token behind a request."""

    name: str
    role: Role
    csrf: str = field(default="", repr=False)
    """The CSRF token. It is empty for a bearer token, because browsers do not send those automatically."""
    has_password: bool = False


def begin(state: StateDatabase, credential: User | str) -> str:
    """Starts a session and returns the cookie's value. `credential` is an already verified user or token."""
    secret, now = secrets.token_urlsafe(32), time.time()
    credential_hashes = (
        (credential.password_hash, None) if isinstance(credential, User) else (None, tokens.digest(credential))
    )
    with state.transaction() as connection:
        delete_ended = f"DELETE FROM sessions WHERE hash NOT IN (SELECT hash FROM ({_VALID_SESSIONS}))"
        connection.execute(delete_ended, {"now": now, "idle": IDLE_TIMEOUT_S})
        connection.execute("INSERT INTO sessions VALUES (?, ?, ?, ?)", (tokens.digest(secret), *credential_hashes, now))
    return secret


def caller_of(state: StateDatabase, secret: str) -> Caller | None:
    """Returns the caller for a session cookie, or None if the session is not valid. Updates the time of last use."""
    now = time.time()
    parameters = {"now": now, "idle": IDLE_TIMEOUT_S, "hash": tokens.digest(secret)}
    with state.transaction() as connection:
        row = connection.execute(f"{_VALID_SESSIONS} AND sessions.hash = :hash", parameters).fetchone()
    if row is None:
        return None
    _, name, role, has_password, last_used = row
    if abs(now - last_used) > _LAST_USE_UPDATE_INTERVAL_S:
        # A full disk must not lock out the people who come to investigate it.
        with contextlib.suppress(sqlite3.Error), state.transaction() as connection:
            connection.execute("UPDATE sessions SET used = :now WHERE hash = :hash", parameters)
    return Caller(name, Role(role), hmac.digest(secret.encode(), b"csrf", "sha256").hex(), bool(has_password))


def end(state: StateDatabase, secret: str) -> None:
    with state.transaction() as connection:
        connection.execute("DELETE FROM sessions WHERE hash = ?", (tokens.digest(secret),))


def end_all(state: StateDatabase) -> None:
    with state.transaction() as connection:
        connection.execute("DELETE FROM sessions")
