"""A store whose data folder has the recorded hours of a fruit room without a humidifier."""

import time
from datetime import UTC, datetime

import numpy as np

from coldkeep.ledger import air_log, booking_transaction, orders
from coldkeep.ledger.air_log import AirSpan
from coldkeep.plant import loader
from coldkeep.room_log import hours
from coldkeep.room_log.hours import RoomHour, RoomSignals
from coldkeep.storage.folder import DataFolder
from tests.advice.rooms import CYCLING

NAME = "-<b>Ж</b> & 'a'/b?"


def record(store, name=NAME, count=72, **chamber):
    """Makes the store a fruit room without a humidifier, and stores its past hours."""
    store.make_fruit_room()
    store.chamber |= {"mode": "advise", "humidifier": None, "lots": {}} | chamber
    store.plant |= {"chambers": {name: store.chamber}, "site": {"energy_price_per_kwh": 0.12}}
    store.save()
    plant, first = loader.load(store.plant_file).plant, (time.time() // 3600 - count) * 3600
    signals = RoomSignals(*(CYCLING.get(key, np.nan) for key in RoomSignals._fields))
    lot = {"lot": "A", "chamber": name, "product": "apple", "mass_kg": 200_000, "price_per_kg": 1.0}
    with DataFolder(store.folder / "data") as data:
        with booking_transaction.open_transaction(data.state, plant, "operator", time.time()) as booking:
            booking.add(orders.In(**lot, at=datetime.fromtimestamp(first - 20 * 86400, UTC)))
        with data.state.write_transaction() as connection:
            for start in first + 3600.0 * np.arange(count):
                air_log.add(connection, name, [AirSpan(start, start + 3600, 3600, 2.0, 84.0, 2.0, 0.3, 1.0)])
                hours.save(connection, name, RoomHour(start, 3600, 1.5, signals))
