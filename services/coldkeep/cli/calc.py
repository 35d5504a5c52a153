"""The calculators' options and output. Their sums are in `calculators`."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from coldkeep.cli import common
from coldkeep.cli.common import JsonFlag
from coldkeep.errors import InputError

app = typer.Typer(no_args_is_help=True, help="Engineering calculators.", rich_markup_mode=None)


class MediumKind(StrEnum):
    AIR = "air"
    STEAM = "steam"


class CoolingKind(StrEnum):
    FORCED_AIR = "forced-air"
    FINNED_COIL = "finned-coil"
    PANEL = "panel"


class FlowKind(StrEnum):
    COUNTERFLOW = "counterflow"
    CO_CURRENT = "co-current"
    CROSS_FLOW = "cross-flow"


def _number(meaning: str, low: float, high: float, metavar: str) -> Any:
    def check(value: float | None) -> float | None:
        if value is not None and not low <= value <= high:  # Unlike Typer's own range, this refuses "nan".
            raise typer.BadParameter(f"{value:g} is outside {low:g} to {high:g}.")
        return value

    return typer.Option(help=meaning, metavar=metavar, callback=check)


Pressure = Annotated[float, _number("The site's air pressure.", 50, 110, "KPA")]
ChamberTemp = Annotated[float, _number("The chamber's air.", -60, 40, "C")]
ChamberRh = Annotated[float, _number("Its humidity, over ice below 0 C.", 1, 110, "PCT")]
Cooling = Annotated[CoolingKind, typer.Option(help="Sets the droplet limit.", case_sensitive=False)]
Limit = Annotated[float | None, _number("Your own droplet limit.", 0.1, 1000, "UM")]
_STANDARD_KPA = 101.325


@app.command()
def air(
    temp: Annotated[float, _number("The air's temperature.", -80, 80, "C")],
    rh: Annotated[float | None, _number("Humidity, over ice below 0 C.", 0.01, 200, "PCT")] = None,
    probe_rh: Annotated[float | None, _number("Or a probe's reading, over liquid water.", 0.01, 110, "PCT")] = None,
    pressure_kpa: Pressure = _STANDARD_KPA,
    as_json: JsonFlag = False,
) -> None:
    """Moist air: both kinds of humidity, dew and frost point, enthalpy."""
    from coldkeep.cli import calculators
    from coldkeep.physics.moist_air import Air

    if rh is not None and probe_rh is None:
        state = Air.from_humidity(temp, rh, 1e3 * pressure_kpa)
    elif probe_rh is not None and rh is None:
        state = Air.from_probe(temp, probe_rh, 1e3 * pressure_kpa)
    else:
        raise InputError("Give either --rh (over ice below 0 C) or --probe-rh (over liquid water).")
    common.show(calculators.air(state), as_json)


@app.command()
def fog(
    medium: Annotated[MediumKind, typer.Option(help="What the humidifier blows.", case_sensitive=False)],
    medium_temp: Annotated[float, _number("Its temperature.", -40, 200, "C")],
    chamber_temp: ChamberTemp,
    chamber_rh: ChamberRh,
    medium_rh: Annotated[float | None, _number("Its humidity, for air.", 0, 100, "PCT")] = None,
    cooling: Cooling = CoolingKind.FORCED_AIR,
    limit_um: Limit = None,
    outdoor: Annotated[bool, typer.Option("--outdoor", help="The air is outdoor air, and costs no heat.")] = False,
    cop: Annotated[float, _number("The refrigeration plant's COP.", 0.1, 20, "N")] = 2.0,
    pressure_kpa: Pressure = _STANDARD_KPA,
    as_json: JsonFlag = False,
) -> None:
    """Will the chamber's air take up a jet's water, and at what energy?"""
    from coldkeep.cli import calculators

    room = calculators.Room.of(chamber_temp, chamber_rh, pressure_kpa, cooling, limit_um)
    if medium is MediumKind.STEAM:
        if medium_rh not in (None, 100) or outdoor:
            raise InputError("--medium-rh and --outdoor are for air, not steam.")
        jet = calculators.steam(medium_temp, room)
    elif medium_rh is None:
        raise InputError("--medium air needs --medium-rh.")
    else:
        jet = calculators.moist_air(medium_temp, medium_rh, room)
    common.show(calculators.fog_of(jet, room, cop=cop, outdoor=outdoor), as_json)


@app.command()
def pan(
    chamber_temp: ChamberTemp,
    chamber_rh: ChamberRh,
    air_temp: Annotated[float | None, _number("The air after its heater.", -40, 100, "C")] = None,
    water_temp: Annotated[float | None, _number("The water in the pan.", 0, 80, "C")] = None,
    output_kg_h: Annotated[float | None, _number("Find the settings for this output.", 0, 1000, "KG")] = None,
    duty_kg_h: Annotated[float | None, _number("Size a channel for this output.", 0.1, 100, "KG")] = None,
    width: Annotated[float, _number("The channel's width.", 0.01, 10, "M")] = 0.2,
    height: Annotated[float, _number("Its height.", 0.01, 2, "M")] = 0.2,
    length: Annotated[float, _number("Its length.", 0.1, 200, "M")] = 12.0,
    speed: Annotated[float, _number("The air speed in it.", 0.1, 10, "M/S")] = 1.2,
    cooling: Cooling = CoolingKind.FORCED_AIR,
    limit_um: Limit = None,
    pressure_kpa: Pressure = _STANDARD_KPA,
    as_json: JsonFlag = False,
) -> None:
    """A heated-pan humidifier: rate it, find its settings, or size it.

    With --air-temp and --water-temp it is rated. With --output-kg-h alone its cheapest safe settings are found.
    With --duty-kg-h and both temperatures, its width and length are sized.
    """
    from coldkeep.cli import calculators
    from coldkeep.physics import pan_settings, pan_sizing
    from coldkeep.physics.pan import Channel

    room = calculators.Room.of(chamber_temp, chamber_rh, pressure_kpa, cooling, limit_um)
    channel, limit = Channel(width, height, length, speed), None
    if output_kg_h is not None and (air_temp, water_temp, duty_kg_h) == (None, None, None):
        found = pan_settings.curve(channel, room.air, room.envelope).pick(output_kg_h)
        air_temp, water_temp, limit, output_kg_h = found.knobs.air_c, found.knobs.water_c, found.limit, None
    if output_kg_h is not None or air_temp is None or water_temp is None:
        raise InputError("Give --air-temp and --water-temp (with --duty-kg-h to size), or else --output-kg-h alone.")
    if air_temp < chamber_temp:
        raise InputError("--air-temp is below --chamber-temp, and a heater cannot cool.")
    if duty_kg_h is not None:
        design = pan_sizing.DesignPoint(air_temp, water_temp, speed, height)
        channel = pan_sizing.size(duty_kg_h, room.air, design, room.envelope)
    common.show(calculators.pan_at(channel, room, air_temp, water_temp, limit), as_json)


@app.command()
def film(
    air_temp: Annotated[float, _number("The air that enters.", -10, 40, "C")],
    air_rh: Annotated[float, _number("Its humidity, over ice below 0 C.", 1, 100, "PCT")],
    water_temp: Annotated[
        float | None, _number("The water that enters. Without it, it is recirculated unheated.", 0, 40, "C")
    ] = None,
    flow: Annotated[
        FlowKind, typer.Option(help="How the air meets the water.", case_sensitive=False)
    ] = FlowKind.COUNTERFLOW,
    airflow_m3_h: Annotated[float, _number("The air's flow.", 1, 1e7, "M3")] = 12_000,
    water_flow_kg_h: Annotated[float, _number("The water's flow over the plates.", 1, 1e7, "KG")] = 12_000,
    channels: Annotated[int, typer.Option(min=1, max=100_000, metavar="N", help="The gaps between plates.")] = 140,
    gap: Annotated[float, _number("From plate to plate.", 0.001, 0.2, "M")] = 0.008,
    width: Annotated[float, _number("A plate's width.", 0.01, 100, "M")] = 1.2,
    height: Annotated[float, _number("Its height, down which the water runs.", 0.01, 100, "M")] = 1.5,
    pressure_kpa: Pressure = _STANDARD_KPA,
    as_json: JsonFlag = False,
) -> None:
    """A film humidifier: what water on parallel plates does to the air.

    Example: coldkeep calc film --air-temp 4 --air-rh 85
    """
    from coldkeep.cli import calculators
    from coldkeep.physics.film import Packing
    from coldkeep.physics.film_cells import Flow
    from coldkeep.physics.moist_air import Air

    packing = Packing(Flow(flow), channels, gap, width, height, airflow_m3_h, water_flow_kg_h)
    common.show(
        calculators.film_at(packing, Air.from_humidity(air_temp, air_rh, 1e3 * pressure_kpa), water_temp), as_json
    )


@app.command()
def room(
    temp: ChamberTemp,
    rh: Annotated[float, _number("Its humidity, over ice below 0 C.", 1, 100, "PCT")],
    heat_kw: Annotated[float, _number("All the heat that its air takes up.", -1e6, 1e6, "Q")],
    moisture_kg_h: Annotated[float, _number("All the water that its air takes up.", -1e6, 1e6, "G")],
    design_line_kj_kg: Annotated[float | None, _number("The line that its cooler is set for.", 100, 1e7, "E")] = None,
    rise_kj_kg: Annotated[float, _number("The enthalpy that the air may gain in the room.", 0.01, 100, "H")] = 2.0,
    rise_g_kg: Annotated[float, _number("The water that it may gain.", 0.001, 100, "X")] = 0.3,
    pressure_kpa: Pressure = _STANDARD_KPA,
    as_json: JsonFlag = False,
) -> None:
    """A room and its cooler: humidify, reheat, or only set the coil?

    Example: coldkeep calc room --temp 2 --rh 90 --heat-kw 10 --moisture-kg-h 3
    """
    from coldkeep.cli import calculators
    from coldkeep.physics.moist_air import Air

    state = Air.from_humidity(temp, rh, 1e3 * pressure_kpa)
    common.show(
        calculators.room_of(state, heat_kw, moisture_kg_h, design_line_kj_kg, (rise_kj_kg, rise_g_kg / 1e3)), as_json
    )
