"""Histories of any age, made in a moment."""

from contextlib import closing

import numpy as np

from coldkeep.history import series
from coldkeep.history.series import SeriesQuery
from coldkeep.history.store.scan_series import Tier
from coldkeep.history.store.writer import HistoryWriter
from coldkeep.plant.scan import Layout, Scan
from coldkeep.plant.schema.history import History
from tests.support.plants import ManualClock

MIDNIGHT = 1_767_225_600
HOUR, DAY = 3600, 86400


def scan_of(time, interval=1.0, source="d", **values):
    layout = Layout(source, tuple(values), (None,) * len(values), interval)
    return Scan.of(layout, time, np.array(list(values.values()), float))


def keep(folder, scans, *, sealed=False):
    with closing(HistoryWriter(folder.scans_database, ManualClock())) as writer:
        writer.commit(list(scans))
        if sealed:
            writer.run_maintenance(History(), budget_s=600)


def stored(folder, point, tier=Tier.SCAN, source="d", **bounds):
    return series.page(folder.scans_database, SeriesQuery("device", source, point, **bounds), 10**7, tier)


def values_of(samples):
    return [sample.value for sample in samples]


def count_of(folder, table):
    with folder.scans_database.reading() as connection:
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
