"""The result of one control cycle, and the sentences that explain it to an operator.

The sentences appear on a room's tile in the console, so keep them short. They must be true in both advise and auto, and
must not read as orders to the operator.
"""

from dataclasses import dataclass

from coldkeep.control.balance import ProcessLine
from coldkeep.control.interlocks import Hold
from coldkeep.physics.output_curve import Limit, Settings

# Why the output differs from the demand. Each sentence follows the amount of water.
_LIMIT_SENTENCES = {
    None: "",
    Limit.FOG: " More water would settle as snow or drops.",
    Limit.FOG_IN_PAN: " More water would form fog above the pan.",
    Limit.HEATERS: " The humidifier's heaters are at their limit.",
    Limit.CAPACITY: " This is the highest output at the present temperature and humidity (not a fault).",
    Limit.CONDENSATION: " More water would form dew on the goods.",
    Limit.PRICE: " For more water, the energy would cost more than the saved goods are worth.",
    Limit.LOWEST_OUTPUT: " This is the lowest output at the present temperature and humidity (not a fault).",
}
# Why the humidifier must not run. Each clause follows a colon, in a decision or in an alarm.
REFUSAL_REASONS = {
    Limit.NO_SAFE_SETTING: "at any setting, its droplets would settle as snow or water",
    Limit.FREEZING: "its water would freeze",
    Limit.CONDENSATION: "its air would form dew on the goods",
    Limit.SATURATION: "the air is too humid for the mist to evaporate",
    Limit.PRICE: "its energy would cost more than the saved goods are worth",
}


@dataclass(frozen=True)
class ControlDecision:
    """The outputs that the supervisor wants in one control cycle, and the reason for them."""

    settings: Settings | None
    """None if the chamber has no humidifier."""
    running: bool
    reheat_pct: float | None
    """None if the chamber has no heater."""
    target_pct: float
    reason: str
    hold: Hold | None = None
    process_line: ProcessLine | None = None
    mean_pct: float | None = None
    """The mean humidity over the last averaging window. None unless sampled control is in use."""
    has_no_effect: bool | None = None
    """Whether the bump tests found that the humidifier has no effect. None where no bump test is made."""


def describe_humidifier(settings: Settings, running: bool, idle_reason: str = "no water is needed") -> str:
    """The sentences that say what the humidifier should do, and what limits it."""
    refusal = REFUSAL_REASONS.get(settings.limit) if settings.limit else None
    if running and settings.is_safe:
        return f"Humidifier output: {settings.water_kg_h:.2f} kg/h.{_LIMIT_SENTENCES[settings.limit]}"
    if running:
        return f"Coldkeep cannot stop the humidifier, so it must be switched off by hand: {refusal}."
    is_refused = not settings.is_safe or settings.limit in (Limit.PRICE, Limit.SATURATION)
    return f"Humidifier off: {refusal if is_refused else idle_reason}."


def describe_heater(reheat_kw: float, is_at_maximum: bool, down_to_pct: float | None = None) -> str:
    """The sentences that say what the heater should do."""
    if reheat_kw <= 0.0:
        return "Reheater off: no drying is needed."
    aim = f" to {down_to_pct:g} %" if down_to_pct else ""
    limit = " This is the reheater's maximum." if is_at_maximum else ""
    return f"Reheater output: {reheat_kw:.1f} kW, to dry the air{aim}.{limit}"


def describe_coil_advice(line: ProcessLine) -> str:
    """Advice on the coil temperature. It starts with a space, because it follows another sentence."""
    if not line.cooler_alone_suffices:
        return f" Reheat is needed at any coil temperature, and least at {line.advised_coil_c:.1f} °C."
    coil = f"{line.advised_coil_c:.1f} °C"
    caveat = f" But at {coil}, the cooling may be too weak." if line.needs_water else ""
    return f" With a coil at {coil}, the room would need no water and no reheat.{caveat}"
