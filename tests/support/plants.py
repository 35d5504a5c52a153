"""Plants, fields and whole services for tests to look into."""

import asyncio
import contextlib
import json
import socket
import time
from pathlib import Path

import httpx

from coldkeep.access import tokens
from coldkeep.access.roles import Role
from coldkeep.field.hub import DeviceHub
from coldkeep.plant import loader
from coldkeep.plant.live_values import LiveValues
from coldkeep.runtime.clock import Clock
from coldkeep.service import Service
from coldkeep.simulation.season.harness import SteppedClock
from coldkeep.storage.folder import DataFolder
from tests.support.modbus_line import Line, Unit

# Only ends a test that would hang; it is no speed target.
PATIENCE_S = 60

PAN = {"type": "pan", "channel": {"width_m": 0.2, "height_m": 0.2, "length_m": 12}, "air_speed_m_s": 1.2}
BEEF = {"beef": {"product": "beef-frozen", "mass_kg": 200_000}}
PACKING = {"flow": "counterflow", "channels": 140, "gap_m": 0.008, "width_m": 1.2, "height_m": 1.5}
TUBES = {"airflow_m3_h": 8000, "area_m2": 80, "bore_m": 0.03, "exhaust_speed_m_s": 8, "supply_speed_m_s": 8}
FILM = {"type": "film", "packing": PACKING, "airflow_m3_h": 12_000, "water_flow_kg_h": 12_000}


def plant_of(**keys):
    return loader.load_text(json.dumps(keys), Path("plant.yaml"), {}).plant


def register(address, **keys):
    return {"table": "holding", "address": address, "type": "int16"} | keys


def tenths(value):
    return round(10 * value) % 65536


class ManualClock(SteppedClock):
    def __init__(self):
        super().__init__(1_800_000_000.0)


async def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        await asyncio.sleep(0.01)
    return found


class Collecting:
    """Running collectors, with all that they published."""

    def __init__(self, devices, folder=Path("/nonexistent")):
        self.plant, self.scans, self.clock = plant_of(devices=devices), [], Clock()
        self.live = LiveValues(self.clock)
        self.live.set_layouts(self.plant.layouts())
        self.field = DeviceHub(self.clock, folder, self._publish)

    def _publish(self, scan):
        self.scans.append(scan)
        self.live.update(scan)

    def readings(self, name):
        found = (scan.reading(at) for scan in self.scans for at in range(len(scan.values)))
        return [reading for reading in found if reading.name == name]

    async def sees(self, name, value):
        await until(lambda: self.live.reading(name).good_value == value)

    async def sees_bad(self, name):
        await until(lambda: self.readings(name) and self.live.reading(name).quality == "bad")
        return self.live.reading(name)

    async def more_scans(self, name, count):
        before = len(self.readings(name))
        await until(lambda: len(self.readings(name)) >= before + count)

    async def __aenter__(self):
        self.field.start(self.plant.devices)
        return self

    async def __aexit__(self, *_):
        await self.field.aclose()


async def read_once(device, folder=Path("/nonexistent")):
    """Inspections by point name."""
    async with contextlib.aclosing(DeviceHub(Clock(), folder)) as field:
        field.start(plant_of(devices={"device": device}).devices)
        return {each.reading.name.partition(".")[2]: each for each in await field.inspect()}


