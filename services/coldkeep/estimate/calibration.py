"""The calibration of humidity probes from a weighed sample, such as a tray of ice.

A probe's bias follows from the difference between the sample's measured weight loss and the loss that the probe's
readings imply. Biases are in %RH on the chamber's scale, which is relative to ice below 0 C.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pydantic import TypeAdapter

from coldkeep.physics import saturation, shrinkage
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import ICE, Chamber, Sample
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.errors import InputError
from coldkeep.storage.persistent_records import PersistentRecords
from coldkeep.storage.state_db import StateDatabase

MIN_WEIGHING_INTERVAL_S = 12 * 3600.0
_WEEK_S = 7 * 86400.0
# Assumed standard deviations: a probe's drift in one week, and the humidity at the sample compared with the room.
_DRIFT_PCT, _POSITION_ERROR_PCT = 0.1, 0.15
# Assumed standard deviations: the loss coefficient of ice and of goods, and the humidity at which goods stop drying.
_ICE_ERROR, _GOODS_ERROR, _GOODS_ACTIVITY_PCT = 0.2, 1.0, 0.7
_MIN_COVERAGE = 0.9
_JUMP_DEVIATIONS, _IMPLAUSIBLE_DEVIATIONS = 2.5, 4.0


class ExcessSampleLossError(InputError):
    """The error for a sample that has lost far more than the probes imply, as when failed probes read too high."""


@dataclass(frozen=True)
class ProbeBias:
    """The learned bias of one humidity probe, with its variance. It is positive if the probe reads too high."""

    pct: float
    variance: float
    learned_at: float
    doubted_pct: float | None = None
    """The bias from the last weighing, if it differs so much from earlier results that it needs confirmation."""

    def variance_at(self, now: float) -> float:
        """Returns the variance including the drift of the probe since the bias was learned."""
        return self.variance + _DRIFT_PCT**2 * abs(now - self.learned_at) / _WEEK_S


@dataclass(frozen=True)
class ImpliedSampleLoss:
    """The sample's weight loss since the last weighing, calculated from the readings of one probe."""

    seconds: float = 0.0
    lost_g: float = 0.0
    g_per_pct: float = 0.0


@dataclass(frozen=True)
class ProbeCalibration:
    """The calibration state of one chamber: the probe biases, the last weighing and the implied losses since then."""

    biases: Mapping[str, ProbeBias] = field(default_factory=dict)
    mass_g: float | None = None
    weighed_at: float = 0.0
    exposures: Mapping[str, ImpliedSampleLoss] = field(default_factory=dict)

    def bias_pct(self, probe: str) -> float:
        return self.biases[probe].pct if probe in self.biases else 0.0

    def variance(self, probe: str, uncalibrated_pct: float, now: float) -> float:
        """Returns the variance of the probe's remaining error.

        It grows with the time since the last weighing, up to the variance from the data sheet.
        """
        prior_variance, bias = (uncalibrated_pct / 2.0) ** 2, self.biases.get(probe)
        return (
            prior_variance
            if bias is None or bias.doubted_pct is not None
            else min(bias.variance_at(now), prior_variance)
        )


def persistent_records(state: StateDatabase) -> PersistentRecords[ProbeCalibration]:
    """Returns the store that keeps each chamber's calibration in state.db."""
    return PersistentRecords(state, "calibration", TypeAdapter(ProbeCalibration), ProbeCalibration())


def uncalibrated_error_pct(chamber: Chamber, temperature_c: float) -> float:
    """Returns the chamber's `probe_error_pct` on the chamber's scale, which is relative to ice below 0 C."""
    return float(saturation.chamber_humidity_pct(temperature_c, chamber.probe_error_pct))


def with_exposure(
    calibration: ProbeCalibration,
    plant: Plant,
    chamber: Chamber,
    air: Air,
    probes_pct: Mapping[str, float],
    seconds: float,
) -> ProbeCalibration:
    """Returns the calibration with the sample's implied loss during `seconds` added for each probe."""
    if chamber.sample is None or calibration.mass_g is None:
        return calibration
    surface, mass_kg = _surface(plant, chamber.sample, calibration.mass_g)
    alpha = shrinkage.heat_transfer_w_m2_k(chamber.air_speed_m_s)

    def lost_g(humidity_pct: float) -> float:
        vapour_pa = Air.from_humidity(air.temperature_c, humidity_pct).vapour_pressure_pa
        balance = shrinkage.surface_balance(surface, air.temperature_c, vapour_pa, alpha, pressure_pa=air.pressure_pa)
        return 1e3 * mass_kg * seconds * float(balance.loss_kg_kg_s)

    at_saturation_g = lost_g(100.0)
    g_per_pct = (lost_g(90.0) - at_saturation_g) / 10.0
    exposures = dict(calibration.exposures)
    for probe, pct in probes_pct.items():
        before = exposures.get(probe, ImpliedSampleLoss())
        added_g = at_saturation_g + g_per_pct * (100.0 - pct)
        exposures[probe] = ImpliedSampleLoss(
            before.seconds + seconds, before.lost_g + added_g, before.g_per_pct + g_per_pct
        )
    return replace(calibration, exposures=exposures)


