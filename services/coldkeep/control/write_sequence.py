"""The order in which setpoints move, so that every state on the way is as safe as the ends."""

from collections.abc import Callable, Mapping

from coldkeep.control.decision import ControlDecision
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import KEY_OF_SETTING
from coldkeep.plant.schema.plant import Plant

# At 0 these stop their equipment.
HUMIDIFIER_STOP_KEYS = ("enable", "steam_setpoint", "demand")
STOP_KEYS = (*HUMIDIFIER_STOP_KEYS, "reheat")
# Warmer or faster air thins the fog. Everything else is safer when it is lower.
_SAFER_HIGHER = ("air_setpoint", "fan_setpoint")


def decided_values(plant: Plant, chamber: Chamber, decision: ControlDecision) -> dict[str, float]:
    """By the keys of `Chamber.outputs`."""
    values = {} if decision.reheat_pct is None else {"reheat": decision.reheat_pct}
    if decision.settings is None:
        return values
    if not decision.running:
        return values | stopping_values(plant, chamber)
    knobs = decision.settings.knobs._asdict().items()
    return values | {KEY_OF_SETTING[knob]: value for knob, value in knobs if value is not None} | {"enable": 1.0}


def stopping_values(plant: Plant, chamber: Chamber) -> dict[str, float]:
    """Beside a switch, a demand stays as it is, which halves the writes; but not one that a bus timeout waits for."""
    values = {"steam_setpoint": 0.0, "enable": 0.0}
    if (humidifier := chamber.humidifier) is None:
        return values
    demand, setpoint = (plant.write_of(humidifier.point(key)) for key in ("demand", "humidity_setpoint"))
    if demand and (humidifier.bus_timeout or demand.refresh or not humidifier.enable):
        values["demand"] = demand.min
    if setpoint and not humidifier.can_stop:
        values["humidity_setpoint"] = setpoint.min
    return values


def safe_values(plant: Plant, chamber: Chamber, handed_back: Mapping[str, float]) -> dict[str, float]:
    """`handed_back` is what lets a unit with a humidistat of its own go on alone."""
    values = {}
    for key, name in chamber.outputs().items():
        if (write := plant.write_of(name)) and write.safe is not None:
            values[key] = write.safe
        elif write and (key in handed_back or key in STOP_KEYS):
            values[key] = handed_back.get(key, max(write.min, 0.0))
    return values


def write_stages(values: Mapping[str, float], present: Callable[[str], float | None]) -> tuple[list[str], list[str]]:
    """The keys whose move is safe at once, stops first; and those that must wait for these, the switch last."""

    def is_safe_move(key: str) -> bool:
        if key in STOP_KEYS and values[key] == 0.0:
            return True
        if key == "enable" or (now := present(key)) is None:
            return False
        return values[key] >= now if key in _SAFER_HIGHER else values[key] <= now

    first = sorted(
        filter(is_safe_move, values), key=lambda key: (key != "enable", key not in STOP_KEYS, key in _SAFER_HIGHER)
    )
    return first, sorted((key for key in values if key not in first), key=lambda key: key == "enable")
