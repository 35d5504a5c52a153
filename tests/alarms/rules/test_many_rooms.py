"""More rooms than one alarm cycle evaluates."""

from coldkeep.alarms.rules import evaluation
from tests.support.alarm_harness import AlarmHarness
from tests.support.plants import ManualClock, plant_of, register, until

ROOMS = [f"room {number}" for number in range(40)]


def site(folder):
    points = {name: register(at) for at, name in enumerate(["air", "humidity", "door"])}
    devices = {"d": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}}
    room = {"temperature": "d.air", "humidity": "d.humidity", "door": "d.door"}
    return AlarmHarness(plant_of(devices=devices, chambers=dict.fromkeys(ROOMS, room)), folder, ManualClock())


def run(watched, minutes, door):
    for _ in range(minutes):
        watched.rig.scan(lambda _: {"air": -18.0, "humidity": 78.0, "door": door})
        watched.watch.run_cycle()
        watched.clock.advance(60)
    return [alarm for alarm in watched.alarms.open_alarms() if alarm.is_active]


async def test_each_room_has_its_turn_and_keeps_its_alarm_in_between(folder):
    async with site(folder).running() as watched:
        assert {alarm.source for alarm in run(watched, 40, door=1)} == set(ROOMS)
        assert len(watched.changes) == len(ROOMS)
        assert run(watched, 10, door=0) == []


async def test_a_stuck_probe_that_rooms_share_is_one_alarm(folder):
    async with site(folder).running() as watched:
        found = {alarm.source: alarm.chambers for alarm in run(watched, 730, door=0)}
        assert found == {"d.air": tuple(ROOMS), "d.humidity": tuple(ROOMS)}


async def test_a_room_does_not_wait_for_its_turn_past_its_next_estimate(store, monkeypatch):
    monkeypatch.setattr(evaluation, "_MAX_CHAMBERS_PER_CYCLE", 0)
    store.chamber["temperature_limits"] = {"high_c": -20, "delay": 0}
    async with store.running():
        await until(lambda: [alarm.kind for alarm in store.site_state.alarms.open_alarms()] == ["temperature"])
