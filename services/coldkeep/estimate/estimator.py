"""The estimation cycle of one chamber.

Each cycle checks the humidity probes, calculates the loss rates and the fog, records the air for the ledger, and
updates the calibration from the weighed sample.
"""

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

# A busy computer may delay a cycle by this many real seconds before the last result counts as too old.
MAX_CYCLE_DELAY_S = 2.0
_SCALE_INTERVAL_S = 2 * 86400.0
# After this time without a humidity, the safe values have stopped the humidifier, and the room has dried.
_DRIES_WITHIN_S = 900.0
# A probe's fault begins some minutes before its reading becomes constant.
_FAULT_LEAD_TIME_S = 900.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChamberEstimate:
    """The result of one estimation cycle: the loss rate of each lot, the fog check and the supply air."""

    rates: dict[str, LossRate] = field(default_factory=dict)
    fog: FogCheck | None = None
    supply_air: tuple[ventilation.SupplyAir, ...] | None = None
    """The air from the chamber's heat exchangers. None while any of them has an unusable input."""


class Estimator:
    """The state estimator of one chamber. It provides the chamber's air, probe faults, calibration and loss rates."""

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
        self._probe_records = probe_records
        stored_faults = probe_records.faults[name]
        self._health = ProbeHealthMonitor(
            {probe: fault for probe, fault in stored_faults.items() if probe in self.chamber.humidity}
        )
        self._probes_checked_at = clock.monotonic()
        self._lost_humidity_at = probe_records.humidity_lost_at[name] or clock.now()

    @property
    def failed_probes(self) -> Mapping[str, ProbeFault]:
        return self._health.faults

    @property
    def is_testing_a_probe(self) -> bool:
        """Whether the humidifier must pause for a cooling run, so that a suspect probe can be tested."""
        return self._health.wants_test and self.chamber.mode == "auto"

    @property
    def without_humidity_since(self) -> float | None:
        """The time since which the chamber has had no trusted humidity, or None while it has one."""
        if self.state().humidity_pct is not None:
            return None
        return min([self._lost_humidity_at, *(fault.since for fault in self.failed_probes.values())])

    @property
    def stock(self) -> tuple[LotStatement, ...]:
        return self._ledger.stock(self.name)

    @property
    def calibration(self) -> ProbeCalibration:
        """The chamber's probe calibration. Removing `sample` from the plant file ends the correction."""
        return self._calibrations[self.name] if self.chamber.sample else ProbeCalibration()

    def state(self) -> ChamberState:
        """Returns the chamber's present air, with probe biases subtracted and failed probes excluded."""
        failed = {probe: fault.describe(probe) for probe, fault in self.failed_probes.items()}
        return chamber_state(self.plant, self.chamber, self.read, self.calibration.bias_pct, failed)

    def humidity_error_pct(self, state: ChamberState) -> float:
        """Returns the probe error that remains after calibration, as two standard deviations."""
        current, now = self.calibration, self._clock.now()
        uncalibrated_pct = calibration.uncalibrated_error_pct(self.chamber, state.temperature_c or 0.0)
        variances = [current.variance(probe, uncalibrated_pct, now) for probe in state.probes_pct]
        return 2.0 * math.sqrt(median(variances)) if variances else uncalibrated_pct

    def expect_other_cooling(self) -> None:
        """Tells the probe check that a setting of the cooling has changed, so the readings may behave differently."""
        self._health.forget_dips()

    def humidifier_state(self) -> HumidifierState:
        assert self.chamber.humidifier is not None
        return humidifier_state(self.plant, self.chamber.humidifier, self.read)

    def weigh(self, mass_g: float, *, is_new: bool = False) -> str:
        """Applies a weighing of the sample to the calibration, and returns a message that describes the result.

        Raises InputError if the weighing cannot be used. The weighing is then not recorded, but a far too large loss
        can mark probes as failed.
        """
        sample, current, now = self.chamber.sample, self.calibration, self._clock.now()
        if sample is None:
            raise InputError(f'"{self.name}" has no "sample" in the plant file.')
        if is_new:
            self._calibrations[self.name] = calibration.with_new_sample(current, mass_g, now)
            return "The new sample is recorded. Its next weighing will give the probe bias."
        uncalibrated_pct = calibration.uncalibrated_error_pct(self.chamber, self.state().temperature_c or 0.0)
        try:
            self._calibrations[self.name], message = calibration.with_weighing(
                current, sample, mass_g, now, uncalibrated_pct
            )
        except calibration.ExcessSampleLossError:
            before = self.failed_probes
            self._health.flag_probes_after_excess_loss(now, uncalibrated_pct)
            self._act_on_probe_faults(before)
            raise
        return message

    @property
    def latest(self) -> ChamberEstimate:
        """The result of the last cycle, or an empty estimate if that result is too old."""
        return self._latest if self._clock.monotonic() - self._latest_at <= self.max_step_s else ChamberEstimate()

    @property
    def max_step_s(self) -> float:
        """The longest time between two cycles that does not count as a gap."""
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
            # Any time without usable readings is a gap, even a short time.
            self._latest, self._read_at = ChamberEstimate(), None
            self._probe_records.humidity_lost_at[self.name] = self._lost_humidity_at
            self._record_assumed_air(state, step_s)
            return
        self._probe_records.humidity_lost_at[self.name] = None
        self._lost_humidity_at = self._clock.now()
        before, now = self._read_at, self._clock.now()
        is_ventilated = self.chamber.fans is None or self.read(self.chamber.fans).good_value != 0
        supplies = ventilation.supply_air_flows(self.plant, self.name, self.read, air)
        estimate = await tasks.run_in_calculation_thread(
            _estimate, self.chamber, air, self.stock, is_ventilated, humidifier
        )
        self._latest = replace(estimate, supply_air=supplies)
        self._latest_at, self._read_at = self._clock.monotonic(), now
        if before is None or not 0.0 < (step_s := now - before) <= self.max_step_s:
            return
        means = air.temperature_c, air.humidity_pct, self.humidity_error_pct(state), self.chamber.air_speed_m_s
        self._ledger.record_air(self.name, AirSpan(before, now, step_s, *means, float(is_ventilated)))
        if self.chamber.sample:
            updated = calibration.with_exposure(
                self.calibration, self.plant, self.chamber, air, state.probes_pct, step_s
            )
            self._calibrations[self.name] = updated
            await self._read_scale(self.chamber.sample.scale)

    def _check_probes(self, humidifier: HumidifierState | None) -> tuple[ChamberState, float]:
        """Updates the probe health. Returns the state from the trusted probes, and the time since the last check."""
        state, before, chamber = self.state(), self.failed_probes, self.chamber
        step_s, self._probes_checked_at = self._clock.monotonic() - self._probes_checked_at, self._clock.monotonic()
        if state.temperature_c is None or not state.readings_pct:
            return state, step_s
        error_pct = calibration.uncalibrated_error_pct(chamber, state.temperature_c)
        signals = CoolingSignals.of(chamber, self.read)
        is_humidifying = chamber.humidifier is not None and not (humidifier and is_idle(humidifier, state))
        probe_sample = ProbeSample(
            self._clock.now(), step_s, state.temperature_c, error_pct, signals, is_humidifying, state.readings_pct
        )
        self._health.observe(probe_sample)
        return (self.state() if self._act_on_probe_faults(before) else state), step_s

    def _act_on_probe_faults(self, before: Mapping[str, ProbeFault]) -> bool:
        """Stores changed faults, and discards the data of newly failed probes. Returns whether the faults changed."""
        if (faults := self.failed_probes) is before:
            return False
        self._probe_records.faults[self.name] = faults
        for probe in faults.keys() - before.keys():
            _log.warning("%s: %s", self.name, faults[probe].describe(probe))
            current = self._calibrations[self.name]
            self._calibrations[self.name] = replace(
                current, exposures={name: exposure for name, exposure in current.exposures.items() if name != probe}
            )
            # With three or more probes, the median has already ignored the failed probe.
            if len(self.chamber.humidity) - len(before) < 3:
                since = faults[probe].since - _FAULT_LEAD_TIME_S
                self._ledger.invalidate_air(self.name, since, was_humidified=self.chamber.humidifier is not None)
        return True

    def _record_assumed_air(self, state: ChamberState, step_s: float) -> None:
        """Records assumed air for a gap in which the humidifier has stopped.

        The hours next to such a gap were humidified, so their mean must not fill the gap.
        """
        now, chamber = self._clock.now(), self.chamber
        is_stopped = chamber.mode == "auto" and now - self._lost_humidity_at > _DRIES_WITHIN_S
        if not (chamber.humidifier and (is_stopped or self.failed_probes)) or state.temperature_c is None:
            return
        if 0.0 < step_s <= self.max_step_s:
            self._ledger.record_air(
                self.name, assumed_span(now - step_s, now, state.temperature_c, chamber.air_speed_m_s)
            )

    async def book_sample(self, who: str, mass_g: float, *, is_new: bool) -> None:
        """Books a weighing of a sample of goods in the ledger, where it calibrates the lot that the sample is from."""
        if (sample := self.chamber.sample) is None:
            return
        matching_lots = [each.lot.name for each in self.stock if each.lot.origin.product == sample.product]
        if lot := next((name for name in matching_lots if sample.lot in (None, name)), None):
            masses = {"weighed_kg": mass_g / 1e3, "error_kg": sample.resolution_g / 1e3}
            fields = {"kind": "weigh", "lot": lot, "sample": self.name, "is_new": is_new, **masses}
            try:
                await self._ledger.book(who, lambda booking: booking.add(orders.parse_order(fields)))
            except (InputError, sqlite3.Error) as error:
                _log.warning("The weighing of the sample in %s was not booked: %s", self.name, error)

    async def _read_scale(self, scale: str | None) -> None:
        current = self.calibration
        is_due = current.mass_g is None or abs(self._clock.now() - current.weighed_at) >= _SCALE_INTERVAL_S
        if scale is None or not is_due or (mass := (reading := self.read(scale)).good_value) is None or mass <= 0:
            return
        mass_g, is_new = mass * GRAMS_IN[reading.unit or "g"], current.mass_g is None
        try:
            self.weigh(mass_g)
        except InputError as error:
            _log.warning("%s: %s Coldkeep treats this weighing as a new sample.", scale, error)
            self.weigh(mass_g, is_new=(is_new := True))
        await self.book_sample(scale, mass_g, is_new=is_new)


def _estimate(
    chamber: Chamber, air: Air, stock: tuple[LotStatement, ...], is_ventilated: bool, humidifier: HumidifierState | None
) -> ChamberEstimate:
    rates = {}
    for statement in stock:
        line = drying_rate.rate_line_at(statement.goods, air.temperature_c, chamber.air_speed_m_s, air.pressure_pa)
        rates[statement.lot.name] = statement.rate(line, air.humidity_pct, is_ventilated=is_ventilated)
    return ChamberEstimate(rates, fog_check.check_fog(chamber, air, humidifier) if humidifier else None)
