"""A humidifier's present state from its points, and its output according to its model."""

from dataclasses import dataclass, replace
from enum import StrEnum

from coldkeep.estimate.chamber_state import (
    CHAMBER_RANGE_C,
    PROBE_RANGE_PCT,
    ChamberState,
    PointReader,
    UnusableInputError,
    humidity_over_ice_pct,
    usable_value,
)
from coldkeep.physics import film, fog, pan, pan_settings
from coldkeep.physics.arrays import as_array
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import Knobs
from coldkeep.plant.schema.humidifiers import (
    KEY_OF_SETTING,
    AnyHumidifier,
    FilmHumidifier,
    FogHumidifier,
    PanHumidifier,
    SteamHumidifier,
)
from coldkeep.plant.schema.plant import Plant

PERCENT_RANGE = (0.0, 110.0)
_BOUNDS = {"air_c": (-80.0, 120.0), "water_c": (-80.0, 80.0)}
_MEASURED_KEYS = {"air_c": "air_temperature", "water_c": "water_temperature"}
_OUTLET_RANGE_C = (-80.0, 75.0)
_MIN_FAN_PCT = 1.0
_IDLE_MARGIN_PCT = 15.0
_NOT_CONFIGURED = Knobs()


class Basis(StrEnum):
    """The source of the data from which a humidifier's output and fog are calculated."""

    OUTLET = "outlet"
    HEATERS = "heaters"
    SETPOINTS = "setpoints"
    SWITCHED_OFF = "switched-off"
    ADVICE = "advice"


@dataclass(frozen=True)
class HumidifierState:
    """The present values of a humidifier's points. Each value is None if its point is not configured."""

    enabled: bool | None
    setpoints: Knobs = _NOT_CONFIGURED
    measured: Knobs = _NOT_CONFIGURED
    outlet: Air | None = None
    inlet: Air | None = None


@dataclass(frozen=True)
class HumidifierOutput:
    """The calculated output of a running humidifier: its medium, its water flow and its power."""

    medium: fog.Medium | None
    """None for a cold mist."""
    water_kg_h: float
    power_kw: float
    warnings: tuple[str, ...] = ()


def read_setpoint(plant: Plant, read: PointReader, point: str, bounds: tuple[float, float]) -> float | None:
    """Returns a setpoint's value, or None for a write-only point to which nothing has been written yet."""
    reading = read(point)
    return None if reading.good_value is None and not plant.is_readable(point) else usable_value(reading, bounds)


def humidifier_state(plant: Plant, humidifier: AnyHumidifier, read: PointReader) -> HumidifierState:
    """Reads the humidifier's points. Raises UnusableInputError if any configured point is unusable."""

    def read_knobs(keys: dict[str, str]) -> Knobs:
        points = ((knob, humidifier.point(key)) for knob, key in keys.items())
        return Knobs(
            **{
                knob: read_setpoint(plant, read, point, _BOUNDS.get(knob, PERCENT_RANGE))
                for knob, point in points
                if point
            }
        )

    def read_air(place: str, bounds_c: tuple[float, float]) -> Air | None:
        temperature, humidity = humidifier.point(f"{place}_temperature"), humidifier.point(f"{place}_humidity")
        if not (temperature and humidity):
            return None
        air_c = usable_value(read(temperature), bounds_c)
        humidity_pct = humidity_over_ice_pct(plant, humidity, air_c, usable_value(read(humidity), PROBE_RANGE_PCT))
        return Air.from_humidity(air_c, humidity_pct, plant.site.pressure_pa)

    switch = read_setpoint(plant, read, humidifier.enable, (0.0, 1.0)) if humidifier.enable else None
    if switch not in (None, 0.0, 1.0):
        raise UnusableInputError(f"{humidifier.enable} reads {switch:g}, which is neither on nor off")
    setpoints, enabled = read_knobs(KEY_OF_SETTING), None if switch is None else bool(switch)
    if (output_pct := setpoints.demand_pct if setpoints.steam_pct is None else setpoints.steam_pct) is not None:
        enabled = enabled is not False and output_pct > 0.0
    return HumidifierState(
        enabled,
        setpoints,
        read_knobs(_MEASURED_KEYS),
        read_air("outlet", _OUTLET_RANGE_C),
        read_air("inlet", CHAMBER_RANGE_C),
    )


