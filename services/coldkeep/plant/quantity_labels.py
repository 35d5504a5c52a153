"""Display text for a result: its label and unit, from a key such as `water_kg_h`, and its formatted value."""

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


def rows(figures: dict[str, object]) -> list[tuple[str, str, str]]:
    """The label, value and unit of each figure. The "warnings" entry and figures that are None are skipped."""
    labelled = (
        (label_and_unit(key), value) for key, value in figures.items() if key != "warnings" and value is not None
    )
    return [(label, text_of(value), unit) for (label, unit), value in labelled]
