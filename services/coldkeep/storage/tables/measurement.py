"""The tables of state.db from which water balances, trials, savings and advice are calculated. Format 2 added them."""

SCHEMA = (
    """CREATE TABLE room_hours (
        chamber TEXT NOT NULL, start REAL NOT NULL, seconds REAL NOT NULL, swing_k REAL NOT NULL, cooling_share REAL,
        starts_per_hour REAL, cooling_coil_k REAL, idle_fans_share REAL, defrost_share REAL, defrosts_per_hour REAL,
        door_share REAL, outdoor_c REAL, humidifier_kg_h REAL, humidifier_kw REAL, cooling_kw REAL,
        PRIMARY KEY (chamber, start)) WITHOUT ROWID""",
    """CREATE TABLE metered_water (
        chamber TEXT NOT NULL, meter TEXT NOT NULL, start REAL NOT NULL, "end" REAL NOT NULL, kg REAL NOT NULL,
        PRIMARY KEY (chamber, meter, start)) WITHOUT ROWID""",
    """CREATE TABLE buckets (
        id INTEGER PRIMARY KEY, chamber TEXT NOT NULL, start REAL NOT NULL, "end" REAL NOT NULL, kg REAL NOT NULL,
        who TEXT NOT NULL, cancelled_by TEXT)""",
    """CREATE TABLE room_settings (
        chamber TEXT NOT NULL, name TEXT NOT NULL, start REAL NOT NULL, "end" REAL NOT NULL, value REAL NOT NULL,
        PRIMARY KEY (chamber, name, start)) WITHOUT ROWID""",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY, chamber TEXT NOT NULL, is_open INTEGER NOT NULL, stop_requested_by TEXT,
        content TEXT NOT NULL)""",
)
VERIFIED_TABLES = ("buckets", "trials")
