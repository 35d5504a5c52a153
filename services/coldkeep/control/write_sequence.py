"""The values to write for a decision, and their order. Every intermediate state must be as safe as the end states."""

from collections.abc import Callable, Mapping

from coldkeep.control.decision import ControlDecision
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import KEY_OF_SETTING
from coldkeep.plant.schema.plant import Plant

# A value of 0 in one of these outputs stops the equipment.
HUMIDIFIER_STOP_KEYS = ("enable", "steam_setpoint", "demand")
STOP_KEYS = (*HUMIDIFIER_STOP_KEYS, "reheat")
# The key of a point that a trial sets. It is not an output of the supervisor.
SETTING_KEY = "setting"
# Warmer or faster air reduces the fog. Every other setpoint is safer when it is lower.
_SAFER_HIGHER = ("air_setpoint", "fan_setpoint")


def decided_values(plant: Plant, chamber: Chamber, decision: ControlDecision) -> dict[str, float]:
    """The setpoints of a decision, by the keys of `Chamber.outputs`."""
    values = {} if decision.reheat_pct is None else {"reheat": decision.reheat_pct}
    if decision.settings is None:
        return values
    if not decision.running:
        return values | stopping_values(plant, chamber)
    knobs = decision.settings.knobs._asdict().items()
    return values | {KEY_OF_SETTING[knob]: value for knob, value in knobs if value is not None} | {"enable": 1.0}


def stopping_values(plant: Plant, chamber: Chamber) -> dict[str, float]:
    """The setpoints that stop the humidifier.

    If the humidifier has a switch, its demand stays unchanged, which halves the number of writes. The exception is a
    demand that must be refreshed, for example because of a bus timeout.
    """
    values = {"steam_setpoint": 0.0, "enable": 0.0}
    if (humidifier := chamber.humidifier) is None:
        return values
    demand, setpoint = (plant.write_of(humidifier.point(key)) for key in ("demand", "humidity_setpoint"))
    if demand and (humidifier.bus_timeout or demand.refresh or not humidifier.enable):
        values["demand"] = demand.min
    if setpoint and not humidifier.can_stop:
        values["humidity_setpoint"] = setpoint.min
    return values


def safe_values(plant: Plant, chamber: Chamber, humidistat_values: Mapping[str, float]) -> dict[str, float]:
    """The setpoints to write when an input stays bad.

    `humidistat_values` are the values that let a fogger continue on its built-in humidistat.
    """
    values = {}
    for key, name in chamber.outputs().items():
        if (write := plant.write_of(name)) and write.safe is not None:
            values[key] = write.safe
        elif write and (key in humidistat_values or key in STOP_KEYS):
            values[key] = humidistat_values.get(key, max(write.min, 0.0))
    return values


def write_stages(values: Mapping[str, float], present: Callable[[str], float | None]) -> tuple[list[str], list[str]]:
    """Splits the keys into two stages, each in the order of writing.

    The first stage has the changes that are safe at once, with the stops first. The second stage must wait for the
    first, and has the switch last.
    """

    def is_safe_move(key: str) -> bool:
        if key in STOP_KEYS and values[key] == 0.0:
            return True
        if key == "enable" or (current := present(key)) is None:
            return False
        return values[key] >= current if key in _SAFER_HIGHER else values[key] <= current

    first = sorted(
        filter(is_safe_move, values), key=lambda key: (key != "enable", key not in STOP_KEYS, key in _SAFER_HIGHER)
    )
    return first, sorted((key for key in values if key not in first), key=lambda key: key == "enable")
