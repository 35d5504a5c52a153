"""The result of one control cycle, and the sentences that explain it to an operator.

The sentences appear on a room's tile in the console, so keep them short.
"""

from dataclasses import dataclass

from coldkeep.control.balance import ProcessLine
from coldkeep.control.interlocks import Hold
from coldkeep.physics.output_curve import Limit, Settings

# Why the output differs from the demand. Each sentence follows the amount of water.
_LIMIT_SENTENCES = {
    None: "",
    Limit.FOG: " The air cannot absorb more without fallout.",
    Limit.FOG_IN_PAN: " More would form fog above the pan.",
    Limit.HEATERS: " The humidifier's heaters are at their limit.",
    Limit.CAPACITY: " This is the humidifier's maximum.",
    Limit.CONDENSATION: " More would form dew on the goods.",
    Limit.PRICE: " More water would cost more than it saves.",
    Limit.LOWEST_OUTPUT: " This is the humidifier's minimum.",
}
# Why the humidifier must not run. Each clause follows a colon, in a decision or in an alarm.
REFUSAL_REASONS = {
    Limit.NO_SAFE_SETTING: "its droplets would be too large at any setting and cause fallout",
    Limit.FREEZING: "its water would freeze",
    Limit.CONDENSATION: "its air would form dew on the goods",
    Limit.SATURATION: "the air is too humid for the mist to evaporate",
    Limit.PRICE: "its energy would cost more than the product that it saves",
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
        return f"Add {settings.water_kg_h:.2f} kg/h of water.{_LIMIT_SENTENCES[settings.limit]}"
    if running:
        return f"Switch the humidifier off by hand: {refusal}."
    is_refused = not settings.is_safe or settings.limit in (Limit.PRICE, Limit.SATURATION)
    return f"Humidifier off: {refusal if is_refused else idle_reason}."


def describe_heater(reheat_kw: float, is_at_maximum: bool, down_to_pct: float | None = None) -> str:
    """The sentences that say what the heater should do."""
    if reheat_kw <= 0.0:
        return "Heater off: no drying is needed."
    aim = f" to {down_to_pct:g} %" if down_to_pct else ""
    limit = " This is the heater's maximum." if is_at_maximum else ""
    return f"Reheat with {reheat_kw:.1f} kW to dry the air{aim}.{limit}"


def describe_coil_advice(line: ProcessLine) -> str:
    """Advice on the coil temperature. It starts with a space, because it follows another sentence."""
    if not line.cooler_alone_suffices:
        return f" No coil alone can dry the air enough. A coil at {line.advised_coil_c:.1f} °C needs the least reheat."
    return f" A coil at {line.advised_coil_c:.1f} °C alone would keep the target."
