"""The scheduled round for one chamber: note its air for the ledger, check its fog, and follow its weighed sample."""

import contextlib
import logging
import math
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import median

from coldkeep.estimate import calibration, fog_check, ventilation
from coldkeep.estimate.calibration import ProbeCalibration
from coldkeep.estimate.chamber_state import ChamberState, UnusableInputError, chamber_state
from coldkeep.estimate.cooling_cycle import CoolingSignals
from coldkeep.estimate.fog_check import FogCheck
from coldkeep.estimate.humidifier_state import HumidifierState, humidifier_state, is_idle
from coldkeep.estimate.probe_health import ProbeFault, ProbeHealthMonitor, ProbeRecords, ProbeSample
from coldkeep.ledger import drying_rate, orders
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.air_timeline import assumed_span
from coldkeep.ledger.ledger import Ledger
from coldkeep.ledger.lot_statement import LossRate, LotStatement
from coldkeep.physics.moist_air import Air
from coldkeep.plant.live_values import LiveValues
from coldkeep.plant.schema.chambers import GRAMS_IN, Chamber
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.storage.persistent_records import PersistentRecords

# Real seconds by which a busy computer may delay a round before its result counts as old.
MAX_CYCLE_DELAY_S = 2.0
_SCALE_READ_EVERY_S = 2 * 86400.0
# By then the safe values have stopped the humidifier, and the room has dried.
_DRIES_WITHIN_S = 900.0
# A probe is some minutes on its way into a fault before its reading is flat.
_BEFORE_FLAT_S = 900.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChamberEstimate:
    rates: dict[str, LossRate] = field(default_factory=dict)
    fog: FogCheck | None = None
    supply_air: tuple[ventilation.SupplyAir, ...] | None = None
    """From its exchangers. None while one cannot be seen."""


