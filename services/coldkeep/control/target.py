"""The humidity to aim at. It stays under that at which dew or rime forms, by as much as the probes may be off."""

from typing import NamedTuple

from coldkeep.physics import saturation
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier

# A heater starts only 1 % over its maximum. Reheat dries the goods too, so it then holds the middle of that band.
_REHEAT_ALLOWANCE_PCT = 0.5


class HumidityTarget(NamedTuple):
    pct: float
    description: str
    tolerance_pct: float = 0.0
    """How far above it a heater may hold the air."""


def humidity_target(
    chamber: Chamber, air: Air, error_pct: float, product_c: float | None, *, for_heater: bool
) -> HumidityTarget:
    most_pct = chamber.heater.max_humidity_pct if for_heater and chamber.heater else None
    wanted_pct, name = (most_pct, "a maximum") if most_pct else (chamber.target_humidity_pct, "a target")
    dew_pct, cause = 100.0, f"the probes may be {error_pct:.1f} % off"
    if product_c is not None and product_c < air.temperature_c:
        on_goods_pa, in_air_pa = map(saturation.over_ice_or_water_pa, (product_c, air.temperature_c))
        dew_pct, cause = float(100.0 * on_goods_pa / in_air_pa), f"dew would form on goods at {product_c:.1f} °C"
    highest_pct = round(max(dew_pct - error_pct, 1.0), 1)
    if not for_heater and (mist_pct := mist_ceiling_pct(chamber, air, error_pct)) < highest_pct:
        highest_pct, cause = mist_pct, "its mist would not evaporate in wetter air"
    # In a duct it is the settings themselves that are held clear of dew.
    if wanted_pct <= highest_pct or (chamber.humidifier and chamber.humidifier.is_in_duct and not for_heater):
        allowance_pct = min(_REHEAT_ALLOWANCE_PCT, highest_pct - wanted_pct) if most_pct else 0.0
        return HumidityTarget(wanted_pct, f"{name} of {wanted_pct:g} %", round(allowance_pct, 1))
    return HumidityTarget(highest_pct, f"{name} of {highest_pct:g} % (not {wanted_pct:g}, as {cause})")


def mist_ceiling_pct(chamber: Chamber, air: Air, error_pct: float) -> float:
    """The wettest air that a fogger should aim at, with half of what the probes may be off to spare."""
    if not isinstance(humidifier := chamber.humidifier, FogHumidifier):
        return 100.0
    share = (humidifier.lowest_pct / 100.0 + 1.0) / 2.0 if humidifier.demand else 1.0
    return round(min(max(humidifier.fogger.highest_humidity_pct(air, share) - error_pct / 2.0, 1.0), 100.0), 1)
