"""The simulation loop of a season: one room under one control strategy, day by day."""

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

# Cycle times for whole seasons. They are much longer than at a real site, so that a season takes about a minute. A
# change of an interlock starts a control cycle at the next step. The estimation period does not divide a day, so that
# the estimator does not always see the same hours.
CONTROL_S, ESTIMATE_S, _MAX_STEP_S = 900.0, 6300.0, 300.0
_INTERLOCKS = ("controller.door", "controller.fans")
_START = 1_800_000_000.0
_FIRST_WEIGHING_DAYS, _WEIGHING_INTERVAL_DAYS = (0, 2), 7
_WET_PCT = 97.0
_LEDGER_CALCULATIONS = 25


@dataclass(frozen=True)
class DayResult:
    """The state of the simulation at the end of one day."""

    humidity_pct: float
    """The true mean humidity of the day."""
    lost_kg: float
    estimated_kg: float | None
    """The ledger's estimate of the loss so far. None on days when the ledger was not calculated."""
    totals: RoomTotals


class LedgerSnapshot(NamedTuple):
    """The ledger's entries and air log at the end of a season."""

    journal: list[JournalEntry]
    spans: list[AirSpan]
    time: float

    def estimate(self, plant: Plant, *, is_weighed: bool = True) -> MassEstimate:
        """Returns the ledger's estimate of the total loss. If not `is_weighed`, the weighings are ignored."""
        inventory = Inventory([each for each in self.journal if is_weighed or isinstance(each.order, orders.In)])
        calculation = LossCalculation(inventory, plant.catalogue, plant, lambda *_: self.spans, self.time)
        return total_loss(calculation.statements(inventory.lots))


@dataclass(frozen=True)
class SeasonResult:
    """The raw result of one season: the room in its final state, the daily results and the ledger's records."""

    room: SimulatedRoom
    days: list[DayResult]
    ledger_snapshot: LedgerSnapshot
    writes: int
    wet_hours: float
    """The time with a true humidity above 97 %RH."""


class _PlcAdapter:
    """The room's simulated PLC, with the device interface that the write guard uses."""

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
    """Returns the scenario's plant file, reduced to the scenario's chamber and devices."""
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
    """Builds the scenario's simulated room, with its PLC set up for the control strategy."""
    is_trimmed = control == "trimmed-humidistat"
    chosen_humidistat = humidistat or (scenario.trimmed_humidistat if is_trimmed else None) or scenario.humidistat
    plc = (
        DirectControl(chosen_humidistat)
        if scenario.is_ordinary and control == "coldkeep"
        else Plc(chosen_humidistat, watchdog_s=3 * CONTROL_S)
    )
    plc.has_own_control, plc.is_trimmed = control != "none", is_trimmed
    return scenario.build(RandomStreams(seed), plc, control != "none")


def run(
    plant: Plant,
    room: SimulatedRoom,
    days: int,
    day_done: Callable[[], None] = lambda: None,
    variations: SeasonVariations | None = None,
) -> SeasonResult:
    """Simulates the room for `days` days, together with the service's estimator, ledger and supervisor."""
    with asyncio.Runner(loop_factory=ThreadlessLoop) as runner:
        return runner.run(_run(plant, room, days, day_done, variations or SeasonVariations()))


async def _run(
    plant: Plant, room: SimulatedRoom, days: int, day_done: Callable[[], None], variations: SeasonVariations
) -> SeasonResult:
    ((name, chamber),) = plant.chambers.items()
    clock = SteppedClock(_START)
    plc_adapter = _PlcAdapter(room.plc)
    day_results: list[DayResult] = []
    wet_s = 0.0
    interlocks: list[float | None] = []
    schedule, step_s = plant.schedule, min(plant.schedule.control, _MAX_STEP_S)
    steps_per_day = round(DAY_S / step_s)
    with contextlib.closing(state_in_memory()) as state:
        harness = ControlHarness(plant, name, plc_adapter, state, clock)
        await harness.load(plant)
        outages = variations.outages(days)
        for day in range(days):
            if day in variations.weighing_days(days):
                await harness.ledger.book("operator", lambda booking: variations.weigh(booking, room))
            humidity_pct = 0.0
            for step in range(steps_per_day):
                signals, previous_interlocks = room.signals(), interlocks
                interlocks = [signals.get(name) for name in _INTERLOCKS]
                is_control_due = chamber.mode == "auto" and (
                    clock.ticks % schedule.control == 0 or interlocks != previous_interlocks
                )
                is_estimate_due = clock.ticks % schedule.estimate == 0
                if is_control_due or is_estimate_due or step == 0:
                    if any(start_s <= clock.ticks < end_s for start_s, end_s in outages):
                        del signals["probe.humidity"]
                    harness.scan(_by_device(signals))
                if step == 0 and chamber.sample and room.plate and _is_weighing_day(day):
                    _weigh(harness, room.plate.weigh_g())
                    room.plc.trim_pct = room.plc.is_trimmed * harness.estimator.calibration.bias_pct(
                        chamber.humidity[0]
                    )
                if is_estimate_due:
                    await harness.estimator.run_cycle()
                if is_control_due:
                    await harness.supervisor.run_cycle()
                room.advance(step_s)
                clock.advance(step_s)
                humidity_pct += (now_pct := room.humidity_pct) / steps_per_day
                wet_s += step_s * (now_pct > _WET_PCT)
            is_calculated = (days - 1 - day) % max(days // _LEDGER_CALCULATIONS, 1) == 0
            await harness.ledger.save(recalculate=is_calculated)
            estimated_kg = total_loss(harness.ledger.stock(name)).kg if is_calculated else None
            day_results.append(DayResult(humidity_pct, room.lost_kg, estimated_kg, replace(room.totals)))
            day_done()
            await asyncio.sleep(0)  # Lets the event loop handle Ctrl-C and remove its old timers.
        with state.transaction() as connection:
            snapshot = LedgerSnapshot(entries.load(connection), air_log.load(connection, name, _START), clock.now())
    return SeasonResult(room, day_results, snapshot, plc_adapter.writes, wet_s / 3600)


def _is_weighing_day(day: int) -> bool:
    return day in _FIRST_WEIGHING_DAYS or day % _WEIGHING_INTERVAL_DAYS == 0


def _weigh(harness: ControlHarness, mass_g: float) -> None:
    """Enters a weighing of the ice tray."""
    try:
        harness.estimator.weigh(mass_g)
    except InputError:  # If the weighing is rejected, an operator would enter it as a new plate.
        harness.estimator.weigh(mass_g, is_new=True)


def _by_device(signals: Mapping[str, float]) -> Callable[[str], Mapping[str, float]]:
    """Groups a room's signals by device, and returns the lookup that `ControlHarness.scan` needs."""
    values: dict[str, dict[str, float]] = {"probe": {}, "controller": {}, "plc": {}}
    for name, value in signals.items():
        device, _, point = name.partition(".")
        values[device][point] = value
    values["unit"] = values["plc"]
    return lambda device: values[device.partition("-")[2]]
