"""Who may sign in."""

SCHEMA = (
    "CREATE TABLE tokens (hash BLOB PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, made REAL NOT NULL)",
    """CREATE TABLE users (
        key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, password_hash TEXT NOT NULL,
        made REAL NOT NULL)""",
    # A session holds only while the password or token that began it stands.
    "CREATE TABLE sessions (hash BLOB PRIMARY KEY, password_hash TEXT, token_hash BLOB, used REAL NOT NULL)",
)
VERIFIED_TABLES = ("tokens", "users", "sessions")
