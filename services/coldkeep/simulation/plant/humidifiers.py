"""The simulated humidifiers. Their heaters lag, and their output differs a little from the data sheet."""

import random
from collections.abc import Mapping
from functools import lru_cache
from math import exp
from typing import NamedTuple, Protocol

import numpy as np

from coldkeep.physics import fog, pan
from coldkeep.physics.arrays import as_array
from coldkeep.physics.moist_air import Air
from coldkeep.simulation.plant import vapour

_FROST_GUARD_C = 5.0


class DeliveredOutput(NamedTuple):
    """The water and heat that a humidifier gives to the room, and the power that it uses."""

    water_kg_h: float = 0.0
    fallout_kg_h: float = 0.0
    sensible_kw: float = 0.0
    power_kw: float = 0.0


class SimulatedHumidifier(Protocol):
    """The interface of a simulated humidifier: `run` advances it, and `signals` returns its measured points."""

    def run(
        self, seconds: float, air_c: float, vapour_pa: float, settings: Mapping[str, float], on: bool
    ) -> DeliveredOutput: ...
    def signals(self) -> dict[str, float]: ...


class SimulatedPanHumidifier:
    """A simulated heated-pan humidifier. Its output and droplet size follow the published relations.

    Two properties are random, and unknown to the service: the effective length of the channel, and the droplet size at
    which fallout starts. In the published trial, the floor was dry at 17.0 µm and wet at 18.9 µm.
    """

    _AXES = ((-21.0, 5.0, 2), (-20.0, 4.0, 19), (4.0, 3.0, 15), (0.5, 0.4, 4))
    """The lookup table's axes as (first, step, count): room, heated-air and water temperatures, and air speed."""
    _FULL_SPEED_M_S, _FAN_KW = 1.7, 0.15
    _WATER_KJ_K, _WATER_HEATER_KW, _STANDBY_LOSS_KW_K = 200.0, 6.0, 0.005
    _AIR_LAG_S, _FAN_LAG_S, _WATER_LAG_S = 60.0, 15.0, 240.0
    _FULL_FALLOUT_EXCESS_UM = 6.0

    def __init__(self, rng: random.Random) -> None:
        self._length_m, self._onset_um = 12.0 * rng.uniform(0.85, 1.15), rng.uniform(17.0, 18.9)
        self._air_c, self._water_c, self._speed_m_s = -18.0, _FROST_GUARD_C, 0.0
        rooms_c, *others = (first + step * np.arange(count) for first, step, count in self._AXES)
        self._table = as_array([self._rate(room_c, *np.meshgrid(*others, indexing="ij")) for room_c in rooms_c])
        self._lookup = lru_cache(100_000)(self._interpolate)

    def signals(self) -> dict[str, float]:
        return {"plc.air": self._air_c, "plc.water": self._water_c}

    def run(
        self, seconds: float, air_c: float, vapour_pa: float, settings: Mapping[str, float], on: bool
    ) -> DeliveredOutput:
        speed_m_s = self._FULL_SPEED_M_S * settings["fan_setpoint"] / 100.0 if on else 0.0
        self._speed_m_s = vapour.first_order_lag(self._speed_m_s, speed_m_s, seconds, self._FAN_LAG_S)
        heated_c = max(settings["air_setpoint"], air_c) if on else air_c
        self._air_c = vapour.first_order_lag(self._air_c, heated_c, seconds, self._AIR_LAG_S)
        water_kg_h = diameter_um = air_kw = drawn_kw = 0.0
        if on:
            state = round(air_c, 1), round(self._air_c, 1), round(self._water_c, 1), round(self._speed_m_s, 2)
            water_kg_h, diameter_um, air_kw, drawn_kw = self._lookup(state)
        lost_kw = self._STANDBY_LOSS_KW_K * (self._water_c - air_c)
        goal_c = max(settings["water_setpoint"] if on else 0.0, _FROST_GUARD_C)
        wanted_kw = drawn_kw + lost_kw + self._WATER_KJ_K * (goal_c - self._water_c) / self._WATER_LAG_S
        heater_kw = min(max(wanted_kw, 0.0), self._WATER_HEATER_KW)
        self._water_c += (heater_kw - drawn_kw - lost_kw) * seconds / self._WATER_KJ_K
        fan_kw = self._FAN_KW * (self._speed_m_s / self._FULL_SPEED_M_S) ** 3
        fallout_kg_h = water_kg_h * min(max(diameter_um - self._onset_um, 0.0) / self._FULL_FALLOUT_EXCESS_UM, 1.0)
        latent_kw = (water_kg_h * vapour.EVAPORATION_KJ_KG - fallout_kg_h * vapour.SUBLIMATION_KJ_KG) / 3600.0
        sensible_kw = air_kw + drawn_kw + lost_kw + fan_kw - latent_kw
        return DeliveredOutput(water_kg_h, fallout_kg_h, sensible_kw, air_kw + heater_kw + fan_kw)

    def _rate(self, room_c: float, *settings: np.ndarray) -> np.ndarray:
        air_c, water_c, speed_m_s = settings
        room = Air.from_humidity(room_c, 98.0)
        rating = pan.rate(pan.Channel(0.2, 0.2, self._length_m, speed_m_s), room, air_c, water_c)
        diameter_um = fog.mix(rating.outlet, room, fog.Nucleation()).diameter_um
        return np.stack([rating.water_kg_h, diameter_um, rating.air_heater_kw, rating.water_heater_kw], axis=-1)

    def _interpolate(self, state: tuple[float, ...]) -> tuple[float, ...]:
        """Multilinear interpolation in the lookup table."""
        table = self._table
        for value, (first, step, count) in zip(state, self._AXES, strict=True):
            position = min(max((value - first) / step, 0.0), count - 1.0)
            below = min(int(position), count - 2)
            table = table[below] + (table[below + 1] - table[below]) * (position - below)
        return tuple(table.tolist())


