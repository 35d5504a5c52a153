"""The three season scenarios: frozen beef, potatoes and apples.

The properties that a plant file cannot specify are drawn at random from the seed.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.cold_room import ColdRoom, ModulatingCooler
from coldkeep.simulation.plant.goods import SimulatedGoods
from coldkeep.simulation.plant.humidifiers import SimulatedFilmHumidifier, SimulatedPanHumidifier
from coldkeep.simulation.plant.instruments import IcePlate, SimulatedProbe, Thermometer
from coldkeep.simulation.plant.pile_store import PileStore
from coldkeep.simulation.plant.plc import Humidistat, Plc
from coldkeep.simulation.plant.room import SimulatedRoom
from coldkeep.simulation.plant.surroundings import Door, Weather

# Published for the trial at Klin: the allowance for its 236.4 t of beef sides over 226 days.
_BEEF_ALLOWANCE_KG, _BEEF_DAYS = 2888.0, 226
_POTATO_LAYERS = 8
_FIRST_DOOR_S = 1500.0


class RandomStreams:
    """Named random number streams from one seed.

    Each part of a room has its own stream, so that every control strategy gets the same weather, doors and probe.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._hidden = self.stream("hidden")

    def stream(self, part: str) -> random.Random:
        return random.Random(f"{self._seed} {part}")

    def uniform_around(self, nominal: float, spread: float) -> float:
        """Draws a value that differs from `nominal` by up to the share `spread`. The order of the calls matters."""
        return nominal * self._hidden.uniform(1.0 - spread, 1.0 + spread)


@dataclass(frozen=True)
class Scenario:
    """A simulated store that `coldkeep simulate` can run: its room, its duration and its humidistat."""

    chamber: str
    """The chamber's name in the plant file. The names of its devices start with `prefix`."""
    prefix: str
    days: int
    humidistat: Humidistat
    build: Callable[[RandomStreams, Plc, bool], SimulatedRoom]
    """The function that builds the room. Its last argument says whether the room has a humidifier."""
    trimmed_humidistat: Humidistat | None = None
    """The settings for the `trimmed-humidistat` strategy, if they differ."""
    is_ordinary: bool = False
    """Whether the room is in ordinary.yaml. Such a room has no PLC, and is controlled at the real cycle time."""


def _freezer(streams: RandomStreams, plc: Plc, has_humidifier: bool) -> SimulatedRoom:
    weather, air_c = Weather(streams.stream("weather"), first_day=96), -18.0
    walls_kw_k = streams.uniform_around(0.2, 0.1)
    contacted_kg_s = streams.uniform_around(5.0, 0.15)
    fan_kw = 1.5
    exchange_kw_k = streams.uniform_around(19.3, 0.25)
    lost_kg_h = streams.uniform_around(_BEEF_ALLOWANCE_KG, 0.05) / (24 * _BEEF_DAYS)
    # The skin conductance is chosen so that the room loses about the allowance without a humidifier.
    duty_kw = walls_kw_k * (weather.mean_c(_BEEF_DAYS) - air_c) + fan_kw
    coil_kg_h_pa = 3600.0 * 0.91 * contacted_kg_s * vapour.RATIO_PER_PA
    driving_pa = vapour.saturated_pa(air_c) - vapour.saturated_pa(air_c - (duty_kw - 0.4) / (0.91 * contacted_kg_s))
    skin_kg_h_pa = 1.0 / (driving_pa / lost_kg_h - 1.0 / coil_kg_h_pa - 1.0 / (exchange_kw_k * vapour.KG_H_PA_PER_KW_K))
    vapour_pa = 0.88 * vapour.saturated_pa(air_c)
    return ColdRoom(
        plc=plc,
        weather=weather,
        door=Door(streams.stream("door"), openings_a_day=6, mean_open_s=120.0, first_s=_FIRST_DOOR_S),
        product_probe=Thermometer(streams.stream("product probe"), 0.1),
        probe=SimulatedProbe(streams.stream("probe"), air_c, vapour_pa),
        plate=IcePlate(streams.stream("plate"), area_m2=0.25),
        humidifier=SimulatedPanHumidifier(streams.stream("humidifier")) if has_humidifier else None,
        air_c=air_c,
        vapour_pa=vapour_pa,
        cop=streams.uniform_around(2.0, 0.1),
        volume_m3=streams.uniform_around(1600.0, 0.1),
        walls_kw_k=walls_kw_k,
        coil_probe=Thermometer(streams.stream("coil probe"), 0.4),
        cooler=ModulatingCooler(streams.stream("cooler"), contacted_kg_s, fan_kw, air_c, duty_kw, frost_kg=28.5),
        goods=SimulatedGoods(air_c, 236_400 * 2.0, exchange_kw_k, skin_kg_h_pa, fresh_skin=0.3),
    )


