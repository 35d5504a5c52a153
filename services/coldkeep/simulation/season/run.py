"""One season under one control, and what came of it."""

import asyncio
import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from coldkeep.ledger import air_log, entries, orders
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.inventory import Inventory
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.lot_statement import MassEstimate, total_loss
from coldkeep.plant import loader
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.errors import InputError
from coldkeep.simulation.plant import plant_files
from coldkeep.simulation.plant.ordinary_scenarios import ORDINARY_SCENARIOS
from coldkeep.simulation.plant.plc import DirectControl, Humidistat, Plc
from coldkeep.simulation.plant.room import RoomTotals, SimulatedRoom
from coldkeep.simulation.plant.scenarios import SCENARIOS, RandomStreams, Scenario
from coldkeep.simulation.plant.surroundings import DAY_S
from coldkeep.simulation.season.harness import ControlHarness, SteppedClock, ThreadlessLoop, state_in_memory
from coldkeep.simulation.season.variations import SeasonVariations

ControlStrategy: TypeAlias = Literal["none", "humidistat", "trimmed-humidistat", "coldkeep"]

ALL_SCENARIOS = SCENARIOS | ORDINARY_SCENARIOS

# For whole seasons: far slower than a real site's, to fit the minute. A change of an interlock brings a round at the
# next look. The estimate's odd period keeps it from always meeting the same hours.
CONTROL_S, ESTIMATE_S, _LOOK_S = 900.0, 6300.0, 300.0
_INTERLOCKS = ("controller.door", "controller.fans")
_START = 1_800_000_000.0
_FIRST_WEIGHINGS_DAY, _WEIGHED_EVERY_DAYS = (0, 2), 7
_WET_PCT = 97.0
_RECKONINGS = 25


@dataclass(frozen=True)
class DayResult:
    humidity_pct: float
    """The true mean."""
    lost_kg: float
    estimated_kg: float | None
    """On the days when the ledger was reckoned."""
    totals: RoomTotals


class LedgerSnapshot(NamedTuple):
    """All that the ledger knows at the end."""

    journal: list[JournalEntry]
    spans: list[AirSpan]
    time: float

    def estimate(self, plant: Plant, *, is_weighed: bool = True) -> MassEstimate:
        books = Inventory([each for each in self.journal if is_weighed or isinstance(each.order, orders.In)])
        return total_loss(
            LossCalculation(books, plant.catalogue, plant, lambda *_: self.spans, self.time).statements(books.lots)
        )


@dataclass(frozen=True)
class SeasonResult:
    room: SimulatedRoom
    days: list[DayResult]
    ledger_snapshot: LedgerSnapshot
    writes: int
    wet_hours: float


class _PlcAdapter:
    """The room's PLC, as the guard sees a device."""

    def __init__(self, plc: Plc) -> None:
        self._plc, self.writes = plc, 0

    def collector_of(self, point: str) -> tuple["_PlcAdapter", str]:
        return self, point.partition(".")[2]

    async def nearest_writable(self, point: str, value: float) -> float:
        return value

    async def write(self, point: str, value: float) -> None:
        self._plc.shared_variables[point] = value
        self.writes += point != "heartbeat"

    async def read_back(self, point: str) -> float:
        return self._plc.shared_variables[point]


def plant_for(scenario: Scenario, *, is_auto: bool = True, has_sample: bool = True) -> Plant:
    """The scenario's part of its plant file."""
    text = plant_files.ordinary_plant_text() if scenario.is_ordinary else plant_files.plant_text(1, 1)
    plant = loader.load_text(text, Path("plant.yaml"), {}).plant
    slowed = {} if scenario.is_ordinary else {"control": CONTROL_S, "estimate": ESTIMATE_S}
    chamber = plant.chambers[scenario.chamber]
    changes = ({} if is_auto else {"mode": "off", "humidifier": None}) | ({} if has_sample else {"sample": None})
    return plant.model_copy(
        update={
            "devices": {name: device for name, device in plant.devices.items() if name.startswith(scenario.prefix)},
            "chambers": {scenario.chamber: chamber.model_copy(update=changes)},
            "refrigeration": {},
            "exchangers": {},
            "schedule": plant.schedule.model_copy(update=slowed),
        }
    )


