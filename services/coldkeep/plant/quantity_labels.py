"""Display text for a result: its label and unit, from a key such as `water_kg_h`, and its formatted value."""

from collections.abc import Mapping

# Units by key suffix. The first match is used, so a longer suffix (kg_h) must come before its own ending (h).
_UNITS = {
    "w_m2_k": "W/(m² K)",
    "kwh_kg": "kWh/kg",
    "kj_kg": "kJ/kg",
    "m2_kg": "m²/kg",
    "kg_m3": "kg/m³",
    "g_kg": "g/kg",
    "kg_h": "kg/h",
    "m3_h": "m³/h",
    "m_s": "m/s",
    "kwh": "kWh",
    "pct": "%",
    "kw": "kW",
    "kg": "kg",
    "pa": "Pa",
    "um": "µm",
    "mm": "mm",
    "m2": "m²",
    "m": "m",
    "c": "°C",
    "h": "h",
    "s": "s",
    "t": "t",
}


def label_and_unit(key: str) -> tuple[str, str]:
    """Split a key into a label and a unit: `water_kg_h` gives "Water" and "kg/h"."""
    suffix = next((suffix for suffix in _UNITS if key.endswith(f"_{suffix}")), None)
    return key.removesuffix(f"_{suffix}").replace("_", " ").capitalize(), _UNITS.get(suffix or "", "")


def text_of(value: object) -> str:
    """Format a value for display. A bool becomes "yes" or "no", and a list becomes a range: "1 to 2"."""
    if isinstance(value, float):
        return f"{value:z.4g}" if abs(value) < 1000 else f"{value:.0f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " to ".join(map(text_of, value)) if isinstance(value, list) else str(value)


def exact_duration(seconds: float) -> str:
    """Format a duration to the nearest second, such as "1 h 5 min 30 s"."""
    minutes, rest = divmod(round(seconds), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0 s"


def hours_and_minutes(seconds: float) -> str:
    """Format a duration to the nearest minute, such as "8 h 36 min". Less than a minute is given in seconds."""
    if seconds < 59.5:
        return f"{seconds:z.0f} s"
    return exact_duration(60.0 * round(seconds / 60.0))


def rows(figures: dict[str, object], labels: Mapping[str, str] | None = None) -> list[tuple[str, str, str]]:
    """The label, value and unit of each figure. The "warnings" entry and figures that are None are skipped.

    The figures in `labels` come first, in that order. Any other figure gets a label from its key.
    """
    labels, result = labels or {}, []
    for key in {**labels, **figures}:
        if key == "warnings" or (value := figures.get(key)) is None:
            continue
        label, unit = label_and_unit(key)
        if isinstance(value, float) and unit == "h":
            value, unit = hours_and_minutes(3600.0 * value), ""
        elif isinstance(value, float) and abs(value) >= 1.0:
            value = round(value, 2)  # In many countries, 5.072 would be read as five thousand.
        result.append((labels.get(key, label), text_of(value), unit))
    return result
