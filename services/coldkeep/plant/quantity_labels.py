"""A figure's label and unit, from a key such as water_kg_h, and its value as a person reads it."""

# The longest ending comes before any that it ends in.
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
    ending = next((ending for ending in _UNITS if key.endswith(f"_{ending}")), None)
    return key.removesuffix(f"_{ending}").replace("_", " ").capitalize(), _UNITS.get(ending or "", "")


def text_of(value: object) -> str:
    if isinstance(value, float):
        return f"{value:z.4g}" if abs(value) < 1000 else f"{value:.0f}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " to ".join(map(text_of, value)) if isinstance(value, list) else str(value)


def rows(figures: dict[str, object]) -> list[tuple[str, str, str]]:
    """Label, value and unit of all that has a value."""
    named = ((label_and_unit(key), value) for key, value in figures.items() if key != "warnings" and value is not None)
    return [(label, text_of(value), unit) for (label, unit), value in named]
