"""The table of defaults for every alarm kind: priority, delays, meaning and advice."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from coldkeep.alarms.manager import AlarmCondition
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.alarms import Kind, Priority
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.errors import InputError

HIGH, MEDIUM, LOW = Priority
MINUTE_S, HOUR_S = 60.0, 3600.0
# Default delays shorter than this are in real seconds. They wait for the network, which the demo's fast clock does not
# speed up.
PROCESS_DELAY_S = 5 * MINUTE_S


class KindDefaults(NamedTuple):
    """The default settings and texts of one alarm kind.

    `meaning` appears in the manual's table of alarms. `advice` tells the technician what to check.
    """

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
    Kind.TEMPERATURE: KindDefaults("chamber", HIGH, 30 * MINUTE_S,
        "The air is too warm or too cold",
        "Check the door, the compressor and the cooler fans. Look for ice on the coil.",
        off_delay_s=5 * MINUTE_S),
    Kind.HUMIDITY: KindDefaults("chamber", MEDIUM, 2 * HOUR_S,
        "The air is too dry or too humid",
        "Check the humidifier, the coil temperature and the door seals. Compare the reading with a second probe.",
        off_delay_s=10 * MINUTE_S),
    Kind.DOOR: KindDefaults("chamber", MEDIUM, 30 * MINUTE_S,
        "The door has been left open",
        "Close the door. If the door is already closed, check the door switch."),
    # After its output is reduced, a pan humidifier stays above the limit for some minutes while its water cools.
    Kind.FALLOUT: KindDefaults("chamber", MEDIUM, 15 * MINUTE_S,
        "The fog droplets are larger than the limit",
        "Look for snow or water on the floor. Check that the humidifier's heaters follow their setpoints."),
    Kind.NO_EFFECT: KindDefaults("chamber", MEDIUM, 3 * HOUR_S,
        "The humidifier runs, but the humidity stays 3 %RH below the target",
        "Check the humidifier's water, heaters, fan and outlet. "
        "If they all work, the humidifier is too small for the target.",
        off_delay_s=10 * MINUTE_S),
    Kind.LOW_WATER: KindDefaults("chamber", MEDIUM, 15 * MINUTE_S,
        "The water level in the humidifier is low",
        "Check the water supply, the float valve and the pipe's trace heating."),
    Kind.NO_SAFE_SETTING: KindDefaults("chamber", LOW, 10 * MINUTE_S,
        "The humidifier cannot run without freezing or causing fallout",
        "Check the room temperature. Check the humidifier's setting ranges in the plant file."),
    Kind.ALLOWANCE: KindDefaults("chamber", LOW, 6 * HOUR_S,
        "A lot exceeds its weight loss allowance, or is likely to exceed it",
        "Weigh the lot to confirm the loss. Then raise the humidity, wrap the lot, or ship it earlier.",
        off_delay_s=6 * HOUR_S),
    Kind.PRODUCT_RANGE: KindDefaults("chamber", LOW, HOUR_S,
        "The air temperature is outside the range in which a product's loss figures are valid",
        "Check that each lot is booked with the correct product and in the correct chamber."),
    Kind.NO_STATE: KindDefaults("chamber", HIGH, 15.0,
        "There is no usable temperature or humidity reading",
        "Check the probes and their cables. Until they work, measure the room temperature by hand."),
    Kind.PROBE: KindDefaults("chamber", LOW, 60.0,
        "Some probes are faulty and are not used",
        "Check these probes and their cables."),
    Kind.PROBES_DISAGREE: KindDefaults("chamber", LOW, HOUR_S,
        "The probes differ by more than 4 K or 10 %RH",
        "Compare the probes with a hand-held probe. Look for ice or dirt on them.",
        off_delay_s=10 * MINUTE_S),
    Kind.STUCK: KindDefaults("probe", MEDIUM, 12 * HOUR_S,
        "A chamber's probe keeps giving exactly the same value",
        "Warm the probe in your hand and check that the reading changes. A gateway may be repeating an old value."),
    Kind.HUMIDIFIER_INPUT: KindDefaults("chamber", MEDIUM, 30.0,
        "A sensor of the humidifier has no valid reading",
        "Check the sensor and its input on the PLC."),
    Kind.BLIND: KindDefaults("chamber", MEDIUM, 0.0,
        "Control has stopped, because an interlock or another input has no valid reading",
        "Check this input. Control restarts automatically when the input works again."),
    Kind.WRITE: KindDefaults("chamber", MEDIUM, 30.0,
        "A setpoint has not been applied",
        "Check that the device answers, is in remote control and accepts the value. "
        "Check that no other system writes this setpoint."),
    Kind.BATCH_DONE: KindDefaults("batch", LOW, 0.0,
        "The batch has reached its target temperature",
        "Check the core temperature with a hand-held probe. Then unload the batch."),
    Kind.BATCH_LATE: KindDefaults("batch", MEDIUM, 15 * MINUTE_S,
        "The batch will not finish by its due time",
        "Check the air temperature and the fans. Look for ice on the coil. "
        "Check that air can flow between the pieces.",
        off_delay_s=30 * MINUTE_S),
    Kind.SHORT_CYCLING: KindDefaults("unit", MEDIUM, 30 * MINUTE_S,
        "The compressor starts too often",
        "Check the thermostat differential, the pressure switches and the refrigerant charge.",
        off_delay_s=30 * MINUTE_S),
    Kind.EFFICIENCY: KindDefaults("unit", LOW, 24 * HOUR_S,
        "The COP or the capacity is far below the unit's baseline",
        "Check the condenser and the refrigerant charge. Look for ice on the coil. "
        "Warm goods or a leaking door can also cause this alarm.",
        off_delay_s=12 * HOUR_S),
    Kind.DRAIN: KindDefaults("chamber", MEDIUM, HOUR_S,
        "The evaporator's drain has given far too little water for a day, or its meter counts nothing",
        "Check the drip tray, the drain pipe and its heater for ice and dirt. Check that the coil defrosts. "
        "Then check the meter."),
    Kind.TRIAL: KindDefaults("chamber", LOW, 0.0,
        "A limit or a fault has ended a trial early",
        "Check the air and the trial's setting. The page of the trial gives the reason and any result."),
    Kind.FOULING: KindDefaults("exchanger", LOW, 12 * HOUR_S,
        "The exchanger recovers much less heat than when it was clean",
        "Check the filters, the tubes and the bypass damper. Check that the two airflows are equal.",
        off_delay_s=3 * HOUR_S),
    Kind.FROST: KindDefaults("exchanger", LOW, HOUR_S,
        "Condensate freezes on the exchanger's tubes",
        "Preheat the outdoor air, or send part of it through the bypass. Check the drain.",
        off_delay_s=24 * HOUR_S),
    Kind.DEVICE: KindDefaults("device", MEDIUM, 15.0,
        "The device gives no good values",
        "Check the device's power supply, cable and address."),
    Kind.GATEWAY: KindDefaults("gateway", MEDIUM, 15.0,
        "No device on one serial line, host or network gives good values",
        "Check the parts that these devices share: "
        "the gateway or adapter, its power supply and cable, and the network switch."),
    Kind.LIMIT: KindDefaults("limit", MEDIUM, 60.0,
        "A point is outside one of your `limits`",
        "Check the equipment that this point measures."),
    Kind.DELIVERY: KindDefaults("channel", MEDIUM, 30.0,
        "Notifications cannot be sent",
        'Run "coldkeep notify-test". Until the channel works, watch the console for alarms.'),
    Kind.STORAGE: KindDefaults("history", HIGH, 0.0,
        "The data folder cannot be written",
        "Check that the disk is not full or read-only."),
    Kind.HISTORY_SIZE: KindDefaults("history", MEDIUM, 0.0,
        "The history is near its size limit, or will soon fill the disk",
        "Check the free disk space. Check history.max_size and the retention in the plant file."),
    Kind.HISTORY_DAMAGED: KindDefaults("history", MEDIUM, 0.0,
        "A history file was damaged and has been replaced",
        "Check the disk and its power supply."),
    Kind.INFLUXDB_AWAY: KindDefaults("history", LOW, 30.0,
        "InfluxDB cannot be reached, and a backlog is growing",
        "Check the InfluxDB server and the network. Coldkeep sends the waiting data when the server works again."),
    Kind.INFLUXDB_REFUSES: KindDefaults("history", MEDIUM, 0.0,
        "InfluxDB refuses the login, database or address",
        "Check history.influxdb in the plant file."),
    Kind.LINES_REFUSED: KindDefaults("history", LOW, 0.0,
        "InfluxDB has refused some lines",
        "Look for another program that writes the same measurements."),
}
# fmt: on


def placeholder_condition(plant: Plant, source: str, kind: Kind) -> AlarmCondition:
    """Returns a condition for an alarm that has not occurred, so that it can be taken out of service in advance.

    Raises InputError if the source cannot have an alarm of this kind.
    """
    defaults, valid_sources = KIND_DEFAULTS[kind], _sources(plant, KIND_DEFAULTS[kind].source_type)
    if source not in valid_sources:
        raise InputError(
            f'"{source}" cannot have a {kind} alarm. This alarm needs a source of the type "{defaults.source_type}". '
            f"{suggestion(source, valid_sources)}"
        )
    chambers = (source,) if defaults.source_type == "chamber" else ()
    return AlarmCondition(
        source,
        kind,
        defaults.priority,
        f"The {kind} alarm of {source} was taken out of service. There was no such alarm at that time.",
        0.0,
        advice=defaults.advice,
        chambers=chambers,
    )


def _sources(plant: Plant, source_type: str) -> Collection[str]:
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
    return sources[source_type]
