"""An ordinary simulated room with meters and settings, run with the real estimator, ledger, room log and trials."""

import asyncio
import contextlib
import copy
import functools
import math
import random
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

from ruamel.yaml import YAML

from coldkeep.ledger import orders
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.simulation.plant import plant_files
from coldkeep.simulation.plant.ordinary_scenarios import ORDINARY_SCENARIOS
from coldkeep.simulation.plant.plc import DirectControl, Plc
from coldkeep.simulation.plant.scenarios import RandomStreams
from coldkeep.simulation.plant.surroundings import DAY_S, Door
from coldkeep.simulation.season.harness import ControlHarness, SteppedClock, ThreadlessLoop, state_in_memory
from coldkeep.trials.order import TrialOrder
from tests.support.plants import plant_of, register

START = 1_800_000_000.0
ESTIMATE_S, CONTROL_S = 120.0, 30.0
FAN_MODE, COIL_GAP, HUMIDISTAT = "controller.fan_mode", "controller.coil_gap", "controller.humidistat"
_ORDINARY = YAML(typ="safe").load(plant_files.ordinary_plant_text())


@dataclass(frozen=True)
class RoomSetup:
    """What is in the room. Whatever is not named here is drawn from the seed, and is unknown to the service."""

    seed: int
    room: str = "fruit"
    fans_cycle: bool = False
    humidifier: str | None = None
    """What runs the humidifier while the room is not in auto: "humidistat", or "nothing". None has no humidifier."""
    mode: str = "advise"
    goods_factor: float | None = None
    """How many times as fast as usual the goods dry. None draws a factor with the error of a handbook."""
    sealed: bool = False
    door_openings: float | None = None
    wooden_bins: bool = False
    drain_meter: bool = False
    water_meter: bool = False
    outdoor_probe: bool = True
    energy_meter: bool = True
    coil_probe: bool = False
    stock_changes: int = 0
    days: float = 14.0
    """The time over which the stock changes are spread."""


class SimulatedStore:
    """The true room, with its meters and its changing stock. It knows nothing of the service."""

    def __init__(self, setup):
        self.setup, streams = setup, RandomStreams(setup.seed)
        scenario = ORDINARY_SCENARIOS[f"ordinary-{setup.room}{'-cycling-fans' * setup.fans_cycle}"]
        plc = (
            Plc(scenario.humidistat, 600.0) if setup.humidifier == "humidistat" else DirectControl(scenario.humidistat)
        )
        self.room = room = scenario.build(streams, plc, setup.humidifier is not None)
        rng = streams.stream("site")
        drawn = rng.lognormvariate(0.0, math.log(3.0) / 1.645)
        factor, respiration, fresh_skin = (
            setup.goods_factor or drawn,
            rng.lognormvariate(0.0, 0.35),
            rng.uniform(0, 0.6),
        )
        # Both resistances are scaled, as for more or less surface, so that the drying changes by the whole factor.
        for goods in (room.goods, *room.all_goods):
            goods.skin_kg_h_pa, goods.exchange_kw_k = factor * goods.skin_kg_h_pa, factor * goods.exchange_kw_k
            goods.respiration_at_0c_kw, goods.fresh_skin = respiration * goods.respiration_at_0c_kw, fresh_skin
        room.leak_m3_s = room.volume_m3 / DAY_S * (rng.uniform(0.0, 0.3) if setup.sealed else rng.uniform(0.1, 2.0))
        room.door_m3_s *= rng.uniform(0.7, 4.0)
        if setup.sealed or setup.door_openings:
            first_s = math.inf if setup.sealed else 9 * 3600.0
            room.door = Door(streams.stream("door"), setup.door_openings or 1.0, 120.0, first_s)
        room.wood_deficit_kg = setup.wooden_bins * 0.17 * 200_000 * rng.uniform(0.0, 0.08)
        room.wood_lag_s *= rng.uniform(0.7, 2.0)
        self._gains = {meter: rng.uniform(0.96, 1.04) for meter in ("drain", "supply")}
        self._counts = {meter: rng.uniform(63_000, 65_500) for meter in self._gains}
        self._blinks = streams.stream("blinks")
        times = sorted(rng.uniform(0.05, 0.95) * setup.days * DAY_S for _ in range(setup.stock_changes))
        self.stock_changes = [(time, rng.uniform(0.7, 1.2)) for time in times]
        self.is_drain_blocked, self._drained_kg, self.metered_kg = False, 0.0, 0.0

    def set(self, point, value):
        if point == "fan_mode":
            self.room.evaporator.fans_cycle = not value
        elif point == "coil_gap":
            self.room.evaporator.coil_under_air_k = value
        elif point == "humidistat":
            self.room.plc.humidistat = replace(self.room.plc.humidistat, setpoint_pct=value)
        else:
            self.room.plc.shared_variables[point] = value

    def advance(self, seconds):
        """Returns the factor by which the stock has changed, if it has."""
        self.room.advance(seconds)
        before_kg, self._drained_kg = self._drained_kg, self.room.evaporator.drained_kg
        self.metered_kg += (self._drained_kg - before_kg) * (not self.is_drain_blocked)
        if self.stock_changes and self.stock_changes[0][0] <= self.room.age_s:
            self.room.scale_stock(factor := self.stock_changes.pop(0)[1])
            return factor
        return None

    def values(self):
        """The values of each device. The water meters are 16-bit counters of 0.1 L that wrap and blink to 0."""
        room, values = self.room, {"probe": {}, "controller": {}, "plc": {}}
        for name, value in room.signals().items():
            device, _, point = name.partition(".")
            values[device][point] = value
        evaporator = room.evaporator
        values["controller"] |= {"fan_mode": not evaporator.fans_cycle, "coil_gap": evaporator.coil_under_air_k}
        values["controller"]["humidistat"] = room.plc.humidistat.setpoint_pct
        values["meter"] = {"outdoor": room.weather.air_c} | {
            meter: int(self._counts[meter] + 10 * self._gains[meter] * kg)
            % 65536
            / 10
            * (self._blinks.random() > 0.003)
            for meter, kg in (("drain", self.metered_kg), ("supply", room.totals.water_kg))
        }
        return values


