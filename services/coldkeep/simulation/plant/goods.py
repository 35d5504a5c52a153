"""The true weight loss of the simulated goods.

This model differs from the estimator's steady-state surface balance. The temperature of the goods lags behind the air,
and their skin changes with time. Living produce also loses carbon, at any humidity.
"""

from dataclasses import dataclass, replace
from math import exp

from coldkeep.simulation.plant import vapour

_CARBON_KG_KJ = 2.56e-5
_HEALING_S = 10 * 86400.0


@dataclass
class SimulatedGoods:
    """A simulated lot, or one layer of a pile, with its temperature and its weight loss so far."""

    temperature_c: float
    heat_kj_k: float
    exchange_kw_k: float
    skin_kg_h_pa: float
    water_activity: float = 1.0
    respiration_at_0c_kw: float = 0.0
    fresh_skin: float = 0.0
    """The extra permeability of a fresh skin, as a share of `skin_kg_h_pa`.

    It decays within weeks, because the skin heals or, on meat, dries.
    """
    lost_kg: float = 0.0

    def part(self, share: float) -> "SimulatedGoods":
        """Returns a copy that is scaled to a share of these goods."""
        scaled = ("heat_kj_k", "exchange_kw_k", "skin_kg_h_pa", "respiration_at_0c_kw")
        return replace(self, **{name: share * getattr(self, name) for name in scaled})

    def conductance_kg_h_pa(self, age_s: float, draught: float = 1.0) -> float:
        """The conductance for drying: skin and air film in series. `draught` scales the air film's conductance."""
        skin = self.skin_kg_h_pa * (1.0 + self.fresh_skin * exp(-age_s / _HEALING_S))
        return 1.0 / (1.0 / skin + 1.0 / self.dew_kg_h_pa(draught))

    def dew_kg_h_pa(self, draught: float = 1.0) -> float:
        """The conductance of the air film alone. Dew and frost do not pass through the skin."""
        return draught * self.exchange_kw_k * vapour.KG_H_PA_PER_KW_K

    def advance(self, seconds: float, to_air_kw: float, dried_kg_h: float, dew_kg_h: float) -> None:
        """Advances the temperature and the weight loss. `to_air_kw` is the heat that the goods give to the air."""
        respiration_kw = self.respiration_at_0c_kw * exp(0.088 * self.temperature_c)
        latent_kj_kg = vapour.EVAPORATION_KJ_KG if self.respiration_at_0c_kw else vapour.SUBLIMATION_KJ_KG
        gained_kw = respiration_kw - to_air_kw - (dried_kg_h - dew_kg_h) * latent_kj_kg / 3600.0
        self.temperature_c += gained_kw * seconds / self.heat_kj_k
        self.lost_kg += (dried_kg_h / 3600.0 + respiration_kw * _CARBON_KG_KJ) * seconds
