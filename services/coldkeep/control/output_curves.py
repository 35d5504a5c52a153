"""The output curve of a humidifier: its safe settings in the present air.

A curve is slow to calculate, so curves are cached by bands of temperature and humidity. Each band uses its worst case:
the coldest and most humid air.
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
# The room's humidity hardly affects a pan or a boiler. The whole output of a film depends on it.
_BAND_PCT, _FILM_BAND_PCT, _MIST_BAND_PCT = 10.0, 1.0, 0.1
_THERMOMETER_ERROR_K = 0.6
_CACHE_SIZE = 1024

_pan_curve = lru_cache(_CACHE_SIZE)(pan_settings.curve)
_film_curve = lru_cache(_CACHE_SIZE)(film_settings.curve)
_steam_curve = lru_cache(_CACHE_SIZE)(steam.curve)
_mist_curve = lru_cache(_CACHE_SIZE)(mist.curve)
_FREEZING_CURVE = Curve([], Settings(Knobs(), 0.0, 0.0, 0.0, Limit.FREEZING))


def curve_for(plant: Plant, chamber: Chamber, inputs: ControlInputs, fog_trim_um: float) -> Curve:
    """The output curve of the chamber's humidifier, within the `write` ranges of its points."""
    humidifier = chamber.humidifier
    assert humidifier is not None
    assert inputs.humidifier is not None

    def writable_range(point: str | None, useful: tuple[float, float]) -> tuple[float, float]:
        write = plant.write_of(point)
        return (max(useful[0], write.min), min(useful[1], write.max)) if write else useful

    if isinstance(humidifier, FogHumidifier):
        if inputs.air.temperature_c < mist.COLDEST_ROOM_C and not humidifier.below_freezing:
            return _FREEZING_CURVE
        demand_pct = writable_range(humidifier.demand, (humidifier.lowest_pct, 100.0)) if humidifier.demand else None
        return _mist_curve(humidifier.fogger, _banded(inputs.air, _MIST_BAND_PCT), demand_pct, humidifier.motor_kw)
    droplet_um = chamber.fog_limit_um * (1.0 - FOG_MARGIN) - _round_up(fog_trim_um, _TRIM_BAND_UM)
    match humidifier:
        case PanHumidifier():
            warmest_c = _round_up(inputs.air.temperature_c, _BAND_K)
            air_c = pan_settings.heated_air_c(warmest_c, writable_range(humidifier.air_setpoint, pan.AIR_IN_C))
            water_c = writable_range(humidifier.water_setpoint, pan.WATER_C)
            fan_pct = writable_range(humidifier.fan_setpoint, (1.0, 100.0)) if humidifier.fan_setpoint else None
            envelope = pan_settings.Envelope(droplet_um, humidifier.nucleation, air_c, water_c, fan_pct)
            return _pan_curve(humidifier.air_channel, _banded(inputs.air, _BAND_PCT), envelope, humidifier.motor_kw)
        case FilmHumidifier():
            inlet, heater = inputs.humidifier.inlet, humidifier.water_setpoint
            goods_c = None
            if inlet:
                # Subtract one band for the rounding of the goods' temperature, and one because the air may be that much
                # warmer.
                goods_c = _round_up(inlet.temperature_c if inputs.product_c is None else inputs.product_c, _DUCT_BAND_K)
                goods_c -= 2 * _DUCT_BAND_K
                # An unheated film can only be stopped. Do not stop it for a difference that may be thermometer error.
                goods_c += 0.0 if heater or inputs.product_c is None else _THERMOMETER_ERROR_K
            warmed_c = writable_range(heater, (0.0, film.WARMEST_WATER_C)) if heater else None
            limits = film_settings.Envelope(droplet_um, humidifier.nucleation, warmed_c, goods_c)
            banded = _banded(inlet or inputs.air, _FILM_BAND_PCT, _DUCT_BAND_K if inlet else _BAND_K / 2)
            return _film_curve(humidifier.plates, banded, limits, humidifier.motor_kw)
        case SteamHumidifier():
            output_pct, air = writable_range(humidifier.steam_setpoint, (humidifier.lowest_pct, 100.0)), inputs.air
            return _steam_curve(
                humidifier.boiler,
                _banded(air, _BAND_PCT),
                output_pct,
                droplet_um,
                humidifier.nucleation,
                humidifier.motor_kw,
            )


def _banded(air: Air, band_pct: float, band_k: float = _BAND_K) -> Air:
    return Air.from_humidity(
        _round_up(air.temperature_c, band_k) - band_k, _round_up(air.humidity_pct, band_pct), air.pressure_pa
    )


def _round_up(value: float, band: float) -> float:
    return math.ceil(value / band - 1e-9) * band
