"""Timelines of a chamber with no settings for its alarms. Changes are listed by their minute."""

import pytest

from coldkeep.alarms.rules.kind_defaults import KIND_DEFAULTS
from coldkeep.estimate.estimator import ChamberEstimate, Estimator
from coldkeep.estimate.fog_check import FogCheck
from coldkeep.estimate.humidifier_state import Basis
from coldkeep.ledger import orders
from coldkeep.physics import fog
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status import history_figures
from coldkeep.status.chambers import chamber_summary
from tests.support.alarm_harness import AlarmHarness
from tests.support.plants import BEEF, PAN, ManualClock, plant_of, register

POINTS = {"air": -18.0, "air2": -18.0, "humidity": 78.0, "defrost": 0, "door": 0, "oil": 3.0}
PRICED = {"beef": BEEF["beef"] | {"price_per_kg": 5}}
RAISED, GONE = "unacknowledged", "returned"


class Room(AlarmHarness):
    def __init__(self, folder, chamber=(), **keys):
        points = {name: register(at) for at, name in enumerate(POINTS)}
        wiring = {"temperature": "d.air", "humidity": "d.humidity", "defrost": "d.defrost", "door": "d.door"}
        devices = {"d": {"protocol": "modbus-tcp", "host": "127.0.0.1", "unit_id": 1, "points": points}}
        plant = plant_of(devices=devices, chambers={"freezer": wiring | {"lots": PRICED} | dict(chamber)}, **keys)
        super().__init__(plant, folder, ManualClock())

    def run(self, minutes, is_alive=True, step=1, **values):
        """None is a bad point. Live probes flicker."""
        for _ in range(minutes // step):
            flicker = 0.001 * is_alive * (self.clock.ticks // (60 * step) % 2)
            found = {name: value for name, value in (POINTS | values).items() if value is not None}
            found |= {name: found[name] + flicker for name in found.keys() & {"air", "air2", "humidity"}}
            self.rig.scan(lambda _, found=found: found)
            self.watch.run_cycle()
            self.clock.advance(60 * step)
        return [(minute, kind, state) for minute, _, kind, state in self.changes]

    @property
    def alarm(self):
        return self.alarms.open_alarms()[0]


def test_every_kind_has_a_rule():
    assert set(KIND_DEFAULTS) == set(Kind)


async def test_a_warm_freezer_is_an_alarm_that_says_what_is_at_stake_and_outlasts_its_deadband(folder):
    async with Room(folder).running() as room:
        assert room.run(31, air=-11) == [(30, "temperature", RAISED)]
        assert (
            room.alarm.message == "The air in freezer is at -11.0 °C. The upper limit for the stored goods is -12.0 °C."
        )
        assert (room.alarm.cost, room.alarm.priority) == (
            "200,000 kg (1,000,000 EUR) of goods are in the room.",
            "high",
        )
        assert "compressor" in room.alarm.advice
        room.run(29, air=-12.3)
        assert room.run(10, air=-12.6)[1:] == [(64, "temperature", GONE)]


async def test_a_defrost_and_its_recovery_are_waited_for(folder):
    async with Room(folder).running() as room:
        for _ in range(3):
            room.run(40, air=-2, humidity=40, defrost=1)
            room.run(55, air=-10)
            assert room.run(60) == []


async def test_a_defrost_that_never_ends_is_not(folder):
    async with Room(folder).running() as room:
        assert room.run(200, air=-2, defrost=1) == [(121, "temperature", RAISED)]
        assert room.alarm.message.endswith("The defrost has not ended.")


async def test_a_probe_that_dies_does_not_end_a_temperature_alarm(folder):
    async with Room(folder).running() as room:
        room.run(31, air=-5)
        assert room.run(100, air=None) == [(30, "temperature", RAISED), (32, "no-state", RAISED)]


async def test_a_room_with_no_lots_is_judged_by_its_baseline_also_after_a_restart(folder):
    async with Room(folder, {"lots": {}}).running() as room:
        assert room.run(60, air=2) + room.run(60, air=7) == []
    async with Room(folder, {"lots": {}}).running() as room:
        assert room.run(31, air=9) == [(30, "temperature", RAISED)]


async def test_an_open_door_is_one_alarm_though_it_dries_the_air(folder):
    async with Room(folder).running() as room:
        assert room.run(29, door=1) + room.run(1) == []
        assert room.run(300, door=1, humidity=50) == [(60, "door", RAISED)]


async def test_dry_air_says_what_it_costs(folder):
    async with Room(folder).running() as room:
        room.run(1)
        assert room.run(121, humidity=54.6) == [(121, "humidity", RAISED)]
        # At 90 % it loses 2 % a year, which is 11 kg a day; and the air is 30 % under the target.
        assert room.alarm.cost.startswith(("The goods lose about 3", "The goods lose about 4"))
        assert room.alarm.cost.endswith("EUR) more per day than at the target humidity.")


async def test_onions_in_wet_air(folder):
    async with Room(folder, {"lots": {"x": {"product": "onion", "mass_kg": 1}}}).running() as room:
        assert room.run(121, air=1, humidity=80) == [(120, "humidity", RAISED)]


async def test_probes_that_disagree(folder):
    async with Room(folder, {"temperature": ["d.air", "d.air2"]}).running() as room:
        assert room.run(100, air2=-21) == []
        assert room.run(61, air2=-23) == [(160, "probes-disagree", RAISED)]
        assert room.alarm.message.endswith("d.air2 reads -23.0 °C, and d.air reads -18.0 °C.")


async def test_a_stuck_probe_is_found_across_a_restart_but_one_at_the_top_of_its_scale_is_not(folder):
    async with Room(folder).running() as room:
        room.run(400, is_alive=False, step=10, humidity=100)
    async with Room(folder).running() as room:
        assert room.run(400, is_alive=False, step=10, humidity=100) == [(340, "stuck", RAISED)]
        assert (room.alarm.source, room.alarm.chambers) == ("d.air", ("freezer",))


@pytest.mark.parametrize(("weighed_kg", "is_raised"), [(None, False), (199_900, False), (199_500, True)])
async def test_a_lot_is_heading_past_its_allowance_once_that_is_fairly_sure(folder, weighed_kg, is_raised):
    async with Room(folder, {"lots": {"beef": PRICED["beef"] | {"planned_exit": "2027-06-01"}}}).running() as room:
        room.clock.advance(30 * 86400)
        if weighed_kg:
            await room.rig.ledger.book("clerk", lambda it: it.add(orders.Weigh(lot="beef", weighed_kg=weighed_kg)))
        await room.rig.ledger.save(recalculate=True)
        assert [kind for _, kind, _ in room.run(370, step=10)] == ["allowance"] * is_raised
        assert not is_raised or "EUR) more than permitted" in room.alarm.cost


async def test_a_users_limit_has_its_own_delays_deadband_and_words(folder):
    limit = {"point": "d.oil", "low": 2, "deadband": 0.5, "delay": "3min", "off_delay": "2min", "priority": "high"}
    async with Room(folder, limits={"Oil": limit | {"chamber": "freezer", "advice": "Top it up."}}).running() as room:
        room.run(4, oil=1.5)
        assert (room.alarm.message, room.alarm.advice) == ("Oil: d.oil is at 1.5. The lower limit is 2.", "Top it up.")
        assert room.run(6, oil=2.4) == room.run(10, oil=None) == [(3, "limit", RAISED)]
        assert room.run(2, oil=2.6)[1:] == [(21, "limit", GONE)]


async def test_a_chambers_rule_overrides_the_sites(folder):
    site = {"door": {"delay": "1h", "priority": "low"}, "temperature": {"enabled": False}}
    async with Room(folder, {"alarms": {"door": {"delay": "2min"}}}, alarms=site).running() as room:
        assert room.run(59, door=1, air=0) == [(2, "door", RAISED)]
        assert room.alarm.priority == "low"


@pytest.mark.parametrize(("usual_c", "quiet_c", "warm_c"), [(-29, -18, -14), (-18, -12.5, -11), (-60, -40, -30)])
async def test_an_empty_deep_freezer_may_swing_for_as_long_as_it_stays_cold_enough(folder, usual_c, quiet_c, warm_c):
    async with Room(folder, {"lots": {}}).running() as room:
        room.run(60, air=usual_c, humidity=50)
        assert room.run(60, air=quiet_c, humidity=50) == []
        assert [kind for _, kind, _ in room.run(31, air=warm_c, humidity=50)] == ["temperature"]


async def test_fallout_needs_droplets_clearly_over_the_limit_and_then_lasts_until_they_are_under_it(
    folder, monkeypatch
):
    async with Room(folder, {"cooling": "forced-air", "humidifier": PAN, "mode": "off"}).running() as room:

        def changes(diameter_um):
            check = FogCheck(diameter_um, fog.verdict(diameter_um, 17.0), Basis.OUTLET)
            monkeypatch.setattr(Estimator, "latest", ChamberEstimate(fog=check))
            return [(kind, state) for _, kind, state in room.run(30)]

        assert changes(17.5) == []
        assert changes(18.5) == changes(17.2) == [("fallout", RAISED)]
        assert changes(16.9)[1:] == [("fallout", GONE)]


async def test_the_target_that_is_shown_is_the_one_in_force(folder):
    chamber = {"cooling": "forced-air", "humidifier": PAN, "target_humidity_pct": 99.4}
    async with Room(folder, chamber).running() as room:
        room.rig.scan(lambda _: POINTS)
        view = chamber_summary(room.site_state, "freezer")
        assert (history_figures.of_chamber(view)["target_humidity_pct"], view.target_humidity_in_file_pct) == (
            97.6,
            99.4,
        )
