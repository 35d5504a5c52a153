"""The thermal properties of food, above and below its cryoscopic (initial freezing) point."""

from dataclasses import dataclass

import numpy as np

from coldkeep.physics.arrays import FloatArray, Floats, as_array

FUSION_KJ_KG = 333.6
# The specific heat of water minus that of ice.
_WATER_OVER_ICE_KJ_KG_K = 2.1
# The temperature at which the frozen conductivity is stated.
_FROZEN_AT_C = -18.0
_FULLY_FROZEN_DECADES = 1.5


def frozen_share(temperature_c: Floats, freezing_c: float, spread: float = 1.0) -> FloatArray:
    """The frozen share of the water, after Chizhov. A `spread` above 1 forms the same ice over a wider range."""
    decades, half = np.log10(1.0 + np.maximum(freezing_c - temperature_c, 0.0)), 0.31 * spread
    scale = 1.105 * (_FULLY_FROZEN_DECADES + half) / (_FULLY_FROZEN_DECADES + 0.31)
    return as_array(scale * decades / (decades + half))


@dataclass(frozen=True)
class Food:
    """The thermal properties of one food."""

    water_share: float
    freezing_c: float
    density_kg_m3: float
    heat_kj_kg_k: float
    conductivity_w_m_k: float
    frozen_conductivity_w_m_k: float
    ice_spread: float = 1.0

    @classmethod
    def by_water(cls, water_share: float, freezing_c: float, density_kg_m3: float) -> "Food":
        """Derives the properties from the water content.

        It uses Chen's heat capacity, Sweat's conductivity, and an assumed increase of conductivity with the share of
        ice.
        """
        conductivity = 0.148 + 0.493 * water_share
        ice = water_share * float(frozen_share(_FROZEN_AT_C, freezing_c))
        heat = 4.19 - 2.30 * (1.0 - water_share) - 0.628 * (1.0 - water_share) ** 3
        return cls(water_share, freezing_c, density_kg_m3, heat, conductivity, conductivity + 1.6 * ice)

    def frozen_share(self, temperature_c: Floats) -> FloatArray:
        return frozen_share(temperature_c, self.freezing_c, self.ice_spread)

    def latent_kj_kg(self, temperature_c: Floats) -> FloatArray:
        """The latent heat released by the water that is ice at this temperature."""
        return FUSION_KJ_KG * self.water_share * self.frozen_share(temperature_c)

    def frozen_heat_kj_kg_k(self, temperature_c: Floats) -> FloatArray:
        reduction = _WATER_OVER_ICE_KJ_KG_K * self.water_share * self.frozen_share(temperature_c)
        return as_array(np.maximum(self.heat_kj_kg_k - reduction, 0.3 * self.heat_kj_kg_k))

    def enthalpy_kj_kg(self, temperature_c: Floats) -> FloatArray:
        """The enthalpy relative to unfrozen food at its cryoscopic point."""
        sensible = self.frozen_heat_kj_kg_k(temperature_c) * (temperature_c - self.freezing_c)
        return sensible - self.latent_kj_kg(temperature_c)

    def conductivity_at_w_m_k(self, temperature_c: Floats) -> FloatArray:
        relative_ice = self.frozen_share(temperature_c) / self.frozen_share(_FROZEN_AT_C)
        return self.conductivity_w_m_k + relative_ice * (self.frozen_conductivity_w_m_k - self.conductivity_w_m_k)