def room_for(
    scenario: Scenario, control: ControlStrategy, seed: int, humidistat: Humidistat | None = None
) -> SimulatedRoom:
    is_trimmed = control == "trimmed-humidistat"
    own = humidistat or (scenario.trimmed_humidistat if is_trimmed else None) or scenario.humidistat
    plc = DirectControl(own) if scenario.is_ordinary and control == "coldkeep" else Plc(own, watchdog_s=3 * CONTROL_S)
    plc.has_own_control, plc.is_trimmed = control != "none", is_trimmed
    return scenario.build(RandomStreams(seed), plc, control != "none")


def run(
    plant: Plant,
    room: SimulatedRoom,
    days: int,
    day_done: Callable[[], None] = lambda: None,
    trials: SeasonVariations | None = None,
) -> SeasonResult:
    with asyncio.Runner(loop_factory=ThreadlessLoop) as runner:
        return runner.run(_run(plant, room, days, day_done, trials or SeasonVariations()))


async def _run(
    plant: Plant, room: SimulatedRoom, days: int, day_done: Callable[[], None], trials: SeasonVariations
) -> SeasonResult:
    ((name, chamber),) = plant.chambers.items()
    clock, wires, done, wet_s = SteppedClock(_START), _PlcAdapter(room.plc), list[DayResult](), 0.0
    interlocks: list[float | None] = []
    schedule, look_s = plant.schedule, min(plant.schedule.control, _LOOK_S)
    looks_a_day = round(DAY_S / look_s)
    with contextlib.closing(state_in_memory()) as state:
        rig = ControlHarness(plant, name, wires, state, clock)
        await rig.load(plant)
        outages = trials.outages(days)
        for day in range(days):
            if day in trials.weighing_days(days):
                await rig.ledger.book("operator", lambda booking: trials.weigh(booking, room))
            humidity_pct = 0.0
            for look in range(looks_a_day):
                signals, before = room.signals(), interlocks
                interlocks = [signals.get(name) for name in _INTERLOCKS]
                is_control_due = chamber.mode == "auto" and (
                    clock.ticks % schedule.control == 0 or interlocks != before
                )
                is_estimate_due = clock.ticks % schedule.estimate == 0
                if is_control_due or is_estimate_due or look == 0:
                    if any(start_s <= clock.ticks < end_s for start_s, end_s in outages):
                        del signals["probe.humidity"]
                    rig.scan(_by_device(signals))
                if look == 0 and chamber.sample and room.plate and _is_weighing_day(day):
                    _weigh(rig, room.plate.weigh_g())
                    room.plc.trim_pct = room.plc.is_trimmed * rig.estimator.calibration.bias_pct(chamber.humidity[0])
                if is_estimate_due:
                    await rig.estimator.run_cycle()
                if is_control_due:
                    await rig.supervisor.run_cycle()
                room.advance(look_s)
                clock.advance(look_s)
                humidity_pct += (now_pct := room.humidity_pct) / looks_a_day
                wet_s += look_s * (now_pct > _WET_PCT)
            await rig.ledger.save(recalculate=(is_reckoned := (days - 1 - day) % max(days // _RECKONINGS, 1) == 0))
            estimated_kg = total_loss(rig.ledger.stock(name)).kg if is_reckoned else None
            done.append(DayResult(humidity_pct, room.lost_kg, estimated_kg, replace(room.totals)))
            day_done()
            await asyncio.sleep(0)  # Lets Ctrl-C in, and the loop drop its spent timers.
        with state.transaction() as connection:
            record = LedgerSnapshot(entries.load(connection), air_log.load(connection, name, _START), clock.now())
    return SeasonResult(room, done, record, wires.writes, wet_s / 3600)


def _is_weighing_day(day: int) -> bool:
    return day in _FIRST_WEIGHINGS_DAY or day % _WEIGHED_EVERY_DAYS == 0


def _weigh(rig: ControlHarness, mass_g: float) -> None:
    try:
        rig.estimator.weigh(mass_g)
    except InputError:  # As an operator would.
        rig.estimator.weigh(mass_g, is_new=True)


def _by_device(signals: Mapping[str, float]) -> Callable[[str], Mapping[str, float]]:
    found: dict[str, dict[str, float]] = {"probe": {}, "controller": {}, "plc": {}}
    for name, value in signals.items():
        device, _, point = name.partition(".")
        found[device][point] = value
    found["unit"] = found["plc"]
    return lambda device: found[device.partition("-")[2]]