class Estimator:
    def __init__(
        self,
        name: str,
        plant: Plant,
        live: LiveValues,
        ledger: Ledger,
        calibrations: PersistentRecords[ProbeCalibration],
        clock: Clock,
        probe_records: ProbeRecords,
    ) -> None:
        self.name, self.plant, self.read = name, plant, live.reading_or_command
        self.chamber = plant.chambers[name]
        self._ledger, self._calibrations, self._clock = ledger, calibrations, clock
        self._latest, self._latest_at = ChamberEstimate(), 0.0
        self._read_at: float | None = None
        self._probe_records, known = probe_records, probe_records.faults[name]
        self._health = ProbeHealthMonitor(
            {probe: fault for probe, fault in known.items() if probe in self.chamber.humidity}
        )
        self._looked_at = clock.monotonic()
        self._lost_humidity_at = probe_records.humidity_lost_at[name] or clock.now()

    @property
    def failed_probes(self) -> Mapping[str, ProbeFault]:
        return self._health.faults

    @property
    def is_testing_a_probe(self) -> bool:
        return self._health.wants_test and self.chamber.mode == "auto"

    @property
    def without_humidity_since(self) -> float | None:
        """None while a humidity probe is believed."""
        if self.state().humidity_pct is not None:
            return None
        return min([self._lost_humidity_at, *(fault.since for fault in self.failed_probes.values())])

    @property
    def stock(self) -> tuple[LotStatement, ...]:
        return self._ledger.stock(self.name)

    @property
    def calibration(self) -> ProbeCalibration:
        """Taking `sample` out of the plant file ends the correction."""
        return self._calibrations[self.name] if self.chamber.sample else ProbeCalibration()

    def state(self) -> ChamberState:
        failed = {probe: fault.describe(probe) for probe, fault in self.failed_probes.items()}
        return chamber_state(self.plant, self.chamber, self.read, self.calibration.bias_pct, failed)

    def humidity_error_pct(self, state: ChamberState) -> float:
        """Two standard deviations of what is left of the probes' bias."""
        known, now = self.calibration, self._clock.now()
        unlearned_pct = calibration.uncalibrated_error_pct(self.chamber, state.temperature_c or 0.0)
        variances = [known.variance(probe, unlearned_pct, now) for probe in state.probes_pct]
        return 2.0 * math.sqrt(median(variances)) if variances else unlearned_pct

    def humidifier_state(self) -> HumidifierState:
        assert self.chamber.humidifier is not None
        return humidifier_state(self.plant, self.chamber.humidifier, self.read)

    def weigh(self, mass_g: float, *, is_new: bool = False) -> str:
        """Says what was learned. Raises InputError, with nothing changed, for a weighing that cannot be used."""
        sample, known, now = self.chamber.sample, self.calibration, self._clock.now()
        if sample is None:
            raise InputError(f'"{self.name}" has no "sample" in the plant file.')
        if is_new:
            self._calibrations[self.name] = calibration.with_new_sample(known, mass_g, now)
            return "The new sample is noted. Its next weighing will tell the bias."
        unlearned_pct = calibration.uncalibrated_error_pct(self.chamber, self.state().temperature_c or 0.0)
        try:
            self._calibrations[self.name], words = calibration.with_weighing(known, sample, mass_g, now, unlearned_pct)
        except calibration.ExcessSampleLossError:
            before = self.failed_probes
            self._health.flag_probes_after_excess_loss(now, unlearned_pct)
            self._act_on_probe_faults(before)
            raise
        return words

    @property
    def latest(self) -> ChamberEstimate:
        """Empty once it is too old to tell the present."""
        return self._latest if self._clock.monotonic() - self._latest_at <= self._longest_step_s else ChamberEstimate()

    @property
    def _longest_step_s(self) -> float:
        return 3 * self.plant.schedule.estimate + MAX_CYCLE_DELAY_S * self._clock.speed

    async def run_cycle(self) -> None:
        humidifier = None
        if self.chamber.humidifier:
            with contextlib.suppress(UnusableInputError):
                humidifier = self.humidifier_state()
        state, step_s = self._check_probes(humidifier)
        try:
            air = state.air
        except UnusableInputError:
            # However short, a time with no usable readings is a gap.
            self._latest, self._read_at = ChamberEstimate(), None
            self._probe_records.humidity_lost_at[self.name] = self._lost_humidity_at
            self._note_unknown_air(state, step_s)
            return
        self._probe_records.humidity_lost_at[self.name] = None
        self._lost_humidity_at = self._clock.now()
        before, now = self._read_at, self._clock.now()
        is_blown = self.chamber.fans is None or self.read(self.chamber.fans).good_value != 0
        supplies = ventilation.supply_air_flows(self.plant, self.name, self.read, air)
        found = await tasks.run_in_calculation_thread(_estimate, self.chamber, air, self.stock, is_blown, humidifier)
        self._latest = replace(found, supply_air=supplies)
        self._latest_at, self._read_at = self._clock.monotonic(), now
        if before is None or not 0.0 < (step_s := now - before) <= self._longest_step_s:
            return
        means = air.temperature_c, air.humidity_pct, self.humidity_error_pct(state), self.chamber.air_speed_m_s
        self._ledger.record_air(self.name, AirSpan(before, now, step_s, *means, float(is_blown)))
        if self.chamber.sample:
            exposed = calibration.with_exposure(
                self.calibration, self.plant, self.chamber, air, state.probes_pct, step_s
            )
            self._calibrations[self.name] = exposed
            await self._read_scale(self.chamber.sample.scale)

    def _check_probes(self, humidifier: HumidifierState | None) -> tuple[ChamberState, float]:
        """Returns the state from those that are still believed, and the time since the last look."""
        state, before, chamber = self.state(), self.failed_probes, self.chamber
        step_s, self._looked_at = self._clock.monotonic() - self._looked_at, self._clock.monotonic()
        if state.temperature_c is None or not state.readings_pct:
            return state, step_s
        error_pct, signals = (
            calibration.uncalibrated_error_pct(chamber, state.temperature_c),
            CoolingSignals.of(chamber, self.read),
        )
        is_humidifying = chamber.humidifier is not None and not (humidifier and is_idle(humidifier, state))
        look = ProbeSample(
            self._clock.now(), step_s, state.temperature_c, error_pct, signals, is_humidifying, state.readings_pct
        )
        self._health.observe(look)
        return (self.state() if self._act_on_probe_faults(before) else state), step_s

    def _act_on_probe_faults(self, before: Mapping[str, ProbeFault]) -> bool:
        if (faults := self.failed_probes) is before:
            return False
        self._probe_records.faults[self.name] = faults
        for probe in faults.keys() - before.keys():
            _log.warning("%s: %s", self.name, faults[probe].describe(probe))
            known = self._calibrations[self.name]
            self._calibrations[self.name] = replace(
                known, exposures={name: it for name, it in known.exposures.items() if name != probe}
            )
            if len(self.chamber.humidity) - len(before) < 3:  # Of three, the median has not heeded it.
                since = faults[probe].since - _BEFORE_FLAT_S
                self._ledger.invalidate_air(self.name, since, was_humidified=self.chamber.humidifier is not None)
        return True

    def _note_unknown_air(self, state: ChamberState, step_s: float) -> None:
        """The hours beside a gap were humidified and the gap is not, so they must not stand in for it."""
        now, chamber = self._clock.now(), self.chamber
        is_stopped = chamber.mode == "auto" and now - self._lost_humidity_at > _DRIES_WITHIN_S
        if not (chamber.humidifier and (is_stopped or self.failed_probes)) or state.temperature_c is None:
            return
        if 0.0 < step_s <= self._longest_step_s:
            self._ledger.record_air(
                self.name, assumed_span(now - step_s, now, state.temperature_c, chamber.air_speed_m_s)
            )

    async def book_sample(self, who: str, mass_g: float, *, is_new: bool) -> None:
        """A sample of goods calibrates the lot that it was taken from, too."""
        if (sample := self.chamber.sample) is None:
            return
        alike = [each.lot.name for each in self.stock if each.lot.origin.product == sample.product]
        if lot := next((name for name in alike if sample.lot in (None, name)), None):
            masses = {"weighed_kg": mass_g / 1e3, "error_kg": sample.resolution_g / 1e3}
            fields = {"kind": "weigh", "lot": lot, "sample": self.name, "is_new": is_new, **masses}
            try:
                await self._ledger.book(who, lambda booking: booking.add(orders.parse_order(fields)))
            except (InputError, sqlite3.Error) as error:
                _log.warning("The weighing of the sample in %s was not booked: %s", self.name, error)

    async def _read_scale(self, scale: str | None) -> None:
        known = self.calibration
        is_due = known.mass_g is None or abs(self._clock.now() - known.weighed_at) >= _SCALE_READ_EVERY_S
        if scale is None or not is_due or (mass := (reading := self.read(scale)).good_value) is None or mass <= 0:
            return
        mass_g, is_new = mass * GRAMS_IN[reading.unit or "g"], known.mass_g is None
        try:
            self.weigh(mass_g)
        except InputError as absurd:
            _log.warning("%s: %s It is taken to be a new sample.", scale, absurd)
            self.weigh(mass_g, is_new=(is_new := True))
        await self.book_sample(scale, mass_g, is_new=is_new)


def _estimate(
    chamber: Chamber, air: Air, stock: tuple[LotStatement, ...], is_blown: bool, humidifier: HumidifierState | None
) -> ChamberEstimate:
    rates = {}
    for each in stock:
        line = drying_rate.rate_line_at(each.goods, air.temperature_c, chamber.air_speed_m_s, air.pressure_pa)
        rates[each.lot.name] = each.rate(line, air.humidity_pct, is_ventilated=is_blown)
    return ChamberEstimate(rates, fog_check.check_fog(chamber, air, humidifier) if humidifier else None)
