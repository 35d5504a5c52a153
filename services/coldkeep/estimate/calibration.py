"""A humidity probe's bias, learned from a weighed sample: what it really lost, against what the probe implies.

Biases are in the chamber's own percent, which is over ice below 0 C.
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

SHORTEST_S = 12 * 3600.0
_WEEK_S = 7 * 86400.0
# Assumed, as standard deviations: a probe's drift in a week, and what a sample's one spot says of the whole room.
_DRIFT_PCT, _PLACE_PCT = 0.1, 0.15
# Assumed likewise: the error of a sample's coefficient, and of the humidity at which goods stop drying.
_ICE_ERROR, _GOODS_ERROR, _GOODS_ACTIVITY_PCT = 0.2, 1.0, 0.7
_LEAST_COVERED = 0.9
_SURPRISE_DEVIATIONS, _ABSURD_DEVIATIONS = 2.5, 4.0


class ExcessSampleLossError(InputError):
    """A sample has lost far more than the probes imply, as it does when they have failed upward."""


@dataclass(frozen=True)
class ProbeBias:
    pct: float
    variance: float
    learned_at: float
    doubted_pct: float | None = None
    """What the last weighing said, if that was too far from the others to be believed at once."""

    def variance_at(self, now: float) -> float:
        return self.variance + _DRIFT_PCT**2 * abs(now - self.learned_at) / _WEEK_S


@dataclass(frozen=True)
class ImpliedSampleLoss:
    """What one probe has said since the last weighing."""

    seconds: float = 0.0
    lost_g: float = 0.0
    g_per_pct: float = 0.0


@dataclass(frozen=True)
class ProbeCalibration:
    biases: Mapping[str, ProbeBias] = field(default_factory=dict)
    mass_g: float | None = None
    weighed_at: float = 0.0
    exposures: Mapping[str, ImpliedSampleLoss] = field(default_factory=dict)

    def bias_pct(self, probe: str) -> float:
        return self.biases[probe].pct if probe in self.biases else 0.0

    def variance(self, probe: str, unlearned_pct: float, now: float) -> float:
        """It grows with the time since the last weighing, back to that of the data sheet."""
        widest, bias = (unlearned_pct / 2.0) ** 2, self.biases.get(probe)
        return widest if bias is None or bias.doubted_pct is not None else min(bias.variance_at(now), widest)


def persistent_records(state: StateDatabase) -> PersistentRecords[ProbeCalibration]:
    return PersistentRecords(state, "calibration", TypeAdapter(ProbeCalibration), ProbeCalibration())


def uncalibrated_error_pct(chamber: Chamber, temperature_c: float) -> float:
    return float(saturation.chamber_humidity_pct(temperature_c, chamber.probe_error_pct))


def with_exposure(
    known: ProbeCalibration, plant: Plant, chamber: Chamber, air: Air, probes_pct: Mapping[str, float], seconds: float
) -> ProbeCalibration:
    if chamber.sample is None or known.mass_g is None:
        return known
    surface, mass_kg = _surface(plant, chamber.sample, known.mass_g)
    alpha = shrinkage.heat_transfer_w_m2_k(chamber.air_speed_m_s)

    def lost_g(humidity_pct: float) -> float:
        vapour_pa = Air.from_humidity(air.temperature_c, humidity_pct).vapour_pressure_pa
        balance = shrinkage.surface_balance(surface, air.temperature_c, vapour_pa, alpha, pressure_pa=air.pressure_pa)
        return 1e3 * mass_kg * seconds * float(balance.loss_kg_kg_s)

    at_saturation_g = lost_g(100.0)
    g_per_pct = (lost_g(90.0) - at_saturation_g) / 10.0
    exposures = dict(known.exposures)
    for probe, pct in probes_pct.items():
        before = exposures.get(probe, ImpliedSampleLoss())
        added_g = at_saturation_g + g_per_pct * (100.0 - pct)
        exposures[probe] = ImpliedSampleLoss(
            before.seconds + seconds, before.lost_g + added_g, before.g_per_pct + g_per_pct
        )
    return replace(known, exposures=exposures)


def with_new_sample(known: ProbeCalibration, mass_g: float, now: float) -> ProbeCalibration:
    """For a fresh sample. What has been learned stays."""
    return ProbeCalibration(known.biases, mass_g, now)


def with_weighing(
    known: ProbeCalibration, sample: Sample, mass_g: float, now: float, unlearned_pct: float
) -> tuple[ProbeCalibration, str]:
    """What is then known, and the same in words. Raises InputError if it is absurd."""
    if known.mass_g is None:
        return with_new_sample(known, mass_g, now), "This is the first weighing. The next one will tell the bias."
    elapsed_s, lost_g = now - known.weighed_at, known.mass_g - mass_g
    if 0.0 <= elapsed_s < SHORTEST_S:
        raise InputError(f"The last weighing is only {elapsed_s / 3600:.1f} h old. Leave 12 h, or better a few days.")
    learned = {
        probe: _learned(known, probe, sample, lost_g * each.seconds / elapsed_s, now, unlearned_pct)
        for probe, each in known.exposures.items()
        if _LEAST_COVERED * elapsed_s <= each.seconds <= elapsed_s / _LEAST_COVERED
    }
    if not learned:
        return with_new_sample(
            known, mass_g, now
        ), "The probes were not read for all that time. The count starts again."
    if not (believed := {probe: bias for probe, bias in learned.items() if bias}):
        expected_g = sum(each.lost_g for each in known.exposures.values()) / len(known.exposures)
        raise (ExcessSampleLossError if lost_g > expected_g else InputError)(
            f"The sample has lost {lost_g:.1f} g, where the probes imply about {expected_g:.1f} g. "
            "No bias explains that. Weigh it again, or say that it is a new sample."
        )
    words = [
        f"{probe} reads {bias.pct:+.1f} % off"
        if bias.doubted_pct is None
        else f"{probe} seems to have jumped, which waits for a second weighing"
        for probe, bias in believed.items()
    ]
    words += [f"{probe} is too far off to be corrected: check it" for probe in learned if probe not in believed]
    return ProbeCalibration({**known.biases, **believed}, mass_g, now), f"{'; '.join(words)}."


def _learned(
    known: ProbeCalibration, probe: str, sample: Sample, lost_g: float, now: float, unlearned_pct: float
) -> ProbeBias | None:
    exposure, is_ice = known.exposures[probe], sample.product == ICE
    seen_pct = (lost_g - exposure.lost_g) / exposure.g_per_pct
    # The smaller of the two, so that a slip of the pen cannot excuse itself by its own size.
    driving_pct = min(abs(lost_g), abs(exposure.lost_g) + unlearned_pct * exposure.g_per_pct) / exposure.g_per_pct
    noise = ((_ICE_ERROR if is_ice else _GOODS_ERROR) * driving_pct) ** 2
    noise += (sample.resolution_g / exposure.g_per_pct) ** 2 / 2 + (_PLACE_PCT if is_ice else _GOODS_ACTIVITY_PCT) ** 2
    widest = (unlearned_pct / 2.0) ** 2
    if abs(seen_pct) > _ABSURD_DEVIATIONS * math.sqrt(noise + widest):
        return None
    trust = widest / (widest + noise)
    new = ProbeBias(trust * seen_pct, (1.0 - trust) * widest, now)
    if (before := known.biases.get(probe)) is None:
        return new
    variance = before.variance_at(now)
    surprise_pct = _SURPRISE_DEVIATIONS * math.sqrt(variance + new.variance)
    if abs(new.pct - before.pct) > surprise_pct:
        # A chipped plate or a slip of the pen does not repeat itself. A probe that has really jumped does.
        is_confirmed = before.doubted_pct is not None and abs(new.pct - before.doubted_pct) <= surprise_pct
        return new if is_confirmed else replace(before, doubted_pct=new.pct)
    # A sample errs the same way each time, so weighings are averaged, but many are no surer than the best of them.
    share = variance / (variance + new.variance)
    return ProbeBias(before.pct + share * (new.pct - before.pct), variance + share * (new.variance - variance), now)


def _surface(plant: Plant, sample: Sample, mass_g: float) -> tuple[shrinkage.Surface, float]:
    """And the kilograms that it counts for."""
    if sample.area_m2 is not None:
        return shrinkage.Surface(sample.area_m2, frozen=True), 1.0
    return plant.catalogue.products[sample.product].surface, mass_g / 1e3
