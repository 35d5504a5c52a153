"""The recorder that samples each chamber in every estimation cycle, and writes the room log."""

import logging
import math
import sqlite3
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

from pydantic import TypeAdapter, ValidationError

from coldkeep.estimate.chamber_state import temperature_or_none
from coldkeep.estimate.cooling_cycle import CoolingCycle, CoolingSignals
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant import units
from coldkeep.plant.schema.humidifiers import KILOWATTS_IN
from coldkeep.room_log import hours, meters, settings
from coldkeep.room_log.counter import MeterCounter
from coldkeep.room_log.hours import HOUR_S, RoomHour, RoomSignals
from coldkeep.room_log.meters import Meter, WaterSpan
from coldkeep.room_log.settings import SettingSpan
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.storage import state_db
from coldkeep.storage.state_db import StateDatabase

_Write: TypeAlias = Callable[[sqlite3.Connection], None]

_SAVE_INTERVAL_S = 60.0
# A setting that has the same value before and after a gap of up to this length is taken to have had it in the gap.
_MAX_SETTING_GAP_S = 900.0
_COUNTERS, _COUNTER_JSON = "water meter/", TypeAdapter(MeterCounter)

_log = logging.getLogger(__name__)


@dataclass
class _HourTotals:
    """The time integrals of one chamber's signals in the present hour."""

    start: float
    seconds: float = 0.0
    low_c: float = math.inf
    high_c: float = -math.inf
    sums: list[float] = field(default_factory=lambda: [0.0] * len(RoomSignals._fields))
    known_s: list[float] = field(default_factory=lambda: [0.0] * len(RoomSignals._fields))

    def add(self, air_c: float, signals: RoomSignals[float], step_s: float) -> None:
        self.seconds, self.low_c, self.high_c = self.seconds + step_s, min(self.low_c, air_c), max(self.high_c, air_c)
        for index, value in enumerate(signals):
            if not math.isnan(value):
                self.sums[index] += value * step_s
                self.known_s[index] += step_s

    def row(self) -> RoomHour:
        means = (
            total / known_s if known_s >= hours.MIN_COVERAGE * self.seconds else math.nan
            for total, known_s in zip(self.sums, self.known_s, strict=True)
        )
        return RoomHour(self.start, self.seconds, self.high_c - self.low_c, RoomSignals(*means))


@dataclass
class _ChamberRecord:
    """The rows that are still growing for one chamber, and the state that detects its cooling and its defrosts."""

    sampled_at: float
    totals: _HourTotals | None = None
    cycle: CoolingCycle = field(default_factory=CoolingCycle)
    was_defrosting: bool | None = None
    water: dict[Meter, WaterSpan] = field(default_factory=dict)
    settings: dict[str, SettingSpan] = field(default_factory=dict)


