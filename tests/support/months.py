"""A simulated store in auto, watched for alarms: each minute, or an ordinary room at its real cycle time."""

from coldkeep.simulation.season import run
from coldkeep.simulation.season.harness import SteppedClock
from tests.support.alarm_harness import AlarmHarness


async def watch_days(name, seed, days, folder, mishap=lambda room: None, after_s=0, change=lambda plant: plant):
    """Returns the watched plant, and how many defrosts and open doors it saw."""
    scenario = run.ALL_SCENARIOS[name]
    plant, room = change(run.plant_for(scenario)), run.room_for(scenario, "coldkeep", seed)
    look_s, control_s = min(plant.schedule.control, 60), plant.schedule.control
    clock, before, seen = SteppedClock(1_800_000_000.0), {}, {"controller.defrost": 0, "controller.door": 0}
    async with AlarmHarness(plant, folder, clock, run._PlcAdapter(room.plc)).running() as watched:
        rig, watched.room = watched.rig, room
        for at_s in range(0, round(days * 86400), round(look_s)):
            if at_s == after_s:
                mishap(room)
            rig.scan(run._by_device(signals := room.signals()))
            interlocks = {key: signals.get(key) for key in (*seen, "controller.fans")}
            seen = {key: count + bool(interlocks[key] and not before.get(key)) for key, count in seen.items()}
            if at_s % 86400 == 0 and room.plate and run._is_weighing_day(at_s // 86400):
                run._weigh(rig, room.plate.weigh_g())
            if at_s % 30 == 0:
                await rig.estimator.run_cycle()
            if at_s % control_s == 0 or interlocks != before:
                await rig.supervisor.run_cycle()
            if at_s % 43200 == 0:
                await rig.ledger.save(recalculate=True)
            if at_s % 60 == 0:
                watched.watch.run_cycle()
            room.advance(look_s)
            clock.advance(look_s)
            before = interlocks
        await rig.ledger.save(recalculate=True)
    return watched, *seen.values()