def plant_for(setup):
    def device(name, unit_id):
        return copy.deepcopy(_ORDINARY["devices"][f"{setup.room}-{name}"]) | {"unit_id": unit_id, "interval": "60s"}

    devices = {"probe": device("probe", 1), "controller": device("controller", 2), "plc": device("unit", 3)}
    devices["controller"]["points"] |= {
        "coil": register(3, scale=0.1, unit="degC"),
        "fan_mode": register(4, write={"min": 0, "max": 1}),
        "coil_gap": register(5, scale=0.1, write={"min": 2, "max": 10}),
        "humidistat": register(6, scale=0.1, write={"min": 30, "max": 100}),
    }
    litres = {"type": "uint16", "scale": 0.1, "unit": "L"}
    points = {"drain": register(0, **litres), "supply": register(1, **litres), "outdoor": register(2, unit="degC")}
    devices["meter"] = device("probe", 4) | {"points": points}

    def renamed(value):
        if isinstance(value, dict):
            return {key: renamed(each) for key, each in value.items()}
        return value.removeprefix(f"{setup.room}-").replace("unit.", "plc.") if isinstance(value, str) else value

    chamber = renamed(_ORDINARY["chambers"][setup.room]) | {"mode": setup.mode, "sealed": setup.sealed}
    chamber |= {
        "wooden_bins_kg_t": 170 * setup.wooden_bins,
        "drain_meter": "meter.drain" if setup.drain_meter else None,
    }
    chamber["coil_temperature"] = "controller.coil" if setup.coil_probe else None
    chamber["humidifier"]["water_meter"] = "meter.supply" if setup.water_meter else None
    if setup.humidifier == "humidistat":
        devices["plc"]["points"]["heartbeat"] = register(9, write={"min": 0, "max": 30000})
        chamber["heartbeat"] = "plc.heartbeat"
    elif setup.humidifier is None:
        del chamber["humidifier"]
    site = {"energy_price_per_kwh": 0.12, "outdoor_temperature": "meter.outdoor" if setup.outdoor_probe else None}
    schedule = {"estimate": f"{ESTIMATE_S:g}s", "control": f"{CONTROL_S:g}s"}
    return plant_of(site=site, schedule=schedule, devices=devices, chambers={setup.room: chamber})


class Recording(NamedTuple):
    setup: RoomSetup
    state_db: bytes
    now: float

    @contextlib.contextmanager
    def calculation(self):
        with contextlib.closing(sqlite3.connect(":memory:")) as connection:
            connection.deserialize(self.state_db)
            yield LossCalculation.from_database(
                lambda: contextlib.nullcontext(connection), plant_for(self.setup), self.now
            )

    def write_to(self, data_folder):
        data_folder.mkdir(parents=True)
        (data_folder / "state.db").write_bytes(self.state_db)


