"""The tables of state.db for API tokens, users and browser sessions."""

SCHEMA = (
    "CREATE TABLE tokens (hash BLOB PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, made REAL NOT NULL)",
    """CREATE TABLE users (
        key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, password_hash TEXT NOT NULL,
        made REAL NOT NULL)""",
    # A session is valid only while the password or token that started it is valid.
    "CREATE TABLE sessions (hash BLOB PRIMARY KEY, password_hash TEXT, token_hash BLOB, used REAL NOT NULL)",
)
VERIFIED_TABLES = ("tokens", "users", "sessions")
