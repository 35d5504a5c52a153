"""The import of a logger's readings into a chamber's history and into the ledger."""

import contextlib
import sqlite3
from typing import NamedTuple

import numpy as np

from coldkeep.audit import logged_air
from coldkeep.history import backfill
from coldkeep.history.store.scan_series import GOOD_QUALITY_REASON, ScanSeries
from coldkeep.ledger import air_log
from coldkeep.loggers.log import AirReadings
from coldkeep.physics.arrays import BoolArray, FloatArray
from coldkeep.plant import units
from coldkeep.plant.scan import BAD, Layout
from coldkeep.plant.schema.plant import Plant
from coldkeep.reports.minute_series import IMPORTED_TAG, MinuteSeries
from coldkeep.runtime.clock import as_datetime
from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import DAMAGE_ERRORS
from coldkeep.storage.folder import DataFolder, lock

_POINTS, _UNITS = ("temperature_c", "humidity_pct"), (units.CELSIUS, units.HUMIDITY)
_READ_CHUNK_S = 30 * 86400
# A reading may be this far in the future, because a logger's clock may run a little fast.
_MAX_CLOCK_AHEAD_S = 900.0


class LogImportResult(NamedTuple):
    """The counts of an import: readings added, readings skipped, and hours added to the ledger."""

    readings: int
    already_there: int
    ledger_hours: float


def import_into_chamber(folder: DataFolder, plant: Plant, chamber: str, log: AirReadings) -> LogImportResult:
    """Adds a log to a chamber's history and to the ledger's air log, for the times that have no data yet.

    Raises InputError, and changes nothing, if it fails. After a power cut during the commit, a second run adds
    the rest.
    """
    settings, humidity_pct = plant.chambers[chamber], logged_air.chamber_humidity_pct(log)
    try:
        with lock(folder.path, "import"), contextlib.closing(folder.scans_database.open()) as history:
            series = _build_series(chamber, log, humidity_pct, _is_new(history, chamber, log.times_s))
            rows = backfill.build_blocks(series) if len(series.times_ms) else []
            # The history commits first, because it is more likely to fail.
            with folder.state.write_transaction() as state, history:
                existing = air_log.load(state, chamber, float(log.times_s[0]))
                spans = logged_air.hourly_spans(
                    log, humidity_pct, settings.probe_error_pct, settings.air_speed_m_s, existing
                )
                air_log.add(state, chamber, spans)
                if rows:
                    history.execute("BEGIN IMMEDIATE")
                    backfill.insert_blocks(history, series, rows, plant.history.max_size)
    except DAMAGE_ERRORS as error:
        raise InputError(f"The data folder {folder.path} cannot be written: {error}. Nothing was imported.") from None
    added = len(series.times_ms)
    return LogImportResult(added, len(log.times_s) - added, sum(span.seconds for span in spans) / 3600.0)


def reject_future_readings(log: AirReadings, now: float) -> None:
    if log.times_s[-1] > now + _MAX_CLOCK_AHEAD_S:
        raise InputError(
            f"The log ends at {as_datetime(float(log.times_s[-1])):%Y-%m-%d %H:%M} UTC, which is in the future. "
            "Check the logger's clock, --timezone and --date-order."
        )


def _is_new(history: sqlite3.Connection, chamber: str, times_s: FloatArray) -> BoolArray:
    """For each reading, whether the history has no temperature for its minute yet."""
    is_new, chunks = np.ones(len(times_s), bool), times_s // _READ_CHUNK_S
    with history:
        history.execute("BEGIN")
        for chunk in np.unique(chunks).tolist():
            rows, start = slice(*chunks.searchsorted([chunk, chunk + 1]).tolist()), chunk * _READ_CHUNK_S
            minutes = MinuteSeries.read(history, ("chamber", chamber, _POINTS[0]), start, start + _READ_CHUNK_S)
            is_new[rows] = minutes.covered[((times_s[rows] - start) // 60).astype(int)] == 0
    return is_new


def _build_series(chamber: str, log: AirReadings, humidity_pct: FloatArray, rows: BoolArray) -> ScanSeries:
    layout = Layout(
        chamber,
        _POINTS,
        _UNITS,
        max(round(logged_air.typical_interval_s(log.times_s)), 1.0),
        "chamber",
        (IMPORTED_TAG,),
    )
    values = np.column_stack([log.temperature_c[rows].round(4), humidity_pct[rows].round(2)])
    times_ms = np.floor(1e3 * log.times_s[rows]).astype(np.int64)
    return ScanSeries(
        layout, times_ms, values, np.isnan(values).astype(np.int64), [GOOD_QUALITY_REASON, (BAD, "not in the log")]
    )