class Store:
    """A whole service in this process, on a freezer whose probe and PLC are Modbus units that the test holds."""

    def __init__(self, folder):
        self.folder, self.plant_file = folder, folder / "plant.yaml"
        self.probe = Unit(holding={0: tenths(-18), 1: tenths(70)})
        self.plc = Unit(holding={0: tenths(20), 1: tenths(15)}, coil={0: 1})
        self.probe_line, self.plc_line = Line(self.probe), Line(self.plc)

    async def __aenter__(self):
        await self.probe_line.__aenter__()
        await self.plc_line.__aenter__()
        celsius, timing = {"scale": 0.1, "unit": "degC"}, {"interval": "50ms", "timeout": "500ms"}
        probe = {"air": register(0, **celsius, invalid=0x8000), "humidity": register(1, scale=0.1, unit="%RH")}
        plc = {
            "air": register(0, **celsius, write={"min": 5, "max": 50}),
            "water": register(1, **celsius, write={"min": 5, "max": 55}),
            "on": {"table": "coil", "address": 0, "write": {"min": 0, "max": 1}},
        }
        self.chamber = {
            "temperature": "probe.air",
            "humidity": "probe.humidity",
            "cooling": "forced-air",
            "lots": dict(BEEF),
            "humidifier": PAN | {"air_setpoint": "plc.air", "water_setpoint": "plc.water"},
        }
        self.plant = {
            "schedule": {"estimate": "100ms", "control": "200ms"},
            "devices": {"probe": self.probe_line.device(probe, **timing), "plc": self.plc_line.device(plc, **timing)},
            "chambers": {"freezer": self.chamber},
        }
        return self

    async def __aexit__(self, *_):
        await self.probe_line.__aexit__()
        await self.plc_line.__aexit__()

    def add_works(self):
        """A core probe that reads 8 °C, a refrigeration unit, and an exchanger whose outdoor air is that probe too."""
        self.probe.holding[2] = tenths(8)
        self.plant["devices"]["probe"]["points"]["core"] = register(2, scale=0.1, unit="degC", invalid=0x8000)
        self.chamber["core_temperature"] = "probe.core"
        self.plant["refrigeration"] = {"unit 1/2": {"chambers": "freezer", "compressor": "plc.on", "running_kw": 9}}
        self.plant["exchangers"] = {"tubes": TUBES | {"chamber": "freezer", "outdoor_temperature": "probe.core"}}

    def make_fruit_room(self):
        """At 2 °C and 85 %, in auto, with a high-pressure fogger that is off and no heartbeat."""
        self.probe.holding |= {0: tenths(2), 1: tenths(85)}
        self.plc.coil[0] = 0
        self.plant["devices"]["plc"]["points"]["demand"] = register(1, write={"min": 0, "max": 100})
        self.plc.holding[1] = 0
        fogger = {"type": "high-pressure", "capacity_kg_h": 6, "enable": "plc.on", "demand": "plc.demand"}
        self.chamber |= {"mode": "auto", "lots": {"apples": {"product": "apple", "mass_kg": 200_000}}}
        self.chamber |= {"humidifier": fogger, "target_humidity_pct": 99}

    def add_setting(self):
        """A writable point that is no output of the supervisor: plc.fan_mode, which is 0."""
        self.plc.holding[5] = 0
        self.plant["devices"]["plc"]["points"]["fan_mode"] = register(5, write={"min": 0, "max": 2})

    def add_past(self, recording):
        """Starts from the state database of a simulated freezer, with that room's lots and prices."""
        recording.write_to(self.folder / "data")
        self.chamber |= {"lots": {"Beef": BEEF["beef"] | {"mass_kg": 236_400, "price_per_kg": 4.5}}, "sealed": True}
        self.plant["site"] = {"energy_price_per_kwh": 0.12}

    def save(self):
        self.plant_file.write_text(json.dumps(self.plant, indent=1))

    @contextlib.asynccontextmanager
    async def running(self, clock=None):
        self.save()
        with DataFolder(self.folder / "data") as data, socket.create_server(("127.0.0.1", 0)) as listener:
            plant = loader.load(self.plant_file).plant
            self.service = Service(plant, lambda: loader.load(self.plant_file), data, clock or Clock())
            self.site_state, self.url = self.service.site_state, f"http://127.0.0.1:{listener.getsockname()[1]}"
            self.tokens = {role: tokens.issue(data.state, f"the {role}", role) for role in Role}
            async with self.service.running(listener), self.client("viewer") as self.http:
                yield self

    def client(self, role=None):
        headers = {"Authorization": f"Bearer {self.tokens[role]}"} if role else {}
        return httpx.AsyncClient(base_url=self.url, headers=headers, trust_env=False, timeout=PATIENCE_S)

    async def get(self, path, **parameters):
        reply = await self.http.get(f"/api/v1/{path}", params=parameters)
        assert reply.status_code == 200, reply.text
        return reply.json()

    async def get_when(self, path, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition(found := await self.get(path)):
            assert time.monotonic() < deadline, found
            await asyncio.sleep(0.03)
        return found

    async def chamber_when(self, condition):
        return (await self.get_when("chambers", lambda found: condition(found["chambers"][0])))["chambers"][0]