def with_new_sample(calibration: ProbeCalibration, mass_g: float, now: float) -> ProbeCalibration:
    """Returns the calibration with a new starting mass for the sample. The learned biases stay."""
    return ProbeCalibration(calibration.biases, mass_g, now)


def with_weighing(
    calibration: ProbeCalibration, sample: Sample, mass_g: float, now: float, uncalibrated_pct: float
) -> tuple[ProbeCalibration, str]:
    """Returns the calibration after a weighing, and a message that describes the result.

    Raises InputError if the weighing is too early, or if no possible bias explains it.
    """
    if calibration.mass_g is None:
        message = "This is the first weighing. The next weighing will give the probe bias."
        return with_new_sample(calibration, mass_g, now), message
    elapsed_s, lost_g = now - calibration.weighed_at, calibration.mass_g - mass_g
    if 0.0 <= elapsed_s < MIN_WEIGHING_INTERVAL_S:
        raise InputError(
            f"The last weighing is only {elapsed_s / 3600:.1f} h old. "
            "Wait at least 12 h between weighings, or preferably a few days."
        )
    learned = {
        probe: _updated_bias(calibration, probe, sample, lost_g * each.seconds / elapsed_s, now, uncalibrated_pct)
        for probe, each in calibration.exposures.items()
        if _MIN_COVERAGE * elapsed_s <= each.seconds <= elapsed_s / _MIN_COVERAGE
    }
    if not learned:
        message = "Probe readings do not cover the time since the last weighing. The measurement starts again."
        return with_new_sample(calibration, mass_g, now), message
    if not (accepted := {probe: bias for probe, bias in learned.items() if bias}):
        expected_g = sum(each.lost_g for each in calibration.exposures.values()) / len(calibration.exposures)
        raise (ExcessSampleLossError if lost_g > expected_g else InputError)(
            f"The sample has lost {lost_g:.1f} g, but the probes imply about {expected_g:.1f} g. "
            "No bias explains that. Weigh the sample again, or mark it as a new sample."
        )
    messages = [
        f"{probe} reads with a bias of {bias.pct:+.1f} %RH"
        if bias.doubted_pct is None
        else f"{probe} seems to have a sudden change of bias, so the correction waits for a second weighing"
        for probe, bias in accepted.items()
    ]
    messages += [
        f"{probe} has an error that is too large to correct: check the probe"
        for probe in learned
        if probe not in accepted
    ]
    return ProbeCalibration({**calibration.biases, **accepted}, mass_g, now), f"{'; '.join(messages)}."


def _updated_bias(
    calibration: ProbeCalibration, probe: str, sample: Sample, lost_g: float, now: float, uncalibrated_pct: float
) -> ProbeBias | None:
    """Returns the probe's bias after this weighing, or None if the implied bias is implausibly large."""
    exposure, is_ice = calibration.exposures[probe], sample.product == ICE
    measured_bias_pct = (lost_g - exposure.lost_g) / exposure.g_per_pct
    # Use the smaller loss. Otherwise a large typing error would widen its own tolerance.
    driving_pct = min(abs(lost_g), abs(exposure.lost_g) + uncalibrated_pct * exposure.g_per_pct) / exposure.g_per_pct
    noise = ((_ICE_ERROR if is_ice else _GOODS_ERROR) * driving_pct) ** 2
    noise += (sample.resolution_g / exposure.g_per_pct) ** 2 / 2 + (
        _POSITION_ERROR_PCT if is_ice else _GOODS_ACTIVITY_PCT
    ) ** 2
    prior_variance = (uncalibrated_pct / 2.0) ** 2
    if abs(measured_bias_pct) > _IMPLAUSIBLE_DEVIATIONS * math.sqrt(noise + prior_variance):
        return None
    gain = prior_variance / (prior_variance + noise)
    new = ProbeBias(gain * measured_bias_pct, (1.0 - gain) * prior_variance, now)
    if (before := calibration.biases.get(probe)) is None:
        return new
    variance = before.variance_at(now)
    jump_limit_pct = _JUMP_DEVIATIONS * math.sqrt(variance + new.variance)
    if abs(new.pct - before.pct) > jump_limit_pct:
        # Ice that broke off, or a typing error, affects one weighing. A real change of bias also shows in the next.
        is_confirmed = before.doubted_pct is not None and abs(new.pct - before.doubted_pct) <= jump_limit_pct
        return new if is_confirmed else replace(before, doubted_pct=new.pct)
    # A sample has the same error each time. So weighings are averaged, but the variance never falls below the best one.
    share = variance / (variance + new.variance)
    return ProbeBias(before.pct + share * (new.pct - before.pct), variance + share * (new.variance - variance), now)


def _surface(plant: Plant, sample: Sample, mass_g: float) -> tuple[shrinkage.Surface, float]:
    """Returns the sample's drying surface, and the mass in kg by which its loss rate is multiplied."""
    if sample.area_m2 is not None:
        return shrinkage.Surface(sample.area_m2, frozen=True), 1.0
    return plant.catalogue.products[sample.product].surface, mass_g / 1e3
