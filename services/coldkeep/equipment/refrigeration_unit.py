"""The monitoring of one refrigeration unit: energy, compressor starts, daily totals and drift from its baseline."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from statistics import fmean
from typing import NamedTuple

from coldkeep.equipment import baseline
from coldkeep.equipment.compressor_cycles import CycleAccumulator, CycleTotals, UnitSample
from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C, UnusableInputError, is_on, usable_value
from coldkeep.estimate.estimator import Estimator
from coldkeep.plant.schema.equipment import KILOWATT_HOURS_IN, KILOWATTS_IN, RefrigerationUnit

HOUR_S, DAY_S = 3600.0, 86400.0
# The heat of a defrost is not part of the calculated load, and the unit needs about this long to remove it.
_AFTER_DEFROST_S = 1800.0
_SUMMARY_INTERVAL_S = 600.0
_MAX_KW = 1e5


class HourTotals(NamedTuple):
    """The energy and the compressor cycles of one unit in one hour."""

    number: int
    """The hour, counted from the Unix epoch."""
    metered_s: float = 0.0
    kwh: float = 0.0
    """All the electricity used, including defrosts."""
    cycles: CycleTotals = CycleTotals()


@dataclass(frozen=True)
class UnitRecord:
    """The stored history of one unit: its last 24 hours and its baseline days."""

    hours: tuple[HourTotals, ...] = ()
    baseline: tuple[CycleTotals, ...] = ()
    learned_at: float = 0.0
    """When a day was last considered for the baseline."""
    is_drifting: bool = False
    basis: str = ""
    """The settings from which the loads were calculated, as JSON. Other settings make the history invalid."""


class UnitMonitor:
    """The monitor of one refrigeration unit. It sums samples into daily totals and calculates the drift."""

    def __init__(self, settings: RefrigerationUnit, record: UnitRecord) -> None:
        basis = settings.model_dump_json(include={"chambers", "running_kw", "heat_leak_w_k", "internal_kw"})
        self.settings, self.record = settings, record if record.basis == basis else UnitRecord(basis=basis)
        self.is_running: bool | None = None
        self.power_kw: float | None = None
        self.sampled_kw: float | None = None
        """The mean power since the previous sample, from any kind of meter or from `running_kw`."""
        self.fault: str | None = None
        self._hours = {each.number: each for each in self.record.hours}
        self._cycles = CycleAccumulator()
        self._starts = deque[float]()
        self._counter_kwh: float | None = None
        self._monitored_s, self._since_defrost_s, self._since_summary_s = 0.0, math.inf, 0.0
        self._summarise()

    @property
    def starts_per_hour(self) -> int | None:
        """The compressor starts in the last hour of monitoring.

        None while the compressor state is unknown. Also None in the first hour, unless the limit is already exceeded.
        """
        is_known = self._monitored_s >= HOUR_S or len(self._starts) > self.settings.max_starts_per_hour
        return len(self._starts) if is_known and self.is_running is not None else None

    def reset_history(self) -> None:
        """Discards the recent hours and the baseline, for example after a repair."""
        self._hours.clear()
        self.record = UnitRecord(basis=self.record.basis)
        self._summarise()

    def take_sample(
        self, rooms: Sequence[Estimator], load_kw: Callable[[Estimator], float], now: float, step_s: float
    ) -> None:
        """Reads the unit and its rooms, and adds the sample to the totals.

        `load_kw` gives the known heat load inside a room, or raises UnusableInputError. After a gap, `step_s` is 0.
        """
        number = int(now // HOUR_S)
        hour = self._hours.get(number) or HourTotals(number)
        self.fault = self.sampled_kw = None
        self._since_defrost_s += step_s
        try:
            kwh = self._read_energy_kwh(rooms[0], step_s)
            if kwh is not None:
                self.sampled_kw = HOUR_S * kwh / step_s if step_s else None
                hour = hour._replace(metered_s=hour.metered_s + step_s, kwh=hour.kwh + kwh)
            if any(room.chamber.defrost and is_on(room.read, room.chamber.defrost) for room in rooms):
                self._since_defrost_s = 0.0
            if not step_s or self._since_defrost_s < _AFTER_DEFROST_S:
                self._cycles.interrupt()
            elif ended := self._cycles.add(
                UnitSample(bool(self.is_running), kwh or 0.0, *self._temperatures_and_load(rooms, load_kw)), step_s
            ):
                hour, self._since_summary_s = hour._replace(cycles=hour.cycles.plus(ended)), math.inf
        except UnusableInputError as fault:
            self.fault = str(fault)
            self._cycles.interrupt()
        self._hours[number], self._since_summary_s = hour, self._since_summary_s + step_s
        if self._since_summary_s >= _SUMMARY_INTERVAL_S or not step_s:
            self._hours = {key: each for key, each in self._hours.items() if 0 <= number - key <= 24}
            self._summarise()
            self._update_baseline(now)

    def _read_energy_kwh(self, room: Estimator, step_s: float) -> float | None:
        """Updates the compressor state, and returns the energy since the last sample. None if it is unknown."""
        settings, was_running, previous_kwh = self.settings, self.is_running, self._counter_kwh
        self.is_running = self.power_kw = self._counter_kwh = None
        self.is_running = is_on(room.read, settings.compressor)
        self._monitored_s += step_s
        if step_s and self.is_running and was_running is False:
            self._starts.append(self._monitored_s)
        while self._starts and self._starts[0] <= self._monitored_s - HOUR_S:
            self._starts.popleft()
        if settings.energy:
            reading = room.read(settings.energy)
            self._counter_kwh = usable_value(reading, (0.0, math.inf)) * KILOWATT_HOURS_IN[reading.unit or "kWh"]
            if (
                previous_kwh is None
                or not step_s
                or not 0.0 <= self._counter_kwh - previous_kwh <= _MAX_KW * step_s / HOUR_S
            ):
                self._cycles.interrupt()
                return None
            return self._counter_kwh - previous_kwh
        if settings.power:
            per_kw = 1.0 / KILOWATTS_IN[(reading := room.read(settings.power)).unit or "kW"]
            self.power_kw = max(usable_value(reading, (-0.1 * per_kw, _MAX_KW * per_kw)) / per_kw, 0.0)
            return self.power_kw * step_s / HOUR_S
        return settings.running_kw and settings.running_kw * self.is_running * step_s / HOUR_S

    def _temperatures_and_load(
        self, rooms: Sequence[Estimator], load_kw: Callable[[Estimator], float]
    ) -> tuple[float, float, float]:
        """Returns the ambient temperature, the mean room temperature and the heat load. All are 0 if not configured."""
        if not (self.settings.ambient and self.settings.heat_leak_w_k):
            return 0.0, 0.0, 0.0
        ambient_c, inside = usable_value(rooms[0].read(self.settings.ambient), CHAMBER_RANGE_C), []
        for room in rooms:
            if (air_c := room.state().temperature_c) is None:
                raise UnusableInputError(f"{room.name} has no usable temperature")
            inside.append(air_c)
        leak_kw = 1e-3 * self.settings.heat_leak_w_k * (ambient_c - fmean(inside))
        return ambient_c, fmean(inside), leak_kw + self.settings.internal_kw + sum(map(load_kw, rooms))

    def _summarise(self) -> None:
        hours, self._since_summary_s = tuple(self._hours.values()), 0.0
        self.day_totals = reduce(CycleTotals.plus, (each.cycles for each in hours), CycleTotals())
        metered_s = sum(each.metered_s for each in hours)
        self.kwh_a_day = DAY_S * sum(each.kwh for each in hours) / metered_s if metered_s >= HOUR_S else None
        self.drift = baseline.drift(self.day_totals, self.record.baseline)
        self.record = replace(self.record, hours=hours)

    def _update_baseline(self, now: float) -> None:
        """Offers the last 24 hours to the baseline, once a day.

        Once the drift exceeds two thirds of the alarm limit, no day is added until the unit has recovered.
        """
        record = self.record
        if (worst := self.drift.worst) is not None:
            record = replace(record, is_drifting=100.0 * worst < -self.settings.drift_pct * 2 / 3)
        if abs(now - record.learned_at) >= DAY_S and len(self._hours) > 24:
            days = (
                record.baseline if record.is_drifting else baseline.updated_baseline(self.day_totals, record.baseline)
            )
            record = replace(record, baseline=days, learned_at=now)
        self.record = record