class RoomRecorder:
    """The writer of the room log. It collects rows in memory, and saves them about once a minute."""

    def __init__(self, state: StateDatabase, clock: Clock) -> None:
        self.fault: str | None = None
        self._state, self._clock, self._saved_at = state, clock, clock.monotonic()
        self._chambers: dict[str, _ChamberRecord] = {}
        self._unsaved: dict[tuple[object, ...], _Write] = {}
        self._counters: dict[str, MeterCounter] = {}
        for key, text in state.read_values(_COUNTERS).items():
            try:
                self._counters[key] = _COUNTER_JSON.validate_json(text)
            except ValidationError:
                _log.error("The stored reading of the water meter %s is damaged, and is ignored: %s", key, text)

    def counter(self, chamber: str, meter: Meter) -> MeterCounter:
        return self._counters.get(f"{meter}/{chamber}", MeterCounter())

    def sample(self, room: Estimator, cooling_kw: float | None, in_force: Mapping[str, float]) -> None:
        """Takes one sample of a chamber. `in_force` has the present value of each setting that is known."""
        now, ticks, chamber = self._clock.now(), self._clock.monotonic(), room.chamber
        record = self._chambers.setdefault(room.name, _ChamberRecord(ticks))
        step_s, record.sampled_at = ticks - record.sampled_at, ticks
        if (air_c := room.state().temperature_c) is not None and 0.0 < step_s <= room.max_step_s:
            if record.totals is None or record.totals.start // HOUR_S != now // HOUR_S:
                record.totals = _HourTotals(now)
            totals = record.totals
            totals.add(air_c, _read_signals(room, record, air_c, cooling_kw, step_s), step_s)
            self._unsaved[room.name, totals.start] = partial(hours.save, chamber=room.name, hour=totals.row())
        self._count_water(room, record, "drain", chamber.drain_meter)
        self._count_water(room, record, "supply", chamber.humidifier.water_meter if chamber.humidifier else None)
        for name, value in in_force.items():
            span, max_gap_s = record.settings.get(name), max(_MAX_SETTING_GAP_S, room.max_step_s)
            is_continued = span and settings.is_same(span.value, value) and 0.0 <= now - span.end <= max_gap_s
            span = record.settings[name] = SettingSpan(span.start if span and is_continued else now, now, value)
            self._unsaved[room.name, "setting", name, span.start] = partial(
                settings.save, chamber=room.name, name=name, span=span
            )

    async def save(self, *, force: bool = False) -> None:
        """Saves the changed rows if a save is due or forced. After an error, `fault` is set and the rows stay."""
        if not self._unsaved or not (force or self._clock.monotonic() - self._saved_at >= _SAVE_INTERVAL_S):
            return
        unsaved, self._saved_at = dict(self._unsaved), self._clock.monotonic()

        def write_all() -> None:
            # One transaction, so that a meter's stored reading always agrees with its stored water.
            with self._state.write_transaction() as connection:
                for write in unsaved.values():
                    write(connection)

        try:
            await tasks.run_in_thread(write_all)
        except sqlite3.Error as error:
            if not self.fault:
                _log.error("The room log cannot be saved: %s. It is kept in memory.", error)
            self.fault = str(error)
        else:
            self._unsaved = {key: write for key, write in self._unsaved.items() if unsaved.get(key) is not write}
            self.fault = None

    def _count_water(self, room: Estimator, record: _ChamberRecord, meter: Meter, name: str | None) -> None:
        if name is None or (value := room.read(name).good_value) is None:
            return
        point, key = room.plant.find_point(name), f"{meter}/{room.name}"
        assert point is not None
        kg_per_unit, counter = units.WATER_KG_IN[point.unit or "L"], self.counter(room.name, meter)
        if counter.identity != (identity := f"{name} * {point.scale:g} + {point.offset:g} {point.unit}"):
            counter = MeterCounter(identity)
        kg_per_count = kg_per_unit * abs(point.scale)
        counter, span = counter.updated(kg_per_unit * (value - point.offset), self._clock.now(), kg_per_count)
        self._counters[key] = counter
        self._unsaved[_COUNTERS, key] = partial(_save_counter, key=key, counter=counter)
        if span is None:
            return
        earlier = record.water.get(meter)
        if earlier and earlier.end == span.start and earlier.start // HOUR_S == span.start // HOUR_S:
            span = WaterSpan(earlier.start, span.end, earlier.kg + span.kg)
        record.water[meter] = span
        self._unsaved[room.name, meter, span.start] = partial(meters.save, chamber=room.name, meter=meter, span=span)


def _save_counter(connection: sqlite3.Connection, key: str, counter: MeterCounter) -> None:
    state_db.write_values(connection, _COUNTERS, {key: _COUNTER_JSON.dump_json(counter).decode()})


def _read_signals(
    room: Estimator, record: _ChamberRecord, air_c: float, cooling_kw: float | None, step_s: float
) -> RoomSignals[float]:
    signals = CoolingSignals.of(room.chamber, room.read)
    cycle = record.cycle = record.cycle.advanced(signals, air_c, step_s)
    # Without a signal, cooling is detected from the air temperature. That works only while the room cycles.
    is_known = signals.compressor is not None or signals.coil_c is not None or cycle.is_cycling
    cooling = float(cycle.is_cooling) if is_known else math.nan
    has_defrost_started = signals.defrost and record.was_defrosting is False
    record.was_defrosting = signals.defrost
    water_kg_h, humidifier_kw = _humidifier_use(room, has_airflow=signals.fans is not False)
    return RoomSignals(
        cooling_share=cooling,
        starts_per_hour=cooling * cycle.has_started * HOUR_S / step_s,
        cooling_coil_k=cooling * (air_c - _or_nan(signals.coil_c)),
        idle_fans_share=(1.0 - cooling) * _or_nan(signals.fans),
        defrost_share=_or_nan(signals.defrost),
        defrosts_per_hour=_or_nan(has_defrost_started) * HOUR_S / step_s,
        door_share=_or_nan(signals.door),
        outdoor_c=_or_nan(temperature_or_none(room.read, room.plant.outdoor_temperature_of(room.name))),
        humidifier_kg_h=water_kg_h,
        humidifier_kw=humidifier_kw,
        cooling_kw=_or_nan(cooling_kw),
    )


def _humidifier_use(room: Estimator, *, has_airflow: bool) -> tuple[float, float]:
    """Returns the humidifier's water in kg/h, and the power of humidifier and reheater in kW. NaN means unknown."""
    humidifier, heater, water_kg_h, power_kw = room.chamber.humidifier, room.chamber.heater, 0.0, 0.0
    # A humidifier is normally interlocked with the room's fans, even if its command stays on.
    if humidifier and has_airflow:
        check = room.latest.fog
        water_kg_h, power_kw = (_or_nan(check.water_kg_h), _or_nan(check.power_kw)) if check else (math.nan, math.nan)
    if humidifier and humidifier.power:
        reading = room.read(humidifier.power)
        power_kw = _or_nan(reading.good_value) * KILOWATTS_IN.get(reading.unit or "kW", math.nan)
    if heater and heater.setpoint:
        power_kw += heater.power_kw * _or_nan(room.read(heater.setpoint).good_value) / 100.0
    return water_kg_h, power_kw


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)
