"""The target humidity after its limits.

The target stays below the humidity at which dew or frost forms. The margin is the probe tolerance.
"""

from typing import NamedTuple

from coldkeep.estimate.chamber_state import ChamberState, temperature_or_none
from coldkeep.estimate.estimator import Estimator
from coldkeep.physics import saturation
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier

# Reheat starts only at 1 %RH above the maximum humidity. Reheat also dries the goods, so the heater then keeps the air
# in the middle of that band.
_REHEAT_TOLERANCE_PCT = 0.5


class HumidityTarget(NamedTuple):
    """A target humidity, with its explanation for the operator."""

    pct: float
    description: str
    """The text has no final full stop. It says why, if the target is lower than the configured value."""
    tolerance_pct: float = 0.0
    """How far above `pct` a heater may keep the air."""


def humidity_target(
    chamber: Chamber, air: Air, error_pct: float, product_c: float | None, *, for_heater: bool
) -> HumidityTarget:
    """The target for the humidifier or the heater: the configured value, lowered for saturation, dew or mist."""
    heater_max_pct = chamber.heater.max_humidity_pct if for_heater and chamber.heater else None
    wanted_pct = heater_max_pct or chamber.target_humidity_pct
    label = "Highest permitted humidity" if heater_max_pct else "Target"
    dew_pct, cause = 100.0, f"The limit is 100 % minus the probe tolerance of {error_pct:.1f} %RH"
    if product_c is not None and product_c < air.temperature_c:
        on_goods_pa, in_air_pa = map(saturation.over_ice_or_water_pa, (product_c, air.temperature_c))
        dew_pct = float(100.0 * on_goods_pa / in_air_pa)
        cause = f"In more humid air, dew could form on the goods, which are at {product_c:.1f} °C"
    ceiling_pct = round(max(dew_pct - error_pct, 1.0), 1)
    if not for_heater and (mist_pct := mist_ceiling_pct(chamber, air, error_pct)) < ceiling_pct:
        ceiling_pct, cause = mist_pct, "In more humid air, the mist would not evaporate"
    # For a humidifier in a duct, the settings are limited to prevent dew, and the target is not lowered.
    if wanted_pct <= ceiling_pct or (chamber.humidifier and chamber.humidifier.is_in_duct and not for_heater):
        tolerance_pct = min(_REHEAT_TOLERANCE_PCT, ceiling_pct - wanted_pct) if heater_max_pct else 0.0
        return HumidityTarget(wanted_pct, f"{label}: {wanted_pct:g} %", round(tolerance_pct, 1))
    return HumidityTarget(
        ceiling_pct, f"{label}: {ceiling_pct:g} %, not the {wanted_pct:g} % in the plant file. {cause}"
    )


def mist_ceiling_pct(chamber: Chamber, air: Air, error_pct: float) -> float:
    """The highest target at which a fogger's mist evaporates, with a margin of half the probe tolerance."""
    if not isinstance(humidifier := chamber.humidifier, FogHumidifier):
        return 100.0
    share = (humidifier.lowest_pct / 100.0 + 1.0) / 2.0 if humidifier.demand else 1.0
    return round(min(max(humidifier.fogger.highest_humidity_pct(air, share) - error_pct / 2.0, 1.0), 100.0), 1)


def target_in_use_pct(estimator: Estimator, state: ChamberState, configured_pct: float) -> float:
    """The target that the supervisor would use now, if the plant file had this target."""
    chamber = estimator.chamber.model_copy(update={"target_humidity_pct": configured_pct})
    if not (chamber.humidifier or chamber.heater):
        return configured_pct
    air = Air.from_humidity(state.temperature_c or 0.0, configured_pct, state.pressure_pa)
    product_c = temperature_or_none(estimator.read, chamber.product_temperature)
    error_pct = estimator.humidity_error_pct(state)
    return humidity_target(chamber, air, error_pct, product_c, for_heater=not chamber.humidifier).pct
