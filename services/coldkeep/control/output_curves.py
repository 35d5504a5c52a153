"""A humidifier's safe settings for the present air. They take a while to find, so they are kept by bands of its state.

Each band stands for its worst corner, the coldest and the wettest.
"""

import math
from functools import lru_cache

from coldkeep.control.control_inputs import ControlInputs
from coldkeep.physics import film, film_settings, mist, pan, pan_settings, steam
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import FOG_MARGIN, Curve, Knobs, Limit, Settings
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FilmHumidifier, FogHumidifier, PanHumidifier, SteamHumidifier
from coldkeep.plant.schema.plant import Plant

_BAND_K, _DUCT_BAND_K, _TRIM_BAND_UM = 0.5, 0.1, 0.25
# A pan or a boiler hardly feels the room's humidity. A film's whole output hangs on it.
_BAND_PCT, _FILM_BAND_PCT, _MIST_BAND_PCT = 10.0, 1.0, 0.1
_THERMOMETERS_K = 0.6
_KEPT = 1024

_pan_curve = lru_cache(_KEPT)(pan_settings.curve)
_film_curve = lru_cache(_KEPT)(film_settings.curve)
_steam_curve = lru_cache(_KEPT)(steam.curve)
_mist_curve = lru_cache(_KEPT)(mist.curve)
_FROZEN = Curve([], Settings(Knobs(), 0.0, 0.0, 0.0, Limit.FREEZING))


def curve_for(plant: Plant, chamber: Chamber, seen: ControlInputs, fog_trim_um: float) -> Curve:
    humidifier = chamber.humidifier
    assert humidifier is not None
    assert seen.humidifier is not None

    def allowed(point: str | None, useful: tuple[float, float]) -> tuple[float, float]:
        write = plant.write_of(point)
        return (max(useful[0], write.min), min(useful[1], write.max)) if write else useful

    if isinstance(humidifier, FogHumidifier):
        if seen.air.temperature_c < mist.COLDEST_ROOM_C and not humidifier.below_freezing:
            return _FROZEN
        demand_pct = allowed(humidifier.demand, (humidifier.lowest_pct, 100.0)) if humidifier.demand else None
        return _mist_curve(humidifier.fogger, _banded(seen.air, _MIST_BAND_PCT), demand_pct, humidifier.motor_kw)
    droplet_um = chamber.fog_limit_um * (1.0 - FOG_MARGIN) - _up(fog_trim_um, _TRIM_BAND_UM)
    match humidifier:
        case PanHumidifier():
            warmest_c = _up(seen.air.temperature_c, _BAND_K)
            air_c = pan_settings.heated_air_c(warmest_c, allowed(humidifier.air_setpoint, pan.AIR_IN_C))
            water_c = allowed(humidifier.water_setpoint, pan.WATER_C)
            fan_pct = allowed(humidifier.fan_setpoint, (1.0, 100.0)) if humidifier.fan_setpoint else None
            envelope = pan_settings.Envelope(droplet_um, humidifier.nucleation, air_c, water_c, fan_pct)
            return _pan_curve(humidifier.air_channel, _banded(seen.air, _BAND_PCT), envelope, humidifier.motor_kw)
        case FilmHumidifier():
            inlet, heater = seen.humidifier.inlet, humidifier.water_setpoint
            goods_c = None
            if inlet:
                # One band lower for the goods' own rounding, and one as the air may be that much warmer.
                goods_c = _up(inlet.temperature_c if seen.product_c is None else seen.product_c, _DUCT_BAND_K)
                goods_c -= 2 * _DUCT_BAND_K
                # Unheated it can only be stopped, and is not stopped for what may be its thermometers' error.
                goods_c += 0.0 if heater or seen.product_c is None else _THERMOMETERS_K
            warmed_c = allowed(heater, (0.0, film.WARMEST_WATER_C)) if heater else None
            limits = film_settings.Envelope(droplet_um, humidifier.nucleation, warmed_c, goods_c)
            banded = _banded(inlet or seen.air, _FILM_BAND_PCT, _DUCT_BAND_K if inlet else _BAND_K / 2)
            return _film_curve(humidifier.plates, banded, limits, humidifier.motor_kw)
        case SteamHumidifier():
            output_pct, air = allowed(humidifier.steam_setpoint, (humidifier.lowest_pct, 100.0)), seen.air
            return _steam_curve(
                humidifier.boiler,
                _banded(air, _BAND_PCT),
                output_pct,
                droplet_um,
                humidifier.nucleation,
                humidifier.motor_kw,
            )


def _banded(air: Air, band_pct: float, band_k: float = _BAND_K) -> Air:
    return Air.from_humidity(_up(air.temperature_c, band_k) - band_k, _up(air.humidity_pct, band_pct), air.pressure_pa)


def _up(value: float, band: float) -> float:
    return math.ceil(value / band - 1e-9) * band
