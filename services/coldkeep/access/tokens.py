"""API tokens. Only their hashes are stored."""

import hashlib
import secrets
import time
from dataclasses import dataclass

from coldkeep.access.roles import Role
from coldkeep.storage.state_db import StateDatabase


@dataclass(frozen=True)
class TokenHolder:
    """The name and role that an API token was issued for."""

    name: str
    role: Role


def digest(token: str) -> bytes:
    """Returns the SHA-256 hash under which a token or session cookie is stored."""
    # A token is 256 random bits, so a slow hash would add nothing.
    return hashlib.sha256(token.encode("utf-8", "replace")).digest()


def issue(state: StateDatabase, name: str, role: Role) -> str:
    """Creates a token, stores its hash, and returns the token."""
    token = "ck_" + secrets.token_urlsafe(32)
    with state.transaction() as connection:
        connection.execute("INSERT INTO tokens VALUES (?, ?, ?, ?)", (digest(token), name, role.value, time.time()))
    return token


def revoke(state: StateDatabase, name: str) -> int:
    """Deletes all tokens with this name, and returns their number."""
    with state.transaction() as connection:
        return connection.execute("DELETE FROM tokens WHERE name = ?", (name,)).rowcount


def holder_of(state: StateDatabase, token: str) -> TokenHolder | None:
    """Returns the name and role of a token, or None if the token is not valid."""
    with state.transaction() as connection:
        row = connection.execute("SELECT name, role FROM tokens WHERE hash = ?", (digest(token),)).fetchone()
    return TokenHolder(row[0], Role(row[1])) if row else None


def list_tokens(state: StateDatabase) -> list[tuple[str, str, float]]:
    """Returns the name, role and creation time of each token."""
    with state.transaction() as connection:
        return connection.execute("SELECT name, role, made FROM tokens ORDER BY name, made").fetchall()
