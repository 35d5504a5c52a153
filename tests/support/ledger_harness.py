"""A ledger with no service around it: a test writes the air, and books by hand."""

from datetime import UTC, datetime

from coldkeep.ledger import air_log, booking_transaction, orders
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.simulation.season.harness import state_in_memory
from tests.support.plants import plant_of, register

DAY_S = 86400.0
START = datetime(2026, 1, 1, tzinfo=UTC).timestamp()
ROOMS = ("a", "b", "c")
_POINTS = {"air": register(0, unit="degC"), "humidity": register(1, unit="%RH")}
PLANT_KEYS = {
    "devices": {"probe": {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": 1, "unit_id": 1, "points": _POINTS}},
    "chambers": {
        name: {"temperature": "probe.air", "humidity": "probe.humidity", "cooling": "forced-air"} for name in ROOMS
    },
}


def on(day):
    return datetime.fromtimestamp(START + day * DAY_S, UTC)


class LedgerHarness:
    """Days count from 1 January 2026."""

    def __init__(self, today=100, state=None, **keys):
        self.plant, self.state, self.today = plant_of(**PLANT_KEYS | keys), state or state_in_memory(), today

    @property
    def now(self):
        return START + self.today * DAY_S

    def air(self, chamber="a", days=(0, None), celsius=-18.0, pct=90.0, error_pct=2.4, fans=1.0):
        start, end = START + days[0] * DAY_S, START + (days[1] or self.today) * DAY_S
        with self.state.write_transaction() as connection:
            span = AirSpan(start, end, end - start, celsius, pct, error_pct, 0.3, fans)
            air_log.add(connection, chamber, span.split_by_hour())
        return self

    def booking(self):
        return booking_transaction.open_transaction(self.state, self.plant, "clerk", self.now)

    def book(self, kind, lot="beef", day=0, **fields):
        if kind == "in":
            fields = {"chamber": "a", "product": "beef-frozen", "mass_kg": 100_000} | fields
        with self.booking() as opened:
            return opened.add(orders.parse_order({"kind": kind, "lot": lot, "at": on(day), **fields})).id

    def correct(self, entry, **changes):
        with self.booking() as opened:
            return opened.correct(entry, changes, "mistyped").id

    def cancel(self, entry):
        with self.booking() as opened:
            opened.cancel(entry, "never happened")

    def reckoning(self):
        return LossCalculation.from_database(self.state.transaction, self.plant, self.now)

    def statements(self, marks=()):
        return (reckoning := self.reckoning()).statements(reckoning.inventory.lots, marks)

    def lot(self, name="beef"):
        return (reckoning := self.reckoning()).statements([reckoning.inventory.latest_lot_named(name)])[0]
