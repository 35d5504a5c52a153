"""The table of trials. The command line orders and stops a trial through this table, and the service acts on it."""

import logging
import sqlite3
from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from coldkeep.trials.trial import Trial

_JSON = TypeAdapter(Trial)

_log = logging.getLogger(__name__)


def add(connection: sqlite3.Connection, trial: Trial) -> Trial:
    """Stores a new trial, and returns it with its id."""
    cursor = connection.execute("INSERT INTO trials VALUES (NULL, ?, 0, NULL, '')", (trial.order.chamber,))
    save(connection, trial := replace(trial, id=cursor.lastrowid or 0))
    return trial


def save(connection: sqlite3.Connection, trial: Trial) -> bool:
    """Replaces a stored trial. Returns False if its row no longer exists."""
    row = trial.is_open, _JSON.dump_json(trial).decode(), trial.id
    return connection.execute("UPDATE trials SET is_open = ?, content = ? WHERE id = ?", row).rowcount > 0


def load(connection: sqlite3.Connection, chamber: str | None = None) -> list[Trial]:
    """Returns the trials of one chamber or of all, oldest first. A damaged record is logged and left out."""
    trials = []
    query = "SELECT id, content FROM trials WHERE ?1 IS NULL OR chamber = ?1 ORDER BY id"
    for number, content in connection.execute(query, (chamber,)):
        try:
            trials.append(_JSON.validate_json(content))
        except ValidationError:
            _log.error("The record of trial %s is damaged, and is ignored: %s", number, content)
    return trials


def open_ids(connection: sqlite3.Connection) -> dict[int, str | None]:
    """Returns the id of each requested or running trial, with the user who has asked to stop it, if any."""
    return dict(connection.execute("SELECT id, stop_requested_by FROM trials WHERE is_open"))


def request_stop(connection: sqlite3.Connection, number: int, who: str) -> None:
    connection.execute("UPDATE trials SET stop_requested_by = ? WHERE id = ? AND is_open", (who, number))
