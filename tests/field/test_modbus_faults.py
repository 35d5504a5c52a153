"""Each fault that Modbus devices show in the field, against a server that really shows it."""

import asyncio
import contextlib
import random
from itertools import pairwise

import pytest

from coldkeep.field.hub import DeviceHub
from coldkeep.field.modbus.scanner import Scanner
from coldkeep.runtime.clock import Clock
from tests.support.modbus_line import Line, Unit, crc
from tests.support.plants import Collecting, plant_of, read_once, register, until

QUICK = {"interval": "20ms", "timeout": "2s"}
FRAMINGS = ["modbus-tcp", "modbus-rtu-over-tcp"]


async def test_a_busy_device_is_asked_again():
    async with Line(Unit(holding={0: 5}, refusals=[6, 6])) as line:
        assert (await read_once(line.device({"a": register(0)})))["a"].reading.good_value == 5


async def test_a_device_that_stays_busy_gives_no_value_after_three_tries():
    async with Line(Unit(holding={0: 5}, refusals=[6] * 100)) as line:
        reading = (await read_once(line.device({"a": register(0)})))["a"].reading
    assert (reading.value, reading.reason) == (None, "Modbus exception 6: busy")
    assert len(line.asked) == 3


@pytest.mark.parametrize("protocol", FRAMINGS)
async def test_an_unplugged_device_goes_bad_and_comes_back(protocol, caplog):
    caplog.set_level("INFO", "coldkeep")
    line = await Line(Unit(holding={0: 5, 9: 6}), protocol=protocol).__aenter__()
    points = {"a": register(0), "slow": register(9, interval="1h")}
    async with Collecting({"d": line.device(points, **QUICK)}) as site:
        await site.sees("d.slow", 6)
        await line.__aexit__()
        await site.sees_bad("d.a")
        first_bad = len(site.readings("d.a"))
        await site.more_scans("d.a", 2)
        assert [reading.value for reading in site.readings("d.a")[first_bad:]] == [None, None]
        assert "connection refused" in site.live.reading("d.slow").reason
        line.units[1].holding[0] = 7
        async with line:
            await site.sees("d.a", 7)
            await site.sees("d.slow", 6)
            assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"]


async def test_a_hole_splits_the_request_at_once_and_is_remembered():
    points = {"a": register(201), "b": register(211), "c": register(212)}
    async with (
        Line(Unit(holding={201: 1, 211: 2, 212: 3})) as line,
        Collecting({"d": line.device(points, **QUICK)}) as site,
    ):
        await site.more_scans("d.a", 3)
    assert site.scans[0].values.tolist() == [1, 2, 3]
    assert line.spans[:7] == [(201, 12), *[(201, 1), (211, 2)] * 3]


async def test_a_missing_register_is_bad_alone():
    async with Line(Unit(holding={0: 1, 1: 2, 3: 4})) as line:
        found = await read_once(line.device({f"p{n}": register(n) for n in range(4)}))
    assert [each.reading.value for each in found.values()] == [1, 2, None, 4]
    assert found["p2"].alternatives == ["address: 1 gives 2", "address: 3 gives 4"]


async def test_a_device_that_refuses_everything_while_it_starts_teaches_no_holes():
    unit = Unit()
    points = {f"p{n}": register(n) for n in range(4)}
    async with Line(unit) as line, Collecting({"d": line.device(points, **QUICK)}) as site:
        await site.sees_bad("d.p0")

        def ready_after_a_whole_scan(frame):
            if line.spans[-1] == (3, 1):
                unit.holding |= dict.fromkeys(range(4), 1)
            return frame

        line.mangle = ready_after_a_whole_scan
        await site.sees("d.p0", 1)
        await site.more_scans("d.p0", 2)
    assert line.spans[-2:] == [(0, 4), (0, 4)]


