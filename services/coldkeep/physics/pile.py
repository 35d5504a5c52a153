"""A ventilated pile: the air warms and moistens as it rises, so the bottom layer loses most."""

from dataclasses import dataclass

import numpy as np

from coldkeep.physics import moist_air, shrinkage
from coldkeep.physics.arrays import FloatArray, as_array
from coldkeep.physics.moist_air import Air


@dataclass(frozen=True)
class PileProfile:
    """The loss rate and the leaving air of each layer of a pile. Layers have equal mass; the bottom is first."""

    loss_kg_kg_s: FloatArray
    leaving_c: FloatArray
    leaving_ratio_kg_kg: FloatArray


def march(
    surface: shrinkage.Surface,
    supply: Air,
    airflow_m3_h_t: float,
    alpha_w_m2_k: float,
    *,
    lost_kg_kg: float = 0.0,
    layers: int = 20,
) -> PileProfile:
    """Calculates the air and the weight loss layer by layer, from the bottom up, in steady storage."""
    dry_air_kg_s_kg = airflow_m3_h_t / 3.6e6 * supply.dry_air_density_kg_m3 * layers
    # The air nears each layer's surface exponentially; this coefficient keeps a thick layer from overshooting.
    capacity_w_m2_k = 1e3 * dry_air_kg_s_kg * moist_air.DRY_AIR_HEAT_KJ_KG_K / surface.area_m2_kg
    layer_alpha = capacity_w_m2_k * -np.expm1(-alpha_w_m2_k / capacity_w_m2_k)

    temperature_c, ratio = supply.temperature_c, supply.ratio_kg_kg
    rows = []
    for _ in range(layers):
        vapour_pa = moist_air.vapour_pressure_pa(ratio, supply.pressure_pa)
        balance = shrinkage.surface_balance(
            surface,
            temperature_c,
            vapour_pa,
            layer_alpha,
            lost_kg_kg=lost_kg_kg,
            pressure_pa=supply.pressure_pa,
        )
        warming_w_k = 1e3 * dry_air_kg_s_kg * moist_air.humid_heat_kj_kg_k(ratio)
        temperature_c += float(balance.sensible_w_kg / warming_w_k)
        ratio += float(balance.loss_kg_kg_s) / dry_air_kg_s_kg
        rows.append((float(balance.loss_kg_kg_s), temperature_c, ratio))
    return PileProfile(*as_array(rows).T)
