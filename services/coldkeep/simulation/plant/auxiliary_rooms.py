"""The demo's blast freezer and packing hall.

The properties that a plant file cannot specify are drawn at random from the seed.
"""

from coldkeep.simulation.plant.batch_goods import BatchGoods
from coldkeep.simulation.plant.scenarios import RandomStreams
from coldkeep.simulation.plant.surroundings import Door, Weather
from coldkeep.simulation.plant.thermostat_freezer import ThermostatFreezer
from coldkeep.simulation.plant.ventilated_hall import VentilatedHall

BLOCK_M, LOAD_KG, LOADED_AT_C = (0.1, 0.4, 0.6), 1000.0, 12.0
_SPRING_DAY = 110


def blast_freezer(streams: RandomStreams, first_day: int = _SPRING_DAY) -> ThermostatFreezer:
    return ThermostatFreezer(
        rng=streams.stream("blast freezer"),
        weather=Weather(streams.stream("weather"), first_day),
        door=Door(streams.stream("door"), openings_a_day=12, mean_open_s=90.0, first_s=9 * 3600.0),
        setpoint_c=-32.0,
        leak_kw_k=streams.uniform_around(0.08, 0.15),
        fans_kw=streams.uniform_around(3.0, 0.15),
        capacity_kw=streams.uniform_around(26.0, 0.1),
        goods_kj_k=5000.0,
        goods_kw_k=0.3,
    )


def beef(
    streams: RandomStreams, shape: str, sides_m: tuple[float, ...], start_c: float, alpha_w_m2_k: float
) -> BatchGoods:
    """Builds a batch of beef. Its heat transfer differs by up to 30 % from the given value, and the rest a little."""
    return BatchGoods(
        streams.stream("pieces"),
        shape,
        tuple(streams.uniform_around(side, 0.03) for side in sides_m),
        LOAD_KG,
        start_c,
        streams.uniform_around(alpha_w_m2_k, 0.3),
        water=streams.uniform_around(0.72, 0.03),
        freezing_c=streams.uniform_around(-1.5, 0.3),
        conductivity_w_m_k=streams.uniform_around(0.49, 0.05),
    )


def packing_hall(streams: RandomStreams, first_day: int = _SPRING_DAY) -> VentilatedHall:
    return VentilatedHall(
        rng=streams.stream("hall"),
        weather=Weather(streams.stream("weather"), first_day),
        air_kg_s=streams.uniform_around(2.7, 0.05),
        inner_kw_k=streams.uniform_around(2.9, 0.1),
        outer_kw_k=streams.uniform_around(8.0, 0.1),
    )