async def test_a_device_that_is_silent_on_a_wrong_address_still_gives_the_rest():
    points = {"wrong": register(0), "right": register(5)}
    async with (
        Line(Unit(holding={5: 1}, silent_on_holes=True)) as line,
        Collecting({"d": line.device(points, interval="20ms", timeout="200ms", max_gap=0)}) as site,
    ):
        await site.sees("d.right", 1)
        assert "no answer" in site.live.reading("d.wrong").reason


async def test_silence_on_the_fastest_points_does_not_hide_the_slower_ones():
    points = {"wrong": register(0), "right": register(5, interval="50ms")}
    async with (
        Line(Unit(holding={5: 1}, silent_on_holes=True)) as line,
        Collecting({"d": line.device(points, interval="20ms", timeout="200ms")}) as site,
    ):
        await site.sees("d.right", 1)
        await site.more_scans("d.wrong", 1)
    assert [reading.value for reading in site.readings("d.right")].count(None) == 1


async def test_a_device_that_was_removed_opens_no_connection():
    async with Line(Unit(holding={0: 1}, delay=0.1)) as line:
        async with Collecting({"d": line.device({"a": register(0)}, **QUICK)}) as site:
            await site.sees("d.a", 1)
            collector = site.field.collector_of("d.a")[0]
            waiting = [asyncio.create_task(collector.read_back("a")) for _ in range(3)]
            await asyncio.sleep(0)
        late = await asyncio.gather(*waiting, collector.read_back("a"), return_exceptions=True)
    assert [str(error) for error in late[1:]] == ["the point is being reconfigured"] * 3
    assert line.connections == 1


@pytest.mark.parametrize("told", [{"max_registers": 15}, {}], ids=["stated", "learned"])
async def test_a_request_limit_splits_between_values(told):
    floats = {f"p{n}": register(2 * n, type="float32") for n in range(20)}
    async with Line(Unit(holding={n: 0 if n % 2 else 0x3F80 for n in range(40)}, most_registers=15)) as line:
        found = await read_once(line.device(floats, **told))
    assert [each.reading.good_value for each in found.values()] == [1.0] * 20
    assert all(address % 2 == count % 2 == 0 for address, count in line.spans)
    if told:
        assert line.spans == [(0, 14), (14, 14), (28, 12)]


@pytest.mark.parametrize("protocol", FRAMINGS)
async def test_a_dead_unit_backs_off_alone(protocol):
    units = {number: Unit(holding={0: number}, dead=number == 3) for number in range(1, 11)}
    async with Line(units, protocol=protocol) as line:
        devices = {
            f"u{n}": line.device({"a": register(0)}, unit_id=n, interval="100ms", timeout="150ms") for n in units
        }
        async with Collecting(devices) as site:
            await site.more_scans("u1.a", 25)
    for number in units.keys() - {3}:
        assert len([reading for reading in site.readings(f"u{number}.a") if reading.good_value == number]) >= 22
    assert {reading.quality for reading in site.readings("u3.a")} == {"bad"}
    assert 1 <= len(site.readings("u3.a")) <= 3


async def test_a_silent_unit_is_given_less_time_but_every_fourth_try_in_full():
    units = {1: Unit(holding={0: 1}), 2: Unit(holding={0: 2}, dead=True)}
    async with Line(units) as line, contextlib.aclosing(DeviceHub(Clock(), None)) as field:
        devices = {f"u{n}": line.device({"a": register(0)}, unit_id=n, timeout="1s") for n in units}
        field.start(plant_of(devices=devices).devices)
        reasons = [(await field.inspect())[1].reading.reason for _ in range(5)]
    assert [reason.endswith("within 1 s") for reason in reasons] == [True, False, False, False, True]


async def test_a_gateway_that_cannot_reach_its_unit_says_so():
    async with Line(Unit(refusals=[11])) as line:
        reading = (await read_once(line.device({"a": register(0)})))["a"].reading
    assert reading.reason == "Modbus exception 11: the unit did not answer the gateway"


