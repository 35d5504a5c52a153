"""For each kind of alarm: how urgent it is, how long its cause must last, and what to check."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from coldkeep.alarms.manager import AlarmCondition
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.alarms import Kind, Priority
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.errors import InputError

HIGH, MEDIUM, LOW = Priority
MINUTE_S, HOUR_S = 60.0, 3600.0
# Shorter delays allow for networks, which the demo's fast clock does not hurry: they are in real seconds.
PROCESS_DELAY_S = 5 * MINUTE_S


class KindDefaults(NamedTuple):
    source_type: Literal[
        "chamber", "probe", "device", "gateway", "history", "limit", "channel", "batch", "unit", "exchanger"
    ]
    priority: Priority
    delay_s: float
    meaning: str
    advice: str
    off_delay_s: float = 5.0


# fmt: off
KIND_DEFAULTS = {
    Kind.TEMPERATURE: KindDefaults("chamber", HIGH, 30 * MINUTE_S, "Its air is too warm or too cold",
        "Check the door, the compressor, the cooler's fans and the ice on its coil.", 5 * MINUTE_S),
    Kind.HUMIDITY: KindDefaults("chamber", MEDIUM, 2 * HOUR_S, "Its air is too dry or too wet",
        "Check the humidifier, the coil's temperature and the door's seals, and compare with a second probe.",
        10 * MINUTE_S),
    Kind.DOOR: KindDefaults("chamber", MEDIUM, 30 * MINUTE_S, "Its door is left open",
        "Close the door. If it is closed, check its switch."),
    # A pan that is turned down stays over the limit for some minutes, while its water cools.
    Kind.FALLOUT: KindDefaults("chamber", MEDIUM, 15 * MINUTE_S, "Its fog is over the droplet limit",
        "Look for snow or wet on the floor. Check that the humidifier's heaters follow their setpoints."),
    Kind.NO_EFFECT: KindDefaults("chamber", MEDIUM, 3 * HOUR_S, "Its humidifier runs, and the air stays 3 % under the target",
        "Check the humidifier's water, heaters, fan and outlet. If all work, it is too small for the target.",
        10 * MINUTE_S),
    Kind.LOW_WATER: KindDefaults("chamber", MEDIUM, 15 * MINUTE_S, "Its humidifier is short of water",
        "Check the water supply, the float valve and the pipe's trace heating."),
    Kind.NO_SAFE_SETTING: KindDefaults("chamber", LOW, 10 * MINUTE_S, "Its humidifier would freeze, or make fallout",
        "Check the room's temperature, and the humidifier's ranges in the plant file."),
    Kind.ALLOWANCE: KindDefaults("chamber", LOW, 6 * HOUR_S, "A lot is heading past its allowance",
        "Weigh the lot to be sure. Then raise the humidity, wrap it, or send it out sooner.", 6 * HOUR_S),
    Kind.PRODUCT_RANGE: KindDefaults("chamber", LOW, HOUR_S, "Its air is outside the range of a product's figures",
        "Check that the lots are booked as the right product, and in the right chamber."),
    Kind.NO_STATE: KindDefaults("chamber", HIGH, 15.0, "It has no usable temperature or humidity",
        "Check the probes and their cables, and read the room's temperature by hand meanwhile."),
    Kind.PROBE: KindDefaults("chamber", LOW, 60.0, "Some of its probes are left out", "Check those probes and their cables."),
    Kind.PROBES_DISAGREE: KindDefaults("chamber", LOW, HOUR_S, "Its probes are over 4 K or 10 % apart",
        "Compare them with a hand probe, and look for ice or dirt on them.", 10 * MINUTE_S),
    Kind.STUCK: KindDefaults("probe", MEDIUM, 12 * HOUR_S, "A chamber's probe gives exactly the same value",
        "Hold the probe in your hand, and see whether it moves. A gateway may be serving an old value."),
    Kind.HUMIDIFIER_INPUT: KindDefaults("chamber", MEDIUM, 30.0, "A point of its humidifier is not good",
        "Check that sensor and its input on the PLC."),
    Kind.BLIND: KindDefaults("chamber", MEDIUM, 0.0, "Control has stopped, as an interlock or another input is not good",
        "Check that input. Control starts again by itself."),
    Kind.WRITE: KindDefaults("chamber", MEDIUM, 30.0, "A setpoint is not in place",
        "Check that the PLC is in remote control and accepts the value, and that nothing else writes it."),
    Kind.BATCH_DONE: KindDefaults("batch", LOW, 0.0, "It has reached its target",
        "Check the core with a hand probe, and unload it."),
    Kind.BATCH_LATE: KindDefaults("batch", MEDIUM, 15 * MINUTE_S, "It will not be done when it is due",
        "Check the room's air, its fans, the ice on its coil, and that air gets between the pieces.", 30 * MINUTE_S),
    Kind.SHORT_CYCLING: KindDefaults("unit", MEDIUM, 30 * MINUTE_S, "Its compressor starts too often",
        "Check the thermostat's differential, the pressure switches and the charge.", 30 * MINUTE_S),
    Kind.EFFICIENCY: KindDefaults("unit", LOW, 24 * HOUR_S, "Its COP or capacity is well under its own baseline",
        "Check the condenser, the charge and the ice on the coil. Warm goods, or a leaking door, look the same.",
        12 * HOUR_S),
    Kind.FOULING: KindDefaults("exchanger", LOW, 12 * HOUR_S, "It recovers much less than when it was clean",
        "Check its filters, tubes and bypass damper, and that the two airflows are equal.", 3 * HOUR_S),
    Kind.FROST: KindDefaults("exchanger", LOW, HOUR_S, "Its condensate freezes on the tubes",
        "Preheat the outdoor air, or bypass some of it, and check the drain.", 24 * HOUR_S),
    Kind.DEVICE: KindDefaults("device", MEDIUM, 15.0, "It gives no good values",
        "Check its power, its cable and its address."),
    Kind.GATEWAY: KindDefaults("gateway", MEDIUM, 15.0, "All the devices on one line, host or network give none",
        "Check what they share: the gateway or adapter, its power and its cable, and the switch."),
    Kind.LIMIT: KindDefaults("limit", MEDIUM, 60.0, "A point is beyond one of your `limits`",
        "Check the equipment that this point measures."),
    Kind.DELIVERY: KindDefaults("channel", MEDIUM, 30.0, "Notifications cannot be sent",
        'Run "coldkeep notify-test", and watch the console meanwhile.'),
    Kind.STORAGE: KindDefaults("history", HIGH, 0.0, "The data folder cannot be written",
        "Check that the disk is not full or read-only."),
    Kind.HISTORY_SIZE: KindDefaults("history", MEDIUM, 0.0, "The history is near its cap, or near filling the disk",
        "Check the free space, history.max_size and the retention."),
    Kind.HISTORY_DAMAGED: KindDefaults("history", MEDIUM, 0.0, "A damaged history file has been set aside",
        "Check the disk and its power supply."),
    Kind.INFLUXDB_AWAY: KindDefaults("history", LOW, 30.0, "InfluxDB cannot be reached, and a backlog is growing",
        "Check that server and the network. The backlog is sent when it is back."),
    Kind.INFLUXDB_REFUSES: KindDefaults("history", MEDIUM, 0.0, "InfluxDB refuses the login, database or address",
        "Check history.influxdb in the plant file."),
    Kind.LINES_REFUSED: KindDefaults("history", LOW, 0.0, "InfluxDB has refused some lines",
        "Look for another program that writes the same measurements."),
}
# fmt: on


def placeholder_condition(plant: Plant, source: str, kind: Kind) -> AlarmCondition:
    """Raises InputError if that source cannot have such an alarm."""
    rule, known = KIND_DEFAULTS[kind], _sources(plant, KIND_DEFAULTS[kind].source_type)
    if source not in known:
        raise InputError(
            f'"{source}" cannot have a {kind} alarm, which is of a {rule.source_type}. {suggestion(source, known)}'
        )
    chambers = (source,) if rule.source_type == "chamber" else ()
    return AlarmCondition(
        source, kind, rule.priority, "It has not been raised.", 0.0, advice=rule.advice, chambers=chambers
    )


def _sources(plant: Plant, of: str) -> Collection[str]:
    sources: dict[str, Collection[str]] = {
        "chamber": plant.chambers,
        "probe": [point for each in plant.chambers.values() for point in (*each.temperature, *each.humidity)],
        "device": plant.devices,
        "gateway": {part for device in plant.devices.values() for part in device.path},
        "history": ["history"],
        "batch": (),
        "unit": plant.refrigeration,
        "exchanger": plant.exchangers,
        "limit": plant.limits,
        "channel": getattr(plant.notifications, "channels", ()),
    }
    return sources[of]
