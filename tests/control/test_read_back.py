"""Controllers that do not read back as a PLC does, on a real socket."""

import contextlib

import pytest

from coldkeep.control.guard import WriteGuard, WriteRequest
from coldkeep.storage import journal
from coldkeep.storage.folder import DataFolder
from tests.support.modbus_line import Line, Unit
from tests.support.plants import Collecting, plant_of, register, until

SWITCH, PERCENT = {"min": 0, "max": 1}, {"min": 0, "max": 100}
COIL = {"table": "coil", "address": 0}


class Bench:
    def __init__(self, line, site, plant, state):
        self.line, self.unit, self.site, self.plant, self.state = line, line.units[1], site, plant, state
        self.restart()

    def restart(self):
        site = self.site
        self.guard = WriteGuard(
            lambda: self.plant, site.field, site.live, self.state, site.clock, lambda chamber: False
        )

    async def write(self, point, value):
        result = await self.guard.write(WriteRequest("room", f"unit.{point}", value, "a test", "to see"))
        await self.site.more_scans("unit.air", 2)
        return result

    @property
    def outcomes(self):
        return [record.outcome for record in journal.latest_writes(self.state, 100)[::-1]]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr("coldkeep.control.guard._READ_BACK_PAUSES_S", (0.0,))

    @contextlib.asynccontextmanager
    async def make(unit=None, **given):
        points = {"air": register(9), "run": COIL | {"write": SWITCH}, "beat": register(8, write=PERCENT)}
        points |= {"demand": register(0, scale=0.1, write=PERCENT)} | given
        fogger = {"type": "ultrasonic", "capacity_kg_h": 6, "enable": "unit.run", "demand": "unit.demand", "min_off": 0}
        chamber = {"temperature": "unit.air", "humidity": "unit.air", "mode": "auto", "humidifier": fogger}
        tables = {table: dict.fromkeys(range(10), 0) for table in ("holding", "coil", "input")}
        async with Line(Unit(**tables | (unit or {}))) as line:
            devices = {"unit": line.device(points, interval="20ms", timeout="5s")}
            plant = plant_of(devices=devices, chambers={"room": chamber | {"heartbeat": "unit.beat"}})
            with DataFolder(tmp_path) as folder:
                async with Collecting(devices) as site:
                    await site.sees("unit.air", 0)
                    yield Bench(line, site, plant, folder.state)

    return make


@pytest.mark.parametrize("restarts", [False, True])
async def test_after_an_unconfirmed_on_the_off_is_sent_though_the_switch_reads_0(bench, restarts):
    async with bench({"shows": lambda value: 0}) as it:
        assert 'give the point "readable: false"' in (await it.write("run", 1)).fault
        if restarts:
            it.restart()
        assert [(await it.write("run", value)).written for value in (0, 0, 1, 0)] == [True, False, True, True]
        assert it.unit.obeyed == [1, 0, 1, 0]


async def test_a_later_scan_confirms_a_late_setpoint_and_then_lateness_is_no_fault(bench):
    async with bench({"shows_after": 1.0}) as it:
        assert (await it.write("demand", 40)).fault == "the device reports 0, not 40"
        await it.site.sees("unit.demand", 40)
        assert (await it.write("demand", 40)).fault is None
        assert it.outcomes == ["confirmed"]
        for count, value in enumerate((50, 60), 1):
            assert [(await it.write("demand", value)).fault, (await it.guard.send_heartbeat("room")).fault] == [
                None,
                None,
            ]
            await it.site.sees("unit.demand", value)
            await it.site.sees("unit.beat", count)
        await it.guard.process_pending()
        assert (it.unit.obeyed, set(it.outcomes)) == ([400, 500, 1, 600, 2], {"confirmed"})


async def test_a_late_device_that_stops_taking_writes_is_a_fault_again(bench, monkeypatch):
    async with bench({"shows_after": 0.5}) as it:
        await it.write("demand", 40)
        await it.site.sees("unit.demand", 40)
        await it.guard.process_pending()
        it.unit.shows_after, it.unit.ignores_writes = 0.0, True
        assert (await it.write("demand", 60)).fault is None
        monkeypatch.setattr("coldkeep.control.setpoint_writer._LATEST_READ_BACK_S", 0.0)
        await it.site.more_scans("unit.air", 4)
        assert (await it.write("demand", 60)).fault == "the device reports 40, not 60"
        assert (it.unit.obeyed, it.outcomes) == ([400, 600], ["confirmed", "not-confirmed"])


@pytest.mark.parametrize(
    ("step", "asked", "sent"),
    [
        (5, [16.7, 16.7, 16.6, 18.9], [167, 190]),
        (10, [16.7, 16.2, 18.9], [167, 190]),
        (10, [16.2, 16.6, 17], [162, 165, 170]),
    ],
)
async def test_the_step_of_a_device_that_rounds_is_learned(bench, step, asked, sent):
    async with bench({"shows": lambda value: value // step * step}) as it:
        assert [(await it.write("demand", value)).fault for value in asked] == [None] * len(asked)
        assert (it.unit.obeyed, set(it.outcomes)) == (sent, {"confirmed"})


async def test_a_coarse_step_can_be_given_and_never_rounds_a_demand_to_off(bench):
    async with bench(demand=register(0, write=PERCENT | {"step": 10})) as it:
        assert [(await it.write("demand", value)).fault for value in (47, 2, 0)] == [None] * 3
        assert it.unit.obeyed == [50, 10, 0]


async def test_a_command_that_cannot_be_read_is_never_asked_for_and_is_sent_when_it_changes(bench):
    async with bench(run={"table": "coil", "address": 3, "readable": False, "write": SWITCH}) as it:
        assert [(await it.write("run", value)).written for value in (0, 0, 1, 1, 0)] == [True, False, True, False, True]
        assert (it.outcomes, [each for each in it.line.asked if each.function == 1]) == (["sent"] * 3, [])
        assert it.site.live.reading("unit.run").good_value is None


@pytest.mark.parametrize("place", [{"table": "holding", "address": 7}, {"register": 40008}, {"address": 7}])
async def test_a_point_is_written_at_one_address_and_read_at_another(bench, place):
    async with bench(demand=register(2, table="input", write=PERCENT | place)) as it:
        it.unit.shows = lambda value: it.unit.input.update({2: value}) or value
        assert (await it.write("demand", 35)).fault is None
        assert (it.unit.holding[7], it.unit.holding[2], it.outcomes) == (35, 0, ["confirmed"])


@pytest.mark.parametrize(("order", "mask"), [("ABCD", 1 << 3), ("BADC", 1 << 11)])
async def test_one_bit_is_written_with_its_neighbours_as_they_are_at_that_moment(bench, order, mask):
    async with bench(run=register(4, type="bool", bit=3, order=order, write=SWITCH)) as it:
        for value, neighbours in ((1, 0xF0F1), (0, 0x0706)):
            it.unit.holding[4] = neighbours | it.unit.holding[4] & mask
            assert (await it.write("run", value)).fault is None
            assert it.unit.holding[4] == neighbours | mask * value
        await until(lambda: it.site.live.reading("unit.run").value == 0)
