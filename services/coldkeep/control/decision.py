"""What the supervisor wants, and the sentence that tells an operator why."""

from dataclasses import dataclass

from coldkeep.control.balance import ProcessLine
from coldkeep.control.interlocks import Hold
from coldkeep.physics.output_curve import Limit, Settings

_LIMITS = {
    None: "",
    Limit.FOG: ", the most that the air takes up, as more would fall out",
    Limit.FOG_IN_PAN: ", the most before fog forms over the pan",
    Limit.HEATERS: ", the most that the heaters' range allows",
    Limit.CAPACITY: ", all that the humidifier can give",
    Limit.CONDENSATION: ", the most that leaves no dew on the goods",
    Limit.PRICE: ", as more would cost more than it saves",
    Limit.LOWEST_OUTPUT: ", the least that the humidifier gives while it runs",
}
REFUSAL_REASONS = {
    Limit.NO_SAFE_SETTING: "at any setting its droplets would be too large, and would fall out",
    Limit.FREEZING: "its water would freeze",
    Limit.CONDENSATION: "its air would leave dew on the goods",
    Limit.SATURATION: "the air is too wet for its mist to evaporate",
    Limit.PRICE: "its energy would cost more than the product that it saves",
}


@dataclass(frozen=True)
class ControlDecision:
    settings: Settings | None
    """None with no humidifier."""
    running: bool
    reheat_pct: float | None
    """None with no heater."""
    target_pct: float
    reason: str
    hold: Hold | None = None
    process_line: ProcessLine | None = None
    mean_pct: float | None = None
    """Over the last cycle, where that is what the loop follows."""
    has_no_effect: bool | None = None
    """Whether pausing the humidifier has made no difference. None where that is not tried."""


def describe_humidifier(settings: Settings, running: bool, idle: str = "no water is needed") -> str:
    refusal = REFUSAL_REASONS.get(settings.limit) if settings.limit else None
    if running and settings.is_safe:
        return f"add {settings.water_kg_h:.2f} kg of water an hour{_LIMITS[settings.limit]}"
    if running:
        return f"switch the humidifier off by hand, because {refusal}"
    is_refused = not settings.is_safe or settings.limit in (Limit.PRICE, Limit.SATURATION)
    return f"humidifier off, because {refusal if is_refused else idle}"


def describe_heater(reheat_kw: float, is_at_most: bool, down_to_pct: float | None = None) -> str:
    if reheat_kw <= 0.0:
        return "heater off, because no drying is needed"
    aim = f" to {down_to_pct:g} %" if down_to_pct else ""
    return (
        f"reheat with {reheat_kw:.1f} kW to dry the air{aim}{', the most that the heater gives' if is_at_most else ''}"
    )


def describe_coil_advice(line: ProcessLine) -> str:
    if not line.cooler_alone_suffices:
        return f"; no coil can dry it enough alone, and one at {line.advised_coil_c:.1f} °C needs least heat"
    return f"; a coil at {line.advised_coil_c:.1f} °C would hold the target alone"
