"""Makes a data folder look as if the service had run on it for half a year."""

import contextlib
import itertools
import time

import numpy as np

from coldkeep.history.store import layouts
from coldkeep.history.store.writer import HistoryWriter
from coldkeep.ledger import booking_transaction, orders
from coldkeep.plant.scan import Layout, Scan
from coldkeep.runtime.clock import Clock, as_datetime
from coldkeep.status import history_figures

DAYS, DAY_S, GONE_FROM_EACH = 182, 86400.0, 50


def fill(data, plant, products, lots_in_each):
    chance, now = np.random.default_rng(1), time.time()
    _note_air(data, plant, chance, now)
    lots = _book_lots(data, plant, products, lots_in_each, chance, now)
    _leave_an_hour_to_pack(data, plant, lots, chance, now)


def _note_air(data, plant, chance, now):
    hours = range(int(now // 3600) - 24 * DAYS, int(now // 3600))
    with data.state.write_transaction() as connection:
        for name in plant.chambers:
            air = zip(hours, chance.normal((-18.0, 92.0), (0.5, 2.0), (len(hours), 2)).tolist(), strict=True)
            rows = [(name, hour, 3600 * hour, 3600 * hour + 3600, 3600, *means, 2.4, 0.5, 1) for hour, means in air]
            connection.executemany("INSERT INTO air VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)


def _book_lots(data, plant, products, lots_in_each, chance, now):
    """Some are in store, at every age, and the others were weighed out. Returns the layouts of both."""
    in_store, gone = [], []
    with booking_transaction.open_transaction(data.state, plant, "clerk", now) as books:
        for chamber, number in itertools.product(plant.chambers, range(lots_in_each + GONE_FROM_EACH)):
            lot, product = f"{chamber} lot {number}", products[number % len(products)]
            came = now - chance.uniform(1.0, DAYS) * DAY_S
            books.add(orders.In(lot=lot, chamber=chamber, product=product, mass_kg=9000.0, at=as_datetime(came)))
            layout = _layout("lot", lot, 30.0, chamber=chamber, currency=plant.site.currency, product=product)
            (in_store if number < lots_in_each else gone).append(layout)
            if number >= lots_in_each:
                stay_s = min(chance.uniform(10.0, 60.0) * DAY_S, now - came - 60.0)
                weighed_kg = round(9000.0 * (1.0 - 4e-5 * stay_s / DAY_S), 1)
                books.add(orders.Out(lot=lot, weighed_kg=weighed_kg, at=as_datetime(came + stay_s)))
    return in_store, gone


def _leave_an_hour_to_pack(data, plant, lots, chance, now):
    """The service begins on it at once, as it does each hour."""
    (in_store, gone), start = lots, (now // 3600 - 2) * 3600
    devices, chambers = list(plant.layouts()), [_layout("chamber", name, 2.0) for name in plant.chambers]
    with contextlib.closing(data.scans_database.open()) as connection, connection:
        for layout in gone:
            layouts.id_of(connection, layout)
    with contextlib.closing(HistoryWriter(data.scans_database, Clock())) as writer:
        for second in range(3600):
            due = devices + chambers[second % 2 :: 2] + in_store[second % 30 :: 30]
            noise = chance.normal(-18.0, 0.3, (len(due), 50)).astype(np.float32).astype(float)
            writer.commit([Scan.of(it, start + second, noise[at, : len(it.points)]) for at, it in enumerate(due)])
        writer.acknowledgements.acknowledge(rows=(0, writer.usage().unsent_scans))
        writer.commit([])


def _layout(kind, source, interval, **tags):
    units = history_figures.UNITS[kind]
    return Layout(source, tuple(units), tuple(units.values()), interval, kind, tuple(tags.items()))