@pytest.mark.parametrize("protocol", FRAMINGS)
@pytest.mark.parametrize("late_s", [0.35, 0.55, 0.7, 1.2])
async def test_a_late_reply_is_never_taken_for_the_next(protocol, late_s):
    """Both requests have replies of the same length, so on RTU nothing in a reply tells them apart."""
    unit = Unit(holding={0: 111, 1: 0, 500: 222, 501: 0})
    points = {"a": register(0), "b": register(500)}
    async with (
        Line(unit, protocol=protocol) as line,
        Collecting({"d": line.device(points, interval="20ms", timeout="300ms")}) as site,
    ):
        await site.sees("d.b", 222)
        unit.delays = [late_s]
        await until(lambda: any(scan.qualities.any() for scan in site.scans))
        await until(lambda: not site.scans[-1].qualities.any())
        await site.more_scans("d.a", 3)
    assert {reading.value for reading in site.readings("d.a")} <= {111, None}
    assert {reading.value for reading in site.readings("d.b")} <= {222, None}


async def test_units_behind_a_gateway_share_one_connection_and_take_turns():
    units = {number: Unit(holding={0: number}, delay=0.005) for number in range(1, 6)}
    async with Line(units, one_connection=True) as line:
        async with Collecting({f"u{n}": line.device({"a": register(0)}, unit_id=n, **QUICK) for n in units}) as site:
            await site.more_scans("u5.a", 5)
    assert (line.connections, line.overlaps) == (1, 0)
    assert not any(scan.qualities.any() for scan in site.scans)


async def test_a_device_that_hangs_up_after_each_reply_loses_no_scan():
    async with Line(Unit(holding={0: 1, 500: 2})) as line:
        line.hangs_up_after_reply = True
        async with Collecting({"d": line.device({"a": register(0), "b": register(500)}, **QUICK)}) as site:
            await site.more_scans("d.a", 5)
    assert not any(scan.qualities.any() for scan in site.scans)


async def test_requests_are_paced():
    async with Line(Unit(holding={0: 1, 200: 1, 400: 1})) as line:
        await read_once(line.device({f"p{n}": register(n) for n in (0, 200, 400)}, pause="80ms"))
    gaps = [later.time - earlier.time for earlier, later in pairwise(line.asked)]
    assert len(gaps) == 2
    assert min(gaps) >= 0.08


async def test_a_write_goes_ahead_of_waiting_reads():
    units = {number: Unit(holding={0: 0}, delay=0.1) for number in range(1, 7)}
    point = {"a": register(0, write={"min": 0, "max": 9})}
    async with Line(units) as line:
        async with Collecting({f"u{n}": line.device(point, unit_id=n, interval="1h") for n in units}) as site:
            await until(lambda: line.asked)
            already_asked = len(line.asked)
            await site.field.collector_of("u6.a")[0].write("a", 3)
    assert line.asked[already_asked][:2] == (6, 6)


async def test_a_slower_point_is_read_less_often():
    points = {"fast": register(0), "slow": register(1, interval="1h")}
    async with Line(Unit(holding={0: 1, 1: 2})) as line, Collecting({"d": line.device(points, **QUICK)}) as site:
        await site.more_scans("d.fast", 10)
        assert site.live.reading("d.slow").good_value == 2
    assert line.spans.count((1, 1)) == 1


@pytest.mark.crashes_on_purpose
async def test_a_collector_that_dies_shows_it_and_is_restarted(monkeypatch):
    async with Line(Unit(holding={0: 5})) as line, Collecting({"d": line.device({"a": register(0)}, **QUICK)}) as site:
        await site.sees("d.a", 5)
        with monkeypatch.context() as patched:
            patched.setattr(Scanner, "scan", lambda *_: 1 / 0)
            assert "internal error: ZeroDivisionError" in (await site.sees_bad("d.a")).reason
            await asyncio.sleep(0.3)
            assert site.live.last_value_age_s("d") >= 0.3
        await site.sees("d.a", 5)


