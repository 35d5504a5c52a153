"""How the simulated goods really lose weight.

This is not the estimator's steady surface balance. The goods have a temperature of their own that lags the air, a
skin that changes with time, and, if they are alive, a loss of carbon that no humidity can stop.
"""

from dataclasses import dataclass, replace
from math import exp

from coldkeep.simulation.plant import vapour

_CARBON_KG_KJ = 2.56e-5
_HEALING_S = 10 * 86400.0


@dataclass
class SimulatedGoods:
    """A lot, or one layer of a pile."""

    temperature_c: float
    heat_kj_k: float
    exchange_kw_k: float
    skin_kg_h_pa: float
    water_activity: float = 1.0
    respiration_at_0c_kw: float = 0.0
    fresh_skin: float = 0.0
    """How much more than later a fresh skin lets through. It heals, or for meat dries, within weeks."""
    lost_kg: float = 0.0

    def part(self, share: float) -> "SimulatedGoods":
        scaled = ("heat_kj_k", "exchange_kw_k", "skin_kg_h_pa", "respiration_at_0c_kw")
        return replace(self, **{name: share * getattr(self, name) for name in scaled})

    def conductance_kg_h_pa(self, age_s: float, draught: float = 1.0) -> float:
        skin = self.skin_kg_h_pa * (1.0 + self.fresh_skin * exp(-age_s / _HEALING_S))
        return 1.0 / (1.0 / skin + 1.0 / self.dew_kg_h_pa(draught))

    def dew_kg_h_pa(self, draught: float = 1.0) -> float:
        """Dew and rime have no skin to pass."""
        return draught * self.exchange_kw_k * vapour.KG_H_PA_PER_KW_K

    def advance(self, seconds: float, given_kw: float, dried_kg_h: float, dew_kg_h: float) -> None:
        """`given_kw` is the heat that they give to the air."""
        breath_kw = self.respiration_at_0c_kw * exp(0.088 * self.temperature_c)
        latent_kj_kg = vapour.EVAPORATION_KJ_KG if self.respiration_at_0c_kw else vapour.SUBLIMATION_KJ_KG
        gained_kw = breath_kw - given_kw - (dried_kg_h - dew_kg_h) * latent_kj_kg / 3600.0
        self.temperature_c += gained_kw * seconds / self.heat_kj_k
        self.lost_kg += (dried_kg_h / 3600.0 + breath_kw * _CARBON_KG_KJ) * seconds
