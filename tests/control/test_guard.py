import asyncio
import contextlib
import math

import pytest

from coldkeep.control.guard import WriteGuard, WriteRequest
from coldkeep.storage import journal
from coldkeep.storage.folder import DataFolder
from tests.support.modbus_line import Line, Unit
from tests.support.plants import PAN, Collecting, ManualClock, plant_of, register, until

RANGE = {"min": 5, "max": 55}


class Bench:
    """A guard in front of one Modbus unit whose water setpoint is at address 0."""

    def __init__(self, line, site, plant, state):
        self.line, self.unit, self.site, self.plant, self.state = line, line.units[1], site, plant, state
        self.clock = ManualClock()
        self.restart()

    def restart(self):
        self.guard = WriteGuard(
            lambda: self.plant, self.site.field, self.site.live, self.state, self.clock, lambda chamber: False
        )

    async def write(self, value, point="plc.water"):
        result = await self.guard.write(WriteRequest("room", point, value, "a test", "to see"))
        await self.site.more_scans("plc.water", 1)
        return result

    @property
    def records(self):
        return journal.latest_writes(self.state, 100)[::-1]


@pytest.fixture
def bench(tmp_path):
    @contextlib.asynccontextmanager
    async def make(water=None, *, limits=None, mode="auto", unit=None, **device_keys):
        water = (water or register(0, scale=0.1)) | {"write": RANGE | (limits or {})}
        points = {"water": water, "air": register(4, write=RANGE), "other": register(5, write=RANGE)}
        chamber = {"temperature": "plc.other", "humidity": "plc.other", "cooling": "panel", "mode": mode}
        chamber["humidifier"] = PAN | {"air_setpoint": "plc.air", "water_setpoint": "plc.water"}
        async with Line(Unit(holding=dict.fromkeys(range(6), 0), **(unit or {}))) as line:
            devices = {"plc": line.device(points, **{"interval": "20ms", "timeout": "2s"} | device_keys)}
            with DataFolder(tmp_path) as folder:
                async with Collecting(devices) as site:
                    await site.sees("plc.other", 0)
                    yield Bench(line, site, plant_of(devices=devices, chambers={"room": chamber}), folder.state)

    return make


@pytest.mark.parametrize(
    ("keys", "value", "raw"),
    [({}, 5.1, 51), ({}, 8.7, 87), ({}, 20.06, 201), ({"unit": "degF"}, 20, 680), ({"offset": 40}, 20, 65536 - 200)],
)
async def test_a_scaled_value_is_rounded_written_read_back_and_recorded(bench, keys, value, raw):
    async with bench(register(0, scale=0.1, **keys)) as it:
        assert (await it.write(value)).fault is None
        assert it.unit.holding[0] == raw
        (record,) = it.records
    assert (record.who, record.why, record.point, record.outcome) == ("a test", "to see", "plc.water", "confirmed")
    assert record.value == record.read_back == round(value, 1)


async def test_rounding_never_leaves_the_range(bench):
    async with bench(register(0), limits={"max": 30.7}) as it:
        await it.write(30.7)
        assert it.unit.holding[0] == 30


async def test_a_float_goes_in_one_request_and_is_then_read_back(bench):
    async with bench(register(0, type="float32", order="CDAB")) as it:
        assert (await it.write(30.56)).fault is None
        assert (it.unit.holding[0], it.unit.holding[1]) == (0x7AE1, 0x41F4)
        (write,) = it.line.writes
        assert write[1:4] == (16, 0, 2)
        assert (3, 0, 2) in [each[1:4] for each in it.line.asked if each.time > write.time]


@pytest.mark.parametrize(("known", "option", "works"), [(16, "16", True), (6, "6", True), (16, "auto", False)])
async def test_a_device_that_knows_one_write_function(bench, known, option, works):
    async with bench(unit={"functions": (3, known)}, write_function=option) as it:
        assert (await it.write(20)).fault == (None if works else "Modbus exception 1: illegal function")
        assert it.unit.holding[0] == (200 if works else 0)