class SimulatedFilmHumidifier:
    """A simulated film humidifier. Its plates foul, and take time to become wet.

    It is modelled as one effectiveness and a sump, unlike the supervisor's grid of cells.
    """

    _WETTING_S, _SUMP_KJ_K, _FOULING_S = 120.0, 1200.0, 1500 * 86400.0

    def __init__(self, rng: random.Random, airflow_m3_h: float, motor_kw: float, heater_kw: float) -> None:
        self._air_kg_s = airflow_m3_h / 3600.0 * vapour.density_kg_m3(3.0)
        self._motor_kw, self._heater_kw = motor_kw, heater_kw
        self._transfer_units, self._wet_share, self._water_c = 1.88 * rng.uniform(0.8, 1.15), 0.0, 4.0

    def signals(self) -> dict[str, float]:
        return {"plc.water": self._water_c}

    def run(
        self, seconds: float, air_c: float, vapour_pa: float, settings: Mapping[str, float], on: bool
    ) -> DeliveredOutput:
        self._wet_share = vapour.first_order_lag(self._wet_share, float(on), seconds, self._WETTING_S)
        if not on:
            return DeliveredOutput()
        self._transfer_units *= 1.0 - seconds / self._FOULING_S
        contacted_kg_s = self._air_kg_s * (1.0 - exp(-self._transfer_units * self._wet_share))
        water_kg_s = contacted_kg_s * vapour.RATIO_PER_PA * (vapour.over_water_pa(self._water_c) - vapour_pa)
        sensible_kw = contacted_kg_s * vapour.AIR_KJ_KG_K * (self._water_c - air_c)
        drawn_kw = sensible_kw + water_kg_s * vapour.EVAPORATION_KJ_KG
        wanted_kw = drawn_kw + self._SUMP_KJ_K * (settings.get("water_setpoint", 0.0) - self._water_c) / 300.0
        heater_kw = min(max(wanted_kw, 0.0), self._heater_kw)
        self._water_c += (heater_kw - drawn_kw) * seconds / self._SUMP_KJ_K
        return DeliveredOutput(3600.0 * water_kg_s, 0.0, sensible_kw + self._motor_kw, heater_kw + self._motor_kw)


class SimulatedFogger:
    """A simulated ultrasonic fogger. Droplets that reach the goods or walls before they evaporate are fallout.

    The droplet size is random, and unknown to the service.
    """

    _LAG_S, _CAPTURE_S, _KWH_KG, _FAN_KW = 20.0, 90.0, 0.06, 0.04
    # A droplet's lifetime in seconds, for each µm² of its squared diameter, at a vapour deficit of 1 Pa.
    _LIFE_S_PA = 1.3

    def __init__(self, rng: random.Random, capacity_kg_h: float) -> None:
        self._full_kg_h, self._droplet_um = capacity_kg_h * rng.uniform(0.8, 1.1), rng.uniform(4.0, 8.0)
        self._water_kg_h = 0.0

    def signals(self) -> dict[str, float]:
        return {}

    def run(
        self, seconds: float, air_c: float, vapour_pa: float, settings: Mapping[str, float], on: bool
    ) -> DeliveredOutput:
        wanted_kg_h = on * self._full_kg_h * settings["demand"] / 100.0
        water_kg_h = self._water_kg_h = vapour.first_order_lag(self._water_kg_h, wanted_kg_h, seconds, self._LAG_S)
        life_s = self._LIFE_S_PA * self._droplet_um**2 / max(vapour.saturated_pa(air_c) - vapour_pa, 1e-6)
        fallout_kg_h = water_kg_h * life_s / (life_s + self._CAPTURE_S)
        power_kw = self._KWH_KG * wanted_kg_h + self._FAN_KW * (wanted_kg_h > 0.0)
        cooling_kw = (water_kg_h - fallout_kg_h) * vapour.EVAPORATION_KJ_KG / 3600.0
        return DeliveredOutput(water_kg_h, fallout_kg_h, power_kw - cooling_kw, power_kw)
