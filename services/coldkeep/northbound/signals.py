"""What both servers publish. Offsets, names and codes are public: add to them, and never change one."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from coldkeep.control.supervisor import Delivery
from coldkeep.plant.scan import QUALITY_OF_CODE
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status import history_figures
from coldkeep.status.chambers import chamber_names, chamber_summary
from coldkeep.status.site import site_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import ChamberSummary, Problem

SLOT_SIZE = 100
NAMESPACE = "urn:coldkeep"
SignalValues: TypeAlias = dict[str, float | None]

_DELIVERIES = (Delivery.ADVISED, Delivery.CONFIRMED, Delivery.NOT_CONFIRMED, Delivery.MOVING)


@dataclass(frozen=True)
class Signal:
    offset: int
    name: str
    type: Literal["uint16", "float32"]
    meaning: str


def _codes(words: Iterable[str]) -> str:
    return ", ".join(f"{code} {word}" for code, word in enumerate(words))


_HEARTBEAT = Signal(0, "heartbeat", "uint16", "Counts up each second while the scheduler runs; wraps at 30000")
_ALARM_BITS = Signal(2, "alarm_bits", "uint16", f"Bit {_codes(list(Kind)[:16])}")
_MORE_BITS = Signal(8, "more_alarm_bits", "uint16", f"Bit {_codes(list(Kind)[16:])}")
SITE_SIGNALS = (
    _HEARTBEAT,
    Signal(1, "alarm_count", "uint16", "Problems and active alarms in the whole site"),
    _ALARM_BITS,
    _MORE_BITS,
)
CHAMBER_SIGNALS = (
    _HEARTBEAT,
    Signal(1, "alarm_count", "uint16", "Problems and active alarms in this chamber"),
    _ALARM_BITS,
    Signal(3, "quality", "uint16", _codes(QUALITY_OF_CODE)),
    Signal(4, "mode", "uint16", _codes(history_figures.MODES)),
    Signal(5, "fog_verdict", "uint16", _codes(history_figures.VERDICTS)),
    Signal(6, "setpoint_state", "uint16", _codes(_DELIVERIES)),
    Signal(7, "humidifier_on", "uint16", "1 if the supervisor wants it to run"),
    _MORE_BITS,
    Signal(10, "temperature_c", "float32", "Air temperature"),
    Signal(12, "humidity_pct", "float32", "Over ice below 0 C"),
    Signal(14, "target_humidity_pct", "float32", "The target in force"),
    Signal(16, "loss_kg", "float32", "Lost so far by the lots in it"),
    Signal(18, "loss_rate_kg_h", "float32", "The present rate"),
    Signal(20, "fog_diameter_um", "float32", "0 with no fog"),
    Signal(22, "air_setpoint_c", "float32", "Advised for the air heater"),
    Signal(24, "water_setpoint_c", "float32", "Advised for the water heater"),
    Signal(26, "fan_setpoint_pct", "float32", "Advised for the humidifier's fan"),
    Signal(28, "steam_setpoint_pct", "float32", "Advised for a steam humidifier"),
    Signal(30, "reheat_pct", "float32", "Advised for the reheater"),
    Signal(32, "advised_coil_c", "float32", "The coil that would hold the target alone"),
    Signal(34, "demand_pct", "float32", "Advised for a fogger"),
    Signal(36, "humidity_setpoint_pct", "float32", "Advised for a fogger's own humidistat"),
)


def node_name(chamber: str | None, signal: Signal | None = None) -> str:
    """The string identifier of an OPC UA object, or of one of its variables. No chamber means the site."""
    if signal:
        return f"{chamber}.{signal.name}" if chamber else f"site/{signal.name}"
    return f"{chamber}/" if chamber else "site"


def _summary(site_state: SiteState, problems: list[Problem], chamber: str | None = None) -> SignalValues:
    found = {(problem.source, str(problem.kind)) for problem in problems}
    found |= {
        (it.source, it.kind)
        for it in site_state.alarms.open_alarms()
        if it.is_active and chamber in (None, *it.chambers)
    }
    more_bits, bits = divmod(
        sum(1 << bit for bit, kind in enumerate(Kind) if any(it == kind for _, it in found)), 1 << 16
    )
    # It wraps below 32768 for the PLCs that take every register as signed.
    return {
        "heartbeat": site_state.heartbeat % 30000,
        "alarm_count": len(found),
        "alarm_bits": bits,
        "more_alarm_bits": more_bits,
    }


async def site_values(site_state: SiteState, in_chambers: list[Problem] | None = None) -> SignalValues:
    """The chambers' problems are looked for, unless they are given."""
    if in_chambers is None:
        in_chambers = [
            it async for name in chamber_names(site_state) for it in chamber_summary(site_state, name).problems
        ]
    return _summary(site_state, site_view(site_state).problems + in_chambers)


def chamber_values(site_state: SiteState, view: ChamberSummary) -> SignalValues:
    state = _DELIVERIES.index(view.setpoints.state) if view.setpoints else None
    return {
        **_summary(site_state, view.problems, view.name),
        **history_figures.of_chamber(view),
        "setpoint_state": state,
    }