def _apples(streams: RandomStreams, plc: Plc, has_humidifier: bool) -> SimulatedRoom:
    air_c, mass_kg = 2.0, 200_000
    vapour_pa = 0.88 * vapour.saturated_pa(air_c)
    return ColdRoom(
        plc=plc,
        weather=Weather(streams.stream("weather"), first_day=244),
        door=Door(streams.stream("door"), openings_a_day=2, mean_open_s=180.0, first_s=3 * _FIRST_DOOR_S),
        product_probe=Thermometer(streams.stream("product probe"), 0.1),
        probe=SimulatedProbe(streams.stream("probe"), air_c, vapour_pa),
        humidifier=SimulatedFilmHumidifier(streams.stream("humidifier"), 12_000, motor_kw=0.9, heater_kw=6.0)
        if has_humidifier
        else None,
        air_c=air_c,
        vapour_pa=vapour_pa,
        cop=streams.uniform_around(3.5, 0.1),
        volume_m3=streams.uniform_around(1000.0, 0.1),
        walls_kw_k=streams.uniform_around(0.28, 0.15),
        coil_probe=Thermometer(streams.stream("coil probe"), 0.4),
        cooler=ModulatingCooler(streams.stream("cooler"), streams.uniform_around(2.1, 0.15), 1.5, air_c, duty_kw=6.0),
        heater_kw=6.0,
        goods=SimulatedGoods(
            temperature_c=air_c,
            heat_kj_k=mass_kg * 3.8,
            # Only the outside of each bin is in the airflow.
            exchange_kw_k=streams.uniform_around(40.0, 0.25),
            skin_kg_h_pa=mass_kg * 3600 * streams.uniform_around(50e-12, 0.4),
            water_activity=streams.uniform_around(0.985, 0.005),
            respiration_at_0c_kw=mass_kg * streams.uniform_around(1e-5, 0.2),
        ),
    )


def _potatoes(streams: RandomStreams, plc: Plc, has_humidifier: bool) -> SimulatedRoom:
    pile_c, layer_kg = 7.0, 400_000 / _POTATO_LAYERS
    vapour_pa = 0.9 * vapour.saturated_pa(pile_c)
    skin_kg_h_pa = layer_kg * 3600 * streams.uniform_around(50e-12, 0.4)
    activity = streams.uniform_around(0.985, 0.005)
    respiration_kw = layer_kg * streams.uniform_around(8e-6, 0.2)
    return PileStore(
        plc=plc,
        weather=Weather(streams.stream("weather"), first_day=278),
        door=Door(streams.stream("door"), openings_a_day=0.5, mean_open_s=300.0, first_s=5 * _FIRST_DOOR_S),
        product_probe=Thermometer(streams.stream("product probe"), 0.1),
        probe=SimulatedProbe(streams.stream("probe"), pile_c, vapour_pa),
        inlet_probe=SimulatedProbe(streams.stream("inlet probe"), pile_c, vapour_pa),
        humidifier=SimulatedFilmHumidifier(streams.stream("humidifier"), 12_000, motor_kw=0.4, heater_kw=0.0)
        if has_humidifier
        else None,
        air_c=pile_c,
        vapour_pa=vapour_pa,
        cop=streams.uniform_around(3.5, 0.1),
        air_kg_s=streams.uniform_around(12_000, 0.1) / 3600.0 * vapour.density_kg_m3(4.0),
        fan_kw=2.0,
        roof_kw_k=streams.uniform_around(0.2, 0.15),
        setpoint_c=4.0,
        layers=[
            SimulatedGoods(pile_c, layer_kg * 3.6, 30.0, skin_kg_h_pa, activity, respiration_kw, fresh_skin=2.0)
            for _ in range(_POTATO_LAYERS)
        ],
    )


# The beef and potato humidistats have the best settings that `make bench ARGS=tuning` finds. That search uses other
# seeds than the figures in docs/simulation.md.
SCENARIOS = {
    "frozen-beef": Scenario(
        "freezer-1",
        "freezer",
        _BEEF_DAYS,
        Humidistat(98.5, 0.1, {"air_setpoint": 26.0, "water_setpoint": 26.5, "fan_setpoint": 95.0}),
        _freezer,
        Humidistat(99.5, 0.1, {"air_setpoint": 26.0, "water_setpoint": 26.5, "fan_setpoint": 95.0}),
    ),
    "potato": Scenario("potatoes", "potato", 188, Humidistat(100.0, 0.5, {}), _potatoes),
    "apple": Scenario("apples", "apple", 240, Humidistat(95.0, 0.5, {"water_setpoint": 0.0}, 96.5), _apples),
}