def is_idle(state: HumidifierState, chamber: ChamberState) -> bool:
    """Returns whether the humidifier is switched off, or is stopped by its built-in humidistat.

    The humidistat's setpoint must be so far below the readings that the result holds even if a room probe has failed.
    """
    humidistat_pct = state.setpoints.humidity_pct
    lowest_pct = min((raw_pct for raw_pct, _ in chamber.readings_pct.values()), default=0.0)
    return state.enabled is False or (humidistat_pct is not None and humidistat_pct < lowest_pct - _IDLE_MARGIN_PCT)


def output_of(humidifier: AnyHumidifier, chamber: Air, state: HumidifierState, basis: Basis) -> HumidifierOutput | None:
    """Returns the output while the humidifier runs, from its `SETPOINTS` or its measured `HEATERS`.

    Returns None if the points for that basis are not configured.
    """
    knobs = state.setpoints
    if basis is Basis.HEATERS:
        if state.measured == _NOT_CONFIGURED:
            return None
        knobs = knobs._replace(air_c=state.measured.air_c, water_c=state.measured.water_c)
    match humidifier:
        case PanHumidifier():
            return _pan_output(humidifier, chamber, knobs)
        case FilmHumidifier():
            is_known = knobs.water_c is not None or state.enabled is not None
            return _film_output(humidifier, state.inlet or chamber, knobs) if is_known else None
        case SteamHumidifier():
            if knobs.steam_pct is None and state.enabled is None:
                return None
            water_kg_h = humidifier.capacity_kg_h * (100.0 if knobs.steam_pct is None else knobs.steam_pct) / 100.0
            boiler = humidifier.boiler
            return HumidifierOutput(boiler.medium, water_kg_h, boiler.kwh_per_kg * water_kg_h + humidifier.motor_kw)
        case FogHumidifier():
            return _fogger_output(humidifier, chamber, state)


def _fogger_output(humidifier: FogHumidifier, chamber: Air, state: HumidifierState) -> HumidifierOutput | None:
    demand_pct, humidistat_pct = state.setpoints.demand_pct, state.setpoints.humidity_pct
    if state.enabled is None and humidistat_pct is None:
        return None
    # Assume that the built-in humidistat reads the same humidity as the room's probes.
    is_satisfied = humidistat_pct is not None and chamber.humidity_over_water_pct >= humidistat_pct
    water_kg_h = (
        0.0 if is_satisfied else humidifier.capacity_kg_h * (100.0 if demand_pct is None else demand_pct) / 100.0
    )
    return HumidifierOutput(None, water_kg_h, humidifier.fogger.kwh_per_kg * water_kg_h + humidifier.motor_kw)


def _pan_output(humidifier: PanHumidifier, chamber: Air, knobs: Knobs) -> HumidifierOutput | None:
    if knobs.air_c is None or knobs.water_c is None:
        return None
    fan_pct = 100.0 if knobs.fan_pct is None else max(knobs.fan_pct, _MIN_FAN_PCT)
    channel = replace(humidifier.air_channel, air_speed_m_s=humidifier.air_speed_m_s * fan_pct / 100.0)
    # A heater cannot cool the air, even if its setpoint is below the room temperature.
    rating = pan.rate(channel, chamber, max(knobs.air_c, chamber.temperature_c), knobs.water_c)
    power_kw = rating.heaters_kw + pan_settings.motor_kw(humidifier.motor_kw, as_array(fan_pct))
    warnings = pan.range_warnings(channel, chamber, knobs.air_c, knobs.water_c, rating)
    return HumidifierOutput(rating.outlet, max(float(rating.water_kg_h), 0.0), float(power_kw), tuple(warnings))


def _film_output(humidifier: FilmHumidifier, inlet: Air, knobs: Knobs) -> HumidifierOutput:
    water_c = None if knobs.water_c is None else min(knobs.water_c, film.WARMEST_WATER_C)
    rating = film.rate_heated(humidifier.plates, inlet, water_c)
    warnings = tuple(film.range_warnings(humidifier.plates, rating))
    return HumidifierOutput(
        fog.Medium.of(rating.outlet), rating.water_kg_h, rating.heater_kw + humidifier.motor_kw, warnings
    )
