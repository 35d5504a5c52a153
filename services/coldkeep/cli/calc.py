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
    _show(calculators.air(state), as_json)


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
    _show(calculators.fog_of(jet, room, cop=cop, outdoor=outdoor), as_json)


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
    _show(calculators.pan_at(channel, room, air_temp, water_temp, limit), as_json)


def _show(results: dict[str, Any], as_json: bool) -> None:
    if as_json:
        common.print_json(results)
        return
    width = max(map(len, results))
    for name, value in results.items():
        if name != "warnings" and value is not None:
            print(f"{name:{width}}  {_text(value)}")
    for warning in results.get("warnings", ()):
        print(f"Warning: {warning}")


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    return str(value)
