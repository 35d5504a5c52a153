"""Hourly records of a made-up room, as the inputs of the advice."""

from typing import get_args

import numpy as np

from coldkeep.advice.inputs import AdviceInputs, Prices, Signal
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.room_history import RoomHistory
from coldkeep.ledger.stock_hours import LotHours, StockHours
from coldkeep.plant.products import builtin_catalogue
from coldkeep.room_log.hours import HourGrid, RoomSignals

PRICES = Prices(per_kg=1.0, per_kwh=0.12, currency="EUR")
FREEZER = {"product": "beef-frozen", "celsius": -18.0}
CYCLING = {
    "cooling_share": 0.4,
    "starts_per_hour": 3.0,
    "cooling_coil_k": 0.4 * 7.0,
    "idle_fans_share": 0.0,
    "defrost_share": 0.04,
    "defrosts_per_hour": 3 / 24,
    "door_share": 0.005,
    "humidifier_kg_h": 0.0,
}
NO_SIGNALS = dict.fromkeys(CYCLING, np.nan)


def inputs_of(product="apple", celsius=2.0, pct=84.0, hours=72, mass_kg=200_000, airflow=None, swing_k=1.5, **keys):
    """`keys` has signals and fields of the inputs. A signal or a humidity may have one value for each hour."""

    def hourly(value):
        return np.zeros(hours) + value

    signals = RoomSignals(*(hourly(keys.pop(name, CYCLING.get(name, np.nan))) for name in RoomSignals._fields))
    goods = GoodsProperties(builtin_catalogue().products[product], None, airflow)
    stock = StockHours(HourGrid(500_000, hours), [LotHours(None, goods, slice(None), hourly(mass_kg))])
    fans_share = np.nan_to_num(signals.cooling_share + signals.idle_fans_share, nan=1.0)
    defaults = {
        "history": RoomHistory(stock, *map(hourly, (celsius, pct, 2.0, 0.3, fans_share, swing_k)), signals),
        "scale_of": lambda model: 1.0,
        "prices": PRICES,
        "pressure_pa": 101_325.0,
        "cop": 2.0,
        "droplet_limit_um": 17.0,
        "remedies": {signal: f"Add {signal}." for signal in get_args(Signal)},
    }
    return AdviceInputs(**defaults | keys)
