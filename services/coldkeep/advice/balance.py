"""The water balance of a room's air over one cooling cycle, for each Monte Carlo sample.

The state is the deficit: how far the vapour pressure is below saturation at the room's mean temperature, in %RH. The
goods give water in proportion to the deficit. A cycle has three phases:

1. The room is cooled. The coil takes water, and the air temperature falls.
2. The fans run on. The resting coil gives water back.
3. The fans are off. The coil does nothing, and a humidifier is interlocked.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from coldkeep.physics import moist_air, saturation
from coldkeep.physics.arrays import FloatArray, Floats, as_array

_STEPS_PER_PHASE, _CYCLES = 6, 2
COOLING_SHARE_RANGE = (0.02, 0.99)


class Cycle(NamedTuple):
    """The time means over one cycle."""

    deficit_pct: FloatArray
    drying_kg_h: FloatArray
    """The water that the goods lose. Dew and frost on the goods do not reduce it."""
    collected_kg_h: FloatArray
    """The water that the coil takes while it cools."""
    added_kg_h: FloatArray
    """The humidifier's water that the air absorbs."""
    humidifying_share: FloatArray


class _Phase(NamedTuple):
    share: FloatArray
    goods_kg_h_pct: FloatArray
    coil_kg_h_pct: Floats
    coil_deficit_pct: Floats
    humidifier_kg_h: Floats
    first_k: Floats
    """The air temperature at the start, relative to its mean."""
    last_k: Floats


