"""The signals that both northbound servers publish, and the calculation of their values.

Offsets, names and codes are public. Add new ones, but never change an existing one.
"""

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

_SETPOINT_STATES = (Delivery.ADVISED, Delivery.CONFIRMED, Delivery.NOT_CONFIRMED, Delivery.MOVING)


@dataclass(frozen=True)
class Signal:
    """One published value: its register offset within a Modbus slot, its name, its type and its description."""

    offset: int
    name: str
    type: Literal["uint16", "float32"]
    meaning: str


def _describe_codes(labels: Iterable[str]) -> str:
    return ", ".join(f"{code} {label}" for code, label in enumerate(labels))


_HEARTBEAT = Signal(0, "heartbeat", "uint16", "Counts up each second while the scheduler runs; wraps at 30000")
_ALARM_BITS = Signal(2, "alarm_bits", "uint16", f"Bit {_describe_codes(list(Kind)[:16])}")
_MORE_BITS = Signal(8, "more_alarm_bits", "uint16", f"Bit {_describe_codes(list(Kind)[16:32])}")
_THIRD_BITS = Signal(9, "third_alarm_bits", "uint16", f"Bit {_describe_codes(list(Kind)[32:])}")
SITE_SIGNALS = (
    _HEARTBEAT,
    Signal(1, "alarm_count", "uint16", "Number of problems and active alarms in the whole site"),
    _ALARM_BITS,
    _MORE_BITS,
    _THIRD_BITS,
)
CHAMBER_SIGNALS = (
    _HEARTBEAT,
    Signal(1, "alarm_count", "uint16", "Number of problems and active alarms in this chamber"),
    _ALARM_BITS,
    Signal(3, "quality", "uint16", _describe_codes(QUALITY_OF_CODE)),
    Signal(4, "mode", "uint16", _describe_codes(history_figures.MODES)),
    Signal(5, "fog_verdict", "uint16", _describe_codes(history_figures.VERDICTS)),
    Signal(6, "setpoint_state", "uint16", _describe_codes(_SETPOINT_STATES)),
    Signal(7, "humidifier_on", "uint16", "1 if the humidifier should run"),
    _MORE_BITS,
    _THIRD_BITS,
    Signal(10, "temperature_c", "float32", "Air temperature"),
    Signal(12, "humidity_pct", "float32", "Relative humidity (over ice below 0 C)"),
    Signal(14, "target_humidity_pct", "float32", "Humidity target in use"),
    Signal(16, "loss_kg", "float32", "Weight loss so far of the lots in this chamber"),
    Signal(18, "loss_rate_kg_h", "float32", "Current rate of weight loss"),
    Signal(20, "fog_diameter_um", "float32", "Droplet diameter; 0 with no fog"),
    Signal(22, "air_setpoint_c", "float32", "Advised setpoint of the air heater"),
    Signal(24, "water_setpoint_c", "float32", "Advised setpoint of the water heater"),
    Signal(26, "fan_setpoint_pct", "float32", "Advised setpoint of the humidifier's fan"),
    Signal(28, "steam_setpoint_pct", "float32", "Advised output of a steam humidifier"),
    Signal(30, "reheat_pct", "float32", "Advised output of the reheater"),
    Signal(32, "advised_coil_c", "float32", "Coil temperature at which the cooler alone would hold the target"),
    Signal(34, "demand_pct", "float32", "Advised output of a fogger"),
    Signal(36, "humidity_setpoint_pct", "float32", "Advised setpoint of a fogger's built-in humidistat"),
)


def node_name(chamber: str | None, signal: Signal | None = None) -> str:
    """Returns the string identifier of an OPC UA object or of one of its variables. No chamber means the site."""
    if signal:
        return f"{chamber}.{signal.name}" if chamber else f"site/{signal.name}"
    return f"{chamber}/" if chamber else "site"


def _common_values(site_state: SiteState, problems: list[Problem], chamber: str | None = None) -> SignalValues:
    """Returns the heartbeat and the alarm signals of one chamber, or of the whole site."""
    active = {(problem.source, str(problem.kind)) for problem in problems}
    active |= {
        (alarm.source, alarm.kind)
        for alarm in site_state.alarms.open_alarms()
        if alarm.is_active and chamber in (None, *alarm.chambers)
    }
    mask = sum(1 << bit for bit, kind in enumerate(Kind) if any(each == kind for _, each in active))
    # The heartbeat wraps below 32768, because some PLCs read every register as signed.
    return {
        "heartbeat": site_state.heartbeat % 30000,
        "alarm_count": len(active),
        "alarm_bits": mask & 0xFFFF,
        "more_alarm_bits": mask >> 16 & 0xFFFF,
        "third_alarm_bits": mask >> 32,
    }


async def site_values(site_state: SiteState, chamber_problems: list[Problem] | None = None) -> SignalValues:
    """Returns the values of `SITE_SIGNALS`. Pass `chamber_problems`, if known, to avoid calculating them again."""
    if chamber_problems is None:
        chamber_problems = [
            problem
            async for name in chamber_names(site_state)
            for problem in chamber_summary(site_state, name).problems
        ]
    return _common_values(site_state, site_view(site_state).problems + chamber_problems)


def chamber_values(site_state: SiteState, view: ChamberSummary) -> SignalValues:
    """Returns the values of `CHAMBER_SIGNALS`, by name."""
    state = _SETPOINT_STATES.index(view.setpoints.state) if view.setpoints else None
    return {
        **_common_values(site_state, view.problems, view.name),
        **history_figures.of_chamber(view),
        "setpoint_state": state,
    }
