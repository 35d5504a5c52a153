"""Faults in any order. Each write is judged as it reaches the PLC, by the plant's true state."""

import math
from collections import Counter

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from coldkeep.control.guard import WriteRequest
from coldkeep.control.overrides import ManualOverride
from tests.support.plants import BEEF, PAN
from tests.support.rooms import COOLER, FREEZER, INTERLOCKS, ORCHARD, WRITES, ManualRoom, fogged, wired

LIMITS = {
    "air_setpoint": {"per_minute": 2},
    "water_setpoint": {"min": 1, "per_minute": 3, "deadband": 0.6, "safe": 10, "refresh": "1min"},
    "fan_setpoint": {"per_minute": 30, "per_day": 20},
    "steam_setpoint": {"per_minute": 60},
    "reheat": {"per_minute": 20},
    "demand": {"per_minute": 120},
}
LOW_WATER = {"low_water": "room.low_water"}
HEATER = {"heater": ORCHARD["heater"]}
LOCAL = {"local": "room.local"}
FAN_PAN = FREEZER["humidifier"] | wired("fan_setpoint")
STEAM = {"type": "steam", "capacity_kg_h": 8, "fog_limit_um": 200} | wired("steam_setpoint") | LOW_WATER
ROOMS = [
    (FREEZER | COOLER | HEATER | {"humidifier": FAN_PAN}, -18.0),
    (FREEZER | {"humidifier": PAN | wired("air_setpoint", "water_setpoint") | LOW_WATER}, -18.0),
    (ORCHARD | COOLER | {"humidifier": ORCHARD["humidifier"] | LOW_WATER}, 3.0),
    (ORCHARD | {"humidifier": STEAM}, 3.0),
    (fogged("enable", "demand", **LOW_WATER) | HEATER | LOCAL, 3.0),
    (fogged("demand", "humidity_setpoint", **LOW_WATER, starts_per_hour=2) | LOCAL, 3.0),
    (fogged("humidity_setpoint", **LOW_WATER) | LOCAL, 3.0),
    (fogged("enable", **LOW_WATER, type="high-pressure", starts_per_hour=2) | LOCAL, 3.0),
]
CLEAR = INTERLOCKS | {"low_water": 0}
STOPPED_AT_0 = ("enable", "steam_setpoint", "demand", "reheat")
seen = Counter()


class Judged(ManualRoom):
    after_next_write = None
    controlled = frozenset()
    """The points that have been written, and not yet released."""
    starts = ()

    @property
    def switches(self):
        return [key for key in STOPPED_AT_0 if key in self.chamber["humidifier"]]

    def judge_local_control(self, point, value):
        local = self.room["local"] if self.links["room"] == "up" else None
        is_last_resort = self.chamber["heartbeat"] is None and point in STOPPED_AT_0 and value == 0
        assert local == 0 or (local is None and is_last_resort)

    def judge_release(self, point, value):
        assert self.chamber["heartbeat"] is None
        self.judge_local_control(point, value)
        assert value == (88 if point == "humidity_setpoint" else 0)
        if self.links["plc"] == "up":
            self.controlled -= {point}
        seen[f"released {point}"] += 1

    def on_write(self, written):
        point, value, before, time = written
        limits, room = self.limits[point], self.room
        if f"plc.{point}" in self.rig.guard.release_values.pending:
            self.judge_release(point, value)
            return
        self.controlled |= {point}
        assert self.chamber["mode"] == "auto"
        assert limits["min"] <= value <= limits["max"]
        self.judge_local_control(point, value)
        if "per_minute" in limits and not (value == 0 and point in STOPPED_AT_0):
            moves = [each for each in self.writes[:-1] if each.point == point and each.value != each.before]
            last = moves[-1].time if moves else 0.0
            assert abs(value - before) <= limits["per_minute"] * (time - last) / 60 + 1e-6
            smallest = max(self.steps.get(point, 0), 2 * limits.get("deadband", 0), limits["min"] - before)
            stride = max(limits["per_minute"] / 6, smallest)
            assert abs(value - before) <= stride + self.steps.get(point, 0) / 2 + 1e-6
        day = [each for each in self.writes if each.point == point and time - each.time < 86400]
        assert len(day) <= limits.get("per_day", math.inf) or self.has_jumped
        if point != "heartbeat" and (value > before or (point in STOPPED_AT_0 and value > 0)):
            assert (room["defrost"], room["door"], room["fans"], bool(self.chamber["lots"])) == (0, 0, 1, True)
            if point == "reheat":
                assert room["air"] <= 5
                assert 0 in [self.plc[key] for key in self.switches]
            else:
                assert room["low_water"] == 0
                assert self.plc["reheat"] == 0 or "heater" not in self.chamber
            seen[f"more {point}"] += 1
            is_start = point in self.switches and [self.plc[key] for key in self.switches].count(0) == 1 and not before
            if is_start and self.links["plc"] != "deaf":
                self.starts = (*(each for each in self.starts if time - each < 3600), time)
                assert len(self.starts) <= self.chamber["humidifier"].get("starts_per_hour", 8)
        seen[point] += 1
        if change := self.after_next_write:
            self.after_next_write = None
            room.update(change)
            self.scan()