class MeasuredRoom:
    """The service's parts on a `SimulatedStore`, with a stepped clock. The guard writes to this object."""

    def __init__(self, setup, start=START):
        self.setup, self.store, self.plant = setup, SimulatedStore(setup), plant_for(setup)
        self.clock, self.state, self._loop = SteppedClock(start), state_in_memory(), ThreadlessLoop()
        self._cooling_kwh = 0.0
        self.restart()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._loop.close()
        self.state.close()

    def wait(self, work):
        return self._loop.run_until_complete(work)

    def restart(self):
        self.rig = ControlHarness(self.plant, self.setup.room, self, self.state, self.clock)
        self.rig.trials.rng = random.Random(self.setup.seed)
        self.wait(self.rig.load(self.plant))

    def reload(self, **keys):
        chamber = self.plant.chambers[self.setup.room].model_copy(update=keys)
        self.plant = self.plant.model_copy(update={"chambers": {self.setup.room: chamber}})
        self.wait(self.rig.load(self.plant))

    def start_trial(self, **order):
        return self.wait(self.rig.trials.start(TrialOrder(chamber=self.setup.room, **order), "engineer"))

    def run(self, days):
        self.wait(self._run(self.clock.ticks + days * DAY_S))
        self.wait(self.rig.recorder.save(force=True))
        self.wait(self.rig.ledger.save(recalculate=False))
        return self

    def calculation(self):
        return self.rig.ledger.loss_calculation(self.clock.now())

    def recording(self):
        """Everything that the service has stored, in a form that can be passed to another process."""
        with self.state.transaction() as connection:
            return Recording(self.setup, connection.serialize(), self.clock.now())

    async def _run(self, until):
        rig, clock = self.rig, self.clock
        while clock.ticks < until:
            rig.scan(self.store.values().__getitem__)
            if clock.ticks % ESTIMATE_S == 0:
                await rig.estimator.run_cycle()
                rig.record_room(self._cooling_kw())
                await rig.run_trials()
            if is_auto := rig.estimator.chamber.mode == "auto":
                await rig.supervisor.run_cycle()
            step_s = CONTROL_S if is_auto else ESTIMATE_S - clock.ticks % ESTIMATE_S
            factor = self.store.advance(step_s)
            clock.advance(step_s)
            if factor:
                await rig.ledger.book("operator", lambda booking, factor=factor: self._book_change(booking, factor))
            await asyncio.sleep(0)

    def _cooling_kw(self):
        totals, before_kwh = self.store.room.totals, self._cooling_kwh
        self._cooling_kwh = totals.energy_kwh - totals.humidifier_kwh
        return (self._cooling_kwh - before_kwh) * 3600.0 / ESTIMATE_S if self.setup.energy_meter else None

    def _book_change(self, booking, factor):
        lots = list(booking.build_inventory().in_store.values())
        if factor > 1.0:
            mass_kg = (factor - 1.0) * sum(lot.remaining_booked_kg for lot in lots)
            booking.add(lots[0].origin.model_copy(update={"lot": f"lot {len(lots)}", "mass_kg": mass_kg, "at": None}))
        for lot in lots if factor < 1.0 else ():
            booking.add(orders.Out(lot=lot.name, mass_kg=(1.0 - factor) * lot.remaining_booked_kg))

    def collector_of(self, point):
        return self, point.partition(".")[2]

    async def nearest_writable(self, point, value):
        return value

    async def write(self, point, value):
        self.store.set(point, value)
        self._written = value

    async def read_back(self, point):
        return self._written


@functools.cache
def finished_trial():
    """A sealed freezer with water meters, in which a trial ran until yesterday: humidistat off (A) against on (B)."""

    def simulate():
        meters = {"sealed": True, "drain_meter": True, "water_meter": True}
        setup = RoomSetup(3, "freezer", fans_cycle=True, humidifier="humidistat", goods_factor=2.0, **meters)
        with MeasuredRoom(setup, (time.time() // DAY_S - 5) * DAY_S) as room:
            order = {"days": 4.0, "period_hours": 8, "settling_hours": 2, "note": "=Fog <b>on</b>", "low_pct": 40.0}
            room.run(0.1).start_trial(compare="setting", point=HUMIDISTAT, a=30.0, b=95.0, **order)
            return room.run(4.1).recording()

    with ThreadPoolExecutor(1) as thread:  # The caller's thread may have a running event loop.
        return thread.submit(simulate).result()
