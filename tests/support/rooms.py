"""The real estimator, supervisor and guard on a stepped clock, with a room and a PLC that the test holds by hand."""

import asyncio
import json
from collections import namedtuple
from functools import cache

from coldkeep.field.collector import FieldError
from coldkeep.physics import saturation
from coldkeep.simulation.season.harness import ControlHarness, ThreadlessLoop, state_in_memory
from coldkeep.storage import journal
from tests.support.plants import BEEF, FILM, PAN, ManualClock, plant_of, register

Written = namedtuple("Written", "point value before time")

WRITES = {
    "air_setpoint": {"min": 5, "max": 50},
    "water_setpoint": {"min": 0, "max": 55},
    "fan_setpoint": {"min": 30, "max": 100},
    "steam_setpoint": {"min": 0, "max": 100},
    "demand": {"min": 0, "max": 100},
    "humidity_setpoint": {"min": 20, "max": 99},
    "enable": {"min": 0, "max": 1},
    "reheat": {"min": 0, "max": 100},
    "heartbeat": {"min": 0, "max": 3},
}
INTERLOCKS = {"defrost": 0, "door": 0, "fans": 1, "local": 0}


def wired(*keys):
    return {key: f"plc.{key}" for key in keys}


FREEZER = {
    "target_humidity_pct": 97,
    "lots": BEEF,
    "humidifier": PAN | wired("air_setpoint", "water_setpoint", "enable") | {"low_water": "room.low_water"},
}
ORCHARD = {
    "target_humidity_pct": 92,
    "lots": {"apples": {"product": "apple", "mass_kg": 200_000}},
    "humidifier": FILM | wired("water_setpoint", "enable"),
    "heater": {"power_kw": 6, "setpoint": "plc.reheat", "stop_above_c": 5},
}
NO_PLC = {"heartbeat": None, "local": None}
COOLER = {"coil_temperature": "room.coil", "cooler": {"airflow_m3_h": 12_000, "contact_factor": 0.5}}


def fogged(*keys, **settings):
    """A fruit room with no PLC, whose fogger is commanded by these points."""
    fogger = {"type": "ultrasonic", "capacity_kg_h": 6} | wired(*keys) | settings
    return NO_PLC | {"cooling": None, "target_humidity_pct": 95, "lots": ORCHARD["lots"], "humidifier": fogger}


@cache
def _plant_from(text):
    return plant_of(**json.loads(text))


class ManualRoom:
    def __init__(self, chamber=FREEZER, air_c=-18.0, humidity_pct=97.0, limits=None, site=None, **plc):
        self.room = {"air": air_c, "low_water": 0, "coil": air_c - 3, "product": air_c, "scale": 5000, **INTERLOCKS}
        self.room["compressor"] = 1
        self.set_humidity(humidity_pct)
        self.plc = dict.fromkeys(WRITES, 0.0) | {"air_setpoint": 22.0, "water_setpoint": 22.0, "fan_setpoint": 100.0}
        self.plc |= {"enable": 1.0, "humidity_setpoint": 88.0} | plc
        self.limits = {key: WRITES[key] | (limits or {}).get(key, {}) for key in WRITES}
        self.chamber = {"temperature": "room.air", "humidity": "room.humidity", "cooling": "forced-air", "mode": "auto"}
        self.chamber |= {key: f"room.{key}" for key in INTERLOCKS} | wired("heartbeat") | chamber
        self.site, self.steps, self.writes = site or {}, {}, []
        self.links = {"room": "up", "plc": "up"}
        self.clock, self.state, self._loop = ManualClock(), state_in_memory(), ThreadlessLoop()
        self.restart()

    def close(self):
        self._loop.close()
        self.state.close()

    def run(self, work):
        return self._loop.run_until_complete(work)

    def set_humidity(self, over_ice_pct):
        self.room["humidity"] = over_ice_pct / float(saturation.chamber_humidity_pct(float(self.room["air"]), 1.0))

    def _plant(self):
        link = {"protocol": "modbus-tcp", "host": "127.0.0.1"}
        room = {name: register(at, **({"unit": "g"} if name == "scale" else {})) for at, name in enumerate(self.room)}
        plc = {name: register(at, write=write) for at, (name, write) in enumerate(self.limits.items())}
        devices = {"room": link | {"points": room}, "plc": link | {"unit_id": 2, "points": plc}}
        return _plant_from(json.dumps({"site": self.site, "devices": devices, "chambers": {"c": self.chamber}}))

    def restart(self):
        """As after a crash: nothing is released first."""
        if hasattr(self, "rig"):
            self.run(self.rig.overrides.records.save())
            self.run(self.rig.calibrations.save())
            self.run(self.rig.learned.save())
            self.run(self.rig.probe_records.save())
            self.run(self.rig.ledger.save(recalculate=False))
        self.rig = ControlHarness(self._plant(), "c", self, self.state, self.clock)
        self.reload()
        self.scan()

    def reload(self, **keys):
        self.chamber |= keys
        self.run(self.rig.load(self._plant()))

    def scan(self):
        """A value of None is bad. A link that is "down" makes all its points bad."""

        def values_of(device):
            values = getattr(self, device) if self.links[device] != "down" else {}
            return {name: value for name, value in values.items() if value is not None}

        self.rig.scan(values_of)

    def rounds(self, count=1, seconds=10):
        for _ in range(count):
            self.clock.advance(seconds)
            self.scan()
            self.run(self.rig.guard.release_writer.write_pending())
            self.run(self.rig.supervisor.run_cycle())
        return self.rig.supervisor.status()

    def trial_rounds(self, count=1, seconds=60):
        """Whole cycles as in the service: estimate, room log, trials, releases and, in auto, the supervisor."""
        for _ in range(count):
            self.clock.advance(seconds)
            self.scan()
            self.run(self.rig.estimator.run_cycle())
            self.rig.record_room()
            self.run(self.rig.run_trials())
            self.run(self.rig.guard.release_writer.write_pending())
            if self.rig.estimator.chamber.mode == "auto":
                self.run(self.rig.supervisor.run_cycle())
            self.run(self.rig.guard.process_pending())

    def written(self, *, since=0):
        return [(each.point, each.value) for each in self.writes[since:] if each.point != "heartbeat"]

    @property
    def beats(self):
        return sum(each.point == "heartbeat" for each in self.writes)

    @property
    def records(self):
        return journal.latest_writes(self.state, 10_000)[::-1]

    # The device, as the guard sees it.

    def collector_of(self, point):
        return self, point.partition(".")[2]

    async def nearest_writable(self, point, value):
        step = self.steps.get(point)
        return round(value / step) * step if step else value

    async def write(self, point, value):
        if self.links["plc"] == "down":
            raise FieldError("no answer")
        self.writes.append(Written(point, value, self.plc[point], self.clock.monotonic()))
        self.on_write(self.writes[-1])
        if self.links["plc"] != "deaf":
            self.plc[point] = value
        if self.links["plc"] == "mute":
            raise FieldError("no answer")
        await asyncio.sleep(0)

    async def read_back(self, point):
        return self.plc[point]

    def on_write(self, written):
        pass
