"""The humidity to aim at. It stays under that at which dew or rime forms, by as much as the probes may be off."""

from typing import NamedTuple

from coldkeep.control.situation import Situation
from coldkeep.physics import saturation
from coldkeep.plant.schema.chambers import Chamber


class Target(NamedTuple):
    pct: float
    words: str


def target_of(chamber: Chamber, seen: Situation, *, for_heater: bool) -> Target:
    air, error_pct = seen.air, seen.humidity_error_pct
    most_pct = chamber.heater.max_humidity_pct if for_heater and chamber.heater else None
    wanted_pct, name = (most_pct, "a maximum") if most_pct else (chamber.target_humidity_pct, "a target")
    dew_pct, cause = 100.0, f"the probes may be {error_pct:.1f} % off"
    if seen.product_c is not None and seen.product_c < air.temperature_c:
        on_goods_pa, in_air_pa = map(saturation.over_ice_or_water_pa, (seen.product_c, air.temperature_c))
        dew_pct, cause = float(100.0 * on_goods_pa / in_air_pa), f"dew would form on goods at {seen.product_c:.1f} °C"
    highest_pct = round(max(dew_pct - error_pct, 1.0), 1)
    # In a duct it is the settings themselves that are held clear of dew.
    if wanted_pct <= highest_pct or (chamber.humidifier and chamber.humidifier.is_in_duct and not for_heater):
        return Target(wanted_pct, f"{name} of {wanted_pct:g} %")
    return Target(highest_pct, f"{name} of {highest_pct:g} % (not {wanted_pct:g}, as {cause})")