@pytest.mark.parametrize(
    ("mode", "point", "value", "why"),
    [
        ("advise", "plc.water", 20, "not in auto"),
        ("off", "plc.water", 20, "not in auto"),
        ("auto", "plc.other", 20, "not a setpoint of"),
        ("auto", "plc.water", 55.01, "outside 5 to 55"),
        ("auto", "plc.water", 4.99, "outside 5 to 55"),
        ("auto", "plc.water", math.nan, "outside 5 to 55"),
    ],
)
async def test_a_refused_write_never_leaves_and_is_recorded_once(bench, mode, point, value, why):
    async with bench(mode=mode) as it:
        for _ in range(2):
            assert why in (await it.write(value, point)).fault
        assert it.line.writes == []
        assert [record.outcome for record in it.records] == ["refused"]


async def test_nothing_is_written_to_a_point_that_cannot_be_read(bench):
    async with bench(register(0, invalid=0x8000)) as it:
        it.unit.holding[0] = 0x8000
        await it.site.sees_bad("plc.water")
        assert "its present value is bad" in (await it.write(20)).fault
        assert it.line.writes == []


async def test_a_write_that_the_device_ignores_is_not_confirmed(bench):
    async with bench(unit={"ignores_writes": True}) as it:
        assert (await it.write(20)).fault == "the device reports 0, not 20"
        assert [(record.outcome, record.read_back) for record in it.records] == [("not-confirmed", 0)]
        assert len(it.line.writes) == 1


async def test_a_device_that_keeps_its_own_value_is_not_worn_out_with_writes(bench):
    async with bench(unit={"ignores_writes": True}) as it:
        it.unit.holding[0] = 250
        await it.site.sees("plc.water", 25)
        results = [await it.write(value) for value in (30, 30, 31, 20)]
        assert [result.written for result in results] == [True, False, False, True]
        assert results[2].fault == "the device reports 25, not 31"
        it.clock.advance(900)
        assert (await it.write(20)).written


async def test_the_intent_is_on_disk_before_the_write_and_an_unanswered_one_is_sent_once(bench):
    async with bench(timeout="500ms") as it:
        seen = []

        def swallow_the_writes_reply(frame):
            if frame[7] != 6:
                return frame
            seen.extend(record.outcome for record in it.records)
            return b""

        it.line.mangle = swallow_the_writes_reply
        assert "no answer" in (await it.write(20)).fault
        assert (seen, [record.outcome for record in it.records], len(it.line.writes)) == (["intended"], ["failed"], 1)


async def test_a_write_that_cannot_get_its_turn_expires(bench):
    async with bench(timeout="100ms", interval="1h") as it:
        link = it.site.field.collector_of("plc.water")[0]._link
        await link._request_queue.acquire(urgent=False)
        result = await it.guard.write(WriteRequest("room", "plc.water", 20, "a test", "to see"))
        link._request_queue.release()
        await asyncio.sleep(0.2)
        assert (result.fault, it.line.writes) == ("the write timed out and was discarded", [])


async def test_only_a_change_beyond_the_deadband_is_written(bench):
    async with bench(limits={"deadband": 0.5}) as it:
        assert [(await it.write(value)).written for value in (20, 20, 20.4, 20.5)] == [True, False, False, True]
        it.unit.holding[0] = 100
        await it.site.sees("plc.water", 10)
        it.clock.ticks = it.site.clock.monotonic()
        assert (await it.write(20.5)).written
        assert len(it.line.writes) == 3


async def test_the_daily_budget_holds_across_a_restart_and_then_renews(bench):
    async with bench(limits={"per_day": 2}) as it:
        assert [(await it.write(value)).fault for value in (20, 21)] == [None, None]
        assert (await it.write(22)).fault == "its budget of 2 writes a day is used up"
        it.restart()
        it.clock.advance(23 * 3600)
        assert "budget" in (await it.write(22)).fault
        it.clock.advance(3600)
        assert (await it.write(22)).fault is None
        assert len(it.line.writes) == 3


async def test_a_point_can_ask_to_be_refreshed(bench):
    async with bench(limits={"refresh": "60s"}) as it:
        written = []
        for _ in range(7):
            written.append((await it.write(20)).written)
            it.clock.advance(10)
        assert written == [True, False, False, True, False, False, True]
        await until(lambda: len(it.line.writes) == 3)
        assert len(it.records) == 1