@dataclass(frozen=True, kw_only=True)
class RoomBalance:
    """The parameters of the balance. A conductance is in kg/h for each 1 %RH."""

    temperature_c: float
    pressure_pa: float
    swing_k: float
    storage_kg_pct: FloatArray
    inflow_kg_h: FloatArray
    goods_kg_h_pct: FloatArray
    still_goods_kg_h_pct: FloatArray
    """The conductance of the goods while the fans are off."""
    goods_deficit_pct: float
    """The deficit at which the goods stop drying."""
    coil_kg_h_pct: FloatArray
    coil_k: FloatArray
    wet_share: FloatArray
    cooling_share: FloatArray
    run_on_share: FloatArray
    defrost_share: Floats
    cycle_h: FloatArray
    humidifier_kg_h: Floats = 0.0
    humidistat_deficit_pct: Floats = 0.0
    circulation_kg_h_pct: Floats = 0.0
    """The conductance of the air that passes the humidifier, which limits the water that is absorbed."""

    @property
    def latent_kwh_kg(self) -> float:
        if self.temperature_c < 0.0:
            return saturation.SUBLIMATION_HEAT_KJ_KG / 3600.0
        return float(saturation.evaporation_heat_kj_kg(self.temperature_c)) / 3600.0

    @property
    def capacity_kw(self) -> FloatArray:
        """The sensible cooling capacity. The air that gives its water to the coil also gives its heat."""
        return self.coil_kg_h_pct / 3600.0 / self.ratio_per_pct * moist_air.DRY_AIR_HEAT_KJ_KG_K * self.coil_k

    @property
    def load_kw(self) -> FloatArray:
        """The mean heat that the refrigeration removes."""
        return self.cooling_share * self.capacity_kw + self.latent_kwh_kg * self.cycle.collected_kg_h

    @property
    def fans_share(self) -> FloatArray:
        pause_share = as_array(1.0 - self.cooling_share - self.defrost_share).clip(0.0)
        return as_array(self.cooling_share + self.run_on_share * pause_share)

    @property
    def ratio_per_pct(self) -> float:
        """The humidity ratio for each 1 %RH."""
        return moist_air.MOLAR_MASS_RATIO * self._saturated_pa / self.pressure_pa / 100.0

    def resampled(self, rows: np.ndarray) -> "RoomBalance":
        """Returns the balance with the samples at these indices."""
        values: dict[str, Any] = {each.name: getattr(self, each.name) for each in fields(self)}
        return RoomBalance(**{name: value[rows] if np.ndim(value) else value for name, value in values.items()})

    def with_load(self, load_kw: FloatArray) -> "RoomBalance":
        """Returns the balance after the thermostat has adapted the cooling time to this heat load."""
        share = (self.cooling_share * load_kw / self.load_kw).clip(*COOLING_SHARE_RANGE)
        return replace(self, cooling_share=share)

    @cached_property
    def cycle(self) -> Cycle:
        phases = self._phases()
        deficit, totals = self._linear_start_pct(phases, 0.0), np.zeros((5, len(self.cooling_share)))
        if np.any(self.humidifier_kg_h):
            held = np.maximum(self._linear_start_pct(phases, 1.0), self.humidistat_deficit_pct)
            deficit = np.minimum(deficit, held)
        for _ in range(_CYCLES):
            totals[:] = 0.0
            for phase in phases:
                deficit, means = self._run(phase, deficit)
                means[2] *= phase is phases[0]
                totals += phase.share * means
        return Cycle(*totals)

    @cached_property
    def _saturated_pa(self) -> float:
        return float(saturation.over_ice_or_water_pa(self.temperature_c))

    @cached_property
    def _slope_per_k(self) -> float:
        return float(saturation.relative_slope_per_k(self.temperature_c, 3600.0 * self.latent_kwh_kg))

    def _phases(self) -> list[_Phase]:
        cooling, fans, top_k = self.cooling_share, self.fans_share, self.swing_k / 2.0
        coil_pct = 100.0 * (
            1.0 - saturation.over_ice_or_water_pa(self.temperature_c - self.coil_k) / self._saturated_pa
        )
        # Evaporation cools a resting coil towards the wet-bulb temperature, which slows the evaporation.
        latent_k_per_k = 3600.0 * self.latent_kwh_kg * 100.0 * self.ratio_per_pct * self._slope_per_k
        resting = self.coil_kg_h_pct * self.wet_share / (1.0 + self.wet_share * latent_k_per_k)
        stop_k = self.swing_k * (fans - cooling) / (1.0 - cooling) - top_k
        return [
            _Phase(cooling, self.goods_kg_h_pct, self.coil_kg_h_pct, coil_pct, self.humidifier_kg_h, top_k, -top_k),
            _Phase(fans - cooling, self.goods_kg_h_pct, resting, 0.0, self.humidifier_kg_h, -top_k, stop_k),
            _Phase(1.0 - fans, self.still_goods_kg_h_pct, 0.0, 0.0, 0.0, stop_k, top_k),
        ]

    def _relaxation(self, phase: _Phase, coil_deficit_pct: Floats) -> tuple[FloatArray, FloatArray]:
        """Returns the deficit that the air tends to without a humidifier, and the sum of the conductances."""
        conductance = phase.goods_kg_h_pct + phase.coil_kg_h_pct
        drawn_kg_h = phase.goods_kg_h_pct * self.goods_deficit_pct + phase.coil_kg_h_pct * coil_deficit_pct
        return (drawn_kg_h - self.inflow_kg_h) / conductance, conductance

    def _linear_start_pct(self, phases: list[_Phase], output_share: float) -> FloatArray:
        """Returns the exact periodic solution without swing, saturation and humidistat. It is the first guess."""
        offset, gain = as_array(0.0), as_array(1.0)
        for phase in phases:
            goal, conductance = self._relaxation(phase, phase.coil_deficit_pct)
            goal = goal - output_share * phase.humidifier_kg_h / conductance
            decay = np.exp(-conductance * phase.share * self.cycle_h / self.storage_kg_pct)
            offset, gain = goal + (offset - goal) * decay, gain * decay
        return as_array(offset / (1.0 - gain).clip(1e-12))

    def _run(self, phase: _Phase, deficit: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Integrates one phase with exponential steps. Returns the last deficit, and the means of a `Cycle`."""
        conductance = phase.goods_kg_h_pct + phase.coil_kg_h_pct
        exponent = (conductance * phase.share * self.cycle_h / _STEPS_PER_PHASE / self.storage_kg_pct).clip(1e-5)
        approach, sums = -np.expm1(-exponent), np.zeros((5, len(deficit)))
        mean_position, full_effect_pct = 1.0 / approach - 1.0 / exponent, approach * phase.humidifier_kg_h / conductance
        circulated = approach * self.circulation_kg_h_pct / conductance
        for step in range(_STEPS_PER_PHASE):
            air_k = phase.first_k + (phase.last_k - phase.first_k) * (step + 0.5) / _STEPS_PER_PHASE
            # Saturation, the coil and the humidistat follow the air temperature. The goods are too slow to follow it.
            rise = np.exp(self._slope_per_k * as_array(air_k))
            coil_pct = 100.0 - (100.0 - phase.coil_deficit_pct) * rise
            free = deficit + approach * (self._relaxation(phase, coil_pct)[0] - deficit)
            saturated_pct = 100.0 - 100.0 * rise
            most_pct = ((free - saturated_pct) * circulated / (1.0 + circulated)).clip(0.0, full_effect_pct)
            added_pct = (free - saturated_pct - self.humidistat_deficit_pct * rise).clip(0.0, most_pct)
            last = np.maximum(free - added_pct, saturated_pct)
            mean, deficit = deficit + mean_position * (last - deficit), last
            sums[0] += mean
            sums[1] += phase.goods_kg_h_pct * (mean - self.goods_deficit_pct).clip(0.0)
            sums[2] += phase.coil_kg_h_pct * (coil_pct - mean).clip(0.0)
            sums[3] += added_pct * conductance / approach
            sums[4] += added_pct / most_pct.clip(1e-30)
        return deficit, sums / _STEPS_PER_PHASE