def spoil(frame, protocol, chance):
    """A reply that no correct reader can take for the true one."""
    is_tcp = protocol == "modbus-tcp"
    head = 6 if is_tcp else 0
    body = frame[head:] if is_tcp else frame[:-2]

    def framed(wrong):
        return frame[:4] + len(wrong).to_bytes(2) + wrong if is_tcp else wrong + crc(wrong)

    noise = chance.randbytes(len(body) - 3)
    flipped = chance.randrange(head + 3 if is_tcp else len(frame))
    return chance.choice(
        [
            frame[: chance.randrange(1, len(frame))],
            chance.randbytes(chance.randrange(1, 600)),
            frame[: head + 3] + chance.randbytes(len(frame) + chance.randrange(300)),
            frame[:flipped] + bytes([frame[flipped] ^ 1 << chance.randrange(8)]) + frame[flipped + 1 :],
            framed(body[:2] + bytes([body[2] + 2]) + noise + b"xx"),
            framed(body[:2] + bytes([body[2] - 2]) + noise[2:]),
            framed(body[:3] + noise[1:]),
            framed(bytes([body[0] + 1]) + body[1:3] + noise),
            framed(body[:1] + bytes([chance.choice([0, 4, 16, 43, 99, 0x84])]) + body[2:3] + noise),
            b"\0\0" + frame[2:9] + noise if is_tcp else b"\0" + frame[1:3] + noise + b"\0\0",
        ]
    )


@pytest.mark.parametrize("protocol", FRAMINGS)
@pytest.mark.parametrize("seed", range(3))
async def test_truncated_oversized_and_garbage_replies_never_give_a_wrong_good_value(protocol, seed):
    chance, unit, outcomes = random.Random(seed), Unit(holding=dict.fromkeys(range(510), 0)), set()
    points = {f"p{address}": register(address, type="uint16") for address in (0, 1, 2, 500, 501, 502)}
    async with Line(unit, protocol=protocol) as line, contextlib.aclosing(DeviceHub(Clock(), None)) as field:
        field.start(plant_of(devices={"d": line.device(points, timeout="25ms")}).devices)
        line.mangle = lambda frame: (
            spoil(frame, protocol, chance) if len(frame) > 10 and chance.random() < 0.5 else frame
        )
        for _ in range(80):
            unit.holding |= {point["address"]: chance.randrange(65536) for point in points.values()}
            for point, found in zip(points.values(), await field.inspect(), strict=True):
                assert found.reading.value in (None, unit.holding[point["address"]])
                outcomes.add(found.reading.quality)
    assert outcomes == {"good", "bad"}


@pytest.mark.parametrize("protocol", FRAMINGS)
async def test_a_collector_survives_a_spell_of_garbage(protocol):
    chance = random.Random(7)
    async with Line(Unit(holding=dict.fromkeys(range(9), 5)), protocol=protocol) as line:
        line.mangle = lambda frame: chance.randbytes(chance.randrange(1, 600))
        async with Collecting({"d": line.device({"a": register(0)}, interval="20ms", timeout="100ms")}) as site:
            await site.more_scans("d.a", 2)
            assert "the reply was damaged" in site.live.reading("d.a").reason
            line.mangle = lambda frame: frame
            await site.sees("d.a", 5)


async def test_scans_of_one_millisecond_are_stamped_apart_but_a_clock_that_was_set_back_is_followed():
    async with Line(Unit(holding={0: 5})) as line:
        site = Collecting({"d": line.device({"a": register(0)}, **QUICK)})
        site.clock.now = iter([100.0, 100.0004, 100.0004, 100.05, *range(40, 10**4)]).__next__
        async with site:
            await until(lambda: len(site.scans) >= 5)
    assert [scan.time for scan in site.scans[:5]] == [100.0, 100.001, 100.002, 100.05, 40]
