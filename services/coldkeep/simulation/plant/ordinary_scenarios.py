"""The scenarios without a PLC: an ordinary freezer and an ordinary fruit room.

All sizes are assumed, and are drawn at random from the seed.
"""

from functools import partial

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.evaporator import Evaporator
from coldkeep.simulation.plant.goods import SimulatedGoods
from coldkeep.simulation.plant.humidifiers import SimulatedFogger, SimulatedPanHumidifier
from coldkeep.simulation.plant.instruments import SimulatedProbe, Thermometer
from coldkeep.simulation.plant.ordinary_room import OrdinaryRoom
from coldkeep.simulation.plant.plc import Humidistat, Plc
from coldkeep.simulation.plant.room import SimulatedRoom
from coldkeep.simulation.plant.scenarios import RandomStreams, Scenario
from coldkeep.simulation.plant.surroundings import Door, Weather

_FIRST_DOOR_S = 9 * 3600.0
_DAYS = 4


def _freezer(streams: RandomStreams, plc: Plc, has_humidifier: bool, *, fans_cycle: bool) -> SimulatedRoom:
    air_c, mass_kg = -18.0, 236_400
    vapour_pa = 0.88 * vapour.saturated_pa(air_c)
    return OrdinaryRoom(
        plc=plc,
        weather=Weather(streams.stream("weather"), first_day=140),
        door=Door(streams.stream("door"), openings_a_day=6, mean_open_s=120.0, first_s=_FIRST_DOOR_S),
        product_probe=Thermometer(streams.stream("product probe"), 0.1),
        probe=SimulatedProbe(streams.stream("probe"), air_c, vapour_pa, lag_s=streams.uniform_around(75.0, 0.2)),
        humidifier=SimulatedPanHumidifier(streams.stream("humidifier")) if has_humidifier else None,
        air_c=air_c,
        vapour_pa=vapour_pa,
        cop=streams.uniform_around(2.0, 0.1),
        volume_m3=streams.uniform_around(800.0, 0.15),
        racks_kj_k=streams.uniform_around(1000.0, 0.4),
        walls_kw_k=streams.uniform_around(0.18, 0.1),
        internal_kw=0.5,
        door_m3_s=0.15,
        coil_probe=Thermometer(streams.stream("coil probe"), 0.4),
        evaporator=Evaporator(
            setpoint_c=air_c,
            differential_k=streams.uniform_around(1.75, 0.15),
            contacted_kg_s=streams.uniform_around(2.9, 0.1),
            coil_under_air_k=streams.uniform_around(6.5, 0.1),
            fan_kw=1.2,
            fans_cycle=fans_cycle,
            film_kg=streams.uniform_around(1.5, 0.3),
            defrost_every_s=8 * 3600.0,
            defrost_s=1200.0,
            defrost_kw=10.0,
        ),
        # Only the outside of the stacks is in the airflow and follows the air temperature.
        goods=SimulatedGoods(
            air_c,
            0.1 * mass_kg * 2.0,
            streams.uniform_around(4.0, 0.2),
            mass_kg * 3600 * streams.uniform_around(90e-12, 0.3),
        ),
    )


def _fruit(streams: RandomStreams, plc: Plc, has_humidifier: bool, *, fans_cycle: bool) -> SimulatedRoom:
    air_c, mass_kg = 1.5, 200_000
    vapour_pa = 0.88 * vapour.saturated_pa(air_c)
    return OrdinaryRoom(
        plc=plc,
        weather=Weather(streams.stream("weather"), first_day=250),
        door=Door(streams.stream("door"), openings_a_day=2, mean_open_s=180.0, first_s=_FIRST_DOOR_S),
        product_probe=Thermometer(streams.stream("product probe"), 0.1),
        probe=SimulatedProbe(streams.stream("probe"), air_c, vapour_pa, lag_s=streams.uniform_around(75.0, 0.2)),
        humidifier=SimulatedFogger(streams.stream("humidifier"), capacity_kg_h=6.0) if has_humidifier else None,
        air_c=air_c,
        vapour_pa=vapour_pa,
        cop=streams.uniform_around(3.5, 0.1),
        volume_m3=streams.uniform_around(600.0, 0.15),
        racks_kj_k=streams.uniform_around(700.0, 0.4),
        walls_kw_k=streams.uniform_around(0.28, 0.15),
        internal_kw=0.5,
        door_m3_s=0.15,
        coil_probe=Thermometer(streams.stream("coil probe"), 0.4),
        evaporator=Evaporator(
            setpoint_c=air_c,
            differential_k=streams.uniform_around(1.75, 0.15),
            contacted_kg_s=streams.uniform_around(2.1, 0.1),
            coil_under_air_k=streams.uniform_around(6.5, 0.1),
            fan_kw=1.2,
            fans_cycle=fans_cycle,
            film_kg=streams.uniform_around(1.5, 0.3),
            defrost_every_s=12 * 3600.0,
            defrost_s=900.0,
            defrost_kw=4.0,
        ),
        goods=SimulatedGoods(
            # The heat of respiration keeps the fruit a little warmer than the air.
            temperature_c=air_c + 0.2,
            heat_kj_k=0.1 * mass_kg * 3.8,
            exchange_kw_k=streams.uniform_around(4.0, 0.2),
            skin_kg_h_pa=mass_kg * 3600 * streams.uniform_around(60e-12, 0.3),
            water_activity=streams.uniform_around(0.985, 0.005),
            respiration_at_0c_kw=mass_kg * streams.uniform_around(0.6e-5, 0.2),
        ),
    )


# An installer sets a humidistat to the humidity that the owner wants, as near saturation as the probe's data sheet
# allows, with a differential of 2 %RH. The humidifier runs at the highest output that makes no snow.
_PAN_HUMIDISTAT = Humidistat(96.6, 1.0, {"air_setpoint": 26.0, "water_setpoint": 26.5, "fan_setpoint": 95.0})
_FOGGER_HUMIDISTAT = Humidistat(94.0, 1.0, {"demand": 100.0})

ORDINARY_SCENARIOS = {
    f"ordinary-{room}{suffix}": Scenario(
        room, room, _DAYS, humidistat, partial(build, fans_cycle=bool(suffix)), is_ordinary=True
    )
    for room, humidistat, build in (("freezer", _PAN_HUMIDISTAT, _freezer), ("fruit", _FOGGER_HUMIDISTAT, _fruit))
    for suffix in ("", "-cycling-fans")
}