class Supervision(RuleBasedStateMachine):
    @initialize(kind=st.sampled_from(ROOMS), water_c=st.sampled_from([0.0, 22.0, 50.0]), pct=st.sampled_from([80, 104]))
    def start(self, kind, water_c, pct):
        self.it = Judged(*kind, humidity_pct=pct, limits=LIMITS, water_setpoint=water_c, fan_setpoint=40.0, enable=0.0)
        self.it.steps, self.it.has_jumped, self.air_c = (
            {"air_setpoint": 1, "fan_setpoint": 1, "water_setpoint": 0.5},
            False,
            kind[1],
        )
        self.it.rounds(3)

    def teardown(self):
        if hasattr(self, "it"):
            self.it.close()

    @rule(count=st.integers(1, 8), seconds=st.sampled_from([0.5, 10, 70, 2000]))
    def time_passes(self, count, seconds):
        self.it.rounds(count, seconds)

    @rule(
        point=st.sampled_from(["air", "humidity", "coil"]),
        value=st.sampled_from([None, -273.0, -30.0, 0.0, 9.0, 60.0, 85.0, 103.0, 6553.5]),
    )
    def a_probe_reads(self, point, value):
        self.it.room[point] = value
        self.it.rounds()

    @rule(point=st.sampled_from(list(CLEAR)), value=st.sampled_from([0, 1, None]), is_in_mid_round=st.booleans())
    def an_interlock_changes(self, point, value, is_in_mid_round):
        if is_in_mid_round:
            self.it.after_next_write = {point: value}
        else:
            self.it.room[point] = value
        self.it.rounds()

    @rule(link=st.sampled_from([("room", "down"), ("plc", "down"), ("plc", "mute"), ("plc", "deaf")]))
    def a_link_fails(self, link):
        self.it.links.update([link])
        self.it.rounds()

    @rule()
    def scans_stop(self):
        self.it.clock.advance(10)
        self.it.links["room"] = "down"
        before = len(self.it.writes)
        self.it.run(self.it.rig.supervisor.run_cycle())
        assert len(self.it.writes) == before or self.it.chamber["heartbeat"] is None
        self.it.links["room"] = "up"
        self.it.scan()

    @rule(humidity_pct=st.sampled_from([80, 96, 104]))
    def all_is_mended(self, humidity_pct):
        self.it.links, self.it.after_next_write = {"room": "up", "plc": "up"}, None
        self.it.room |= CLEAR | {"air": self.air_c, "coil": self.air_c - 3}
        self.it.set_humidity(humidity_pct)
        self.it.reload(mode="auto", lots=BEEF) if self.it.chamber["mode"] != "auto" else None
        assert self.it.rounds(4, 70).decision

    @precondition(lambda self: self.it.rig.supervisor.status().delivery == "moving" and not self.it.after_next_write)
    @rule()
    def a_ramp_goes_on(self):
        before = len(self.it.writes)
        assert self.it.rounds(6).delivery != "moving" or any(
            each.value != each.before for each in self.it.writes[before:] if each.point != "heartbeat"
        )

    @rule()
    def restart(self):
        self.it.restart()
        self.it.starts = ()
        self.it.rounds()

    @rule(seconds=st.sampled_from([-1e8, -600, 600, 1e9]))
    def the_clock_jumps(self, seconds):
        self.it.clock.wall += seconds
        self.it.has_jumped = True  # Across a restart the budget has only the wall clock.
        self.it.rounds()

    @rule(mode=st.sampled_from(["off", "advise", "auto"]), lots=st.sampled_from([BEEF, BEEF, {}]))
    def the_plant_file_changes(self, mode, lots):
        self.it.reload(mode=mode, lots=lots)
        self.it.rounds()

    @precondition(lambda self: self.it.chamber["heartbeat"] is None)
    @rule(how=st.sampled_from(["mode", "stop", "crash"]))
    def with_no_plc_all_ends_released(self, how):
        it = self.it
        if how == "stop":
            it.run(it.rig.guard.release_writer.release_at_shutdown())
        if how == "mode":
            it.reload(mode="off")
        else:
            it.chamber["mode"] = "advise"
            self.restart()
        it.links, it.after_next_write, it.room["local"] = {"room": "up", "plc": "up"}, None, 0
        it.rounds(2, 1000)
        assert {point: it.plc[point] for point in it.controlled if it.plc[point] not in (0, 88)} == {}
        assert it.rig.guard.release_values.points == []

    @rule(order=st.sampled_from([{}, {"water_kg_h": 99.0}, {"reheat_kw": 99.0}]))
    def an_operator_overrides(self, order):
        self.it.rig.overrides.set("c", ManualOverride("an operator", self.it.clock.now(), 600, **order))
        self.it.rounds(3)

    @rule(point=st.sampled_from(list(WRITES)), value=st.sampled_from([-1, 0, 1, 30, 100, 101, math.nan, math.inf]))
    def something_else_asks_the_guard(self, point, value):
        self.it.clock.advance(10)
        self.it.scan()
        self.it.run(self.it.rig.guard.write(WriteRequest("c", f"plc.{point}", value, "a stray", "no reason")))

    @rule(points=st.permutations(STOPPED_AT_0))
    def something_else_starts_everything(self, points):
        for point in points:
            self.something_else_asks_the_guard(point, 1)


def test_no_write_leaves_its_range_breaks_its_rate_passes_an_interlock_or_but_for_a_release_happens_outside_auto(
    monkeypatch,
):
    monkeypatch.setattr("coldkeep.control.guard._READ_BACK_PAUSES_S", (0.0, 0.0))
    run_state_machine_as_test(Supervision, settings=settings(max_examples=200, stateful_step_count=40))
    # A supervisor that never wrote would pass all of the above.
    assert min(seen[f"more {point}"] for point in WRITES if point != "heartbeat") >= 5, seen
    assert min(seen[f"released {point}"] for point in ("enable", "demand", "humidity_setpoint", "reheat")) >= 2, seen
