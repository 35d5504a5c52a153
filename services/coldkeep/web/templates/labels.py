"""The text that the console shows for enumerated values. The API keeps the values themselves."""

_FOG_VERDICTS = {"no-fog": "OK: no fog", "absorbed": "OK: evaporates", "fallout": "settles as snow or water"}
_OUTPUT_LIMITS = {
    "fog": "fog limit",
    "fog-in-pan": "fog over the pan",
    "heaters": "heater range",
    "lowest-output": "minimum output",
    "no-safe-setting": "no safe setting",
}

# A value that is already clear needs no entry. Keep the labels short enough for a phone.
_LABELS = {
    "alarm_kind": {
        "allowance": "permitted weight loss",
        "batch-done": "batch done",
        "batch-late": "batch late",
        "blind": "control input not valid",
        "delivery": "notifications not sent",
        "device": "device fault",
        "door": "door left open",
        "drain": "drain blocked or not measured",
        "efficiency": "low efficiency",
        "fallout": "fog settles as snow or water",
        "gateway": "gateway fault",
        "history-damaged": "history file damaged",
        "history-size": "history nearly full",
        "humidifier-input": "humidifier input not valid",
        "influxdb-away": "InfluxDB unreachable",
        "influxdb-refuses": "InfluxDB refuses access",
        "limit": "outside limit",
        "lines-refused": "InfluxDB refused some data",
        "low-water": "low water",
        "no-effect": "humidifier has no effect",
        "no-safe-setting": "no safe humidifier setting",
        "no-state": "no valid air reading",
        "probe": "probe fault",
        "probes-disagree": "probes disagree",
        "product-range": "too warm or cold for the weight loss calculation",
        "short-cycling": "compressor short-cycling",
        "storage": "data storage fault",
        "stuck": "probe stuck",
        "trial": "trial ended early",
        "write": "setpoint not applied",
    },
    "calculator_result": _FOG_VERDICTS | _OUTPUT_LIMITS,
    "comparison": {"control": "Auto or own control", "target": "Two targets", "setting": "Two values of a setting"},
    "date_order": {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
    "decimal_mark": {"point": "Point (1.5)", "comma": "Comma (1,5)"},
    "fog_verdict": _FOG_VERDICTS,
    "packaging": {
        "perforated-liner": "perforated-liner (plastic bag with holes)",
        "polyethylene": "polyethylene (plastic film)",
        "stockinet": "stockinet (cloth wrap)",
    },
    "setpoint_state": {
        "advised": "advice only, not sent",
        "confirmed": "setpoints accepted by the device",
        "not-confirmed": "setpoints not confirmed by the device",
        "moving": "still adjusting",
    },
    "shape": {
        "slab": "slab (flat plate, such as a side of beef)",
        "cylinder": "cylinder (such as a sausage)",
        "sphere": "sphere (ball, such as an apple)",
        "brick": "brick (block, such as a carton)",
    },
    "trial_state": {"stopped": "stopped early", "aborted": "ended by a limit or a fault"},
    "write_outcome": {
        "confirmed": "accepted by the device",
        "intended": "started, no result yet",
        "not-confirmed": "not confirmed",
        "sent": "sent, but cannot be checked",
    },
}


def plain_label(value: str, group: str) -> str:
    """Returns the label of a value in a group such as "alarm_kind", or the value itself if it has no label."""
    return _LABELS[group].get(value, value)
