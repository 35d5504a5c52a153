"""The inputs of one control decision, and how they are read from the estimator."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from coldkeep.control import interlocks
from coldkeep.control.interlocks import Hold
from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C, usable_value
from coldkeep.estimate.cooling_cycle import CoolingSignals
from coldkeep.estimate.estimator import Estimator
from coldkeep.estimate.humidifier_state import PERCENT_RANGE, HumidifierState, read_setpoint
from coldkeep.estimate.ventilation import SupplyAir
from coldkeep.ledger.lot_statement import LotStatement
from coldkeep.physics.moist_air import Air

# After a defrost, the coil drips and cools down before its fans start again.
_AFTER_DEFROST_S = 300.0
# This delay stops probe noise at the temperature limit from switching the heater on and off rapidly.
_AFTER_TOO_WARM_S = 900.0
_NO_SIGNALS = CoolingSignals()


@dataclass(frozen=True)
class ControlInputs:
    """The measurements, holds and stock that one decision uses. An optional input is None if it is not configured."""

    air: Air
    humidity_error_pct: float
    humidifier: HumidifierState | None = None
    reheat_pct: float | None = None
    humidifier_hold: Hold | None = None
    heater_hold: Hold | None = None
    coil_c: float | None = None
    """Also None while the reading is bad, because the controller can work without the room balance."""
    product_c: float | None = None
    stock: tuple[LotStatement, ...] = ()
    supply_air: tuple[SupplyAir, ...] = ()
    cooling: CoolingSignals = _NO_SIGNALS
    has_humidity: bool = True
    """Whether the humidity is measured. If not, the humidity of `air` is an assumed value."""
    may_start: bool = True
    """Whether the start limit allows the humidifier to start now."""


class HoldOffDelays(NamedTuple):
    """Off-delay timers: the seconds for which each hold continues after its cause has cleared."""

    defrost_s: float = 0.0
    too_warm_s: float = 0.0


def apply_hold_off_delays(
    inputs: ControlInputs, previous: HoldOffDelays, elapsed_s: float
) -> tuple[ControlInputs, HoldOffDelays]:
    """Advances the off-delay timers. Returns the inputs with the extended holds, and the new timers."""
    is_defrosting, is_too_warm = inputs.humidifier_hold is Hold.DEFROST, inputs.heater_hold is Hold.TOO_WARM
    remaining = HoldOffDelays(
        _AFTER_DEFROST_S if is_defrosting else max(previous.defrost_s - elapsed_s, 0.0),
        _AFTER_TOO_WARM_S if is_too_warm else max(previous.too_warm_s - elapsed_s, 0.0),
    )
    if remaining.defrost_s and not is_defrosting:
        return replace(inputs, humidifier_hold=Hold.AFTER_DEFROST, heater_hold=Hold.AFTER_DEFROST), remaining
    return replace(
        inputs, heater_hold=inputs.heater_hold or Hold.TOO_WARM
    ) if remaining.too_warm_s else inputs, remaining


def read_inputs(estimator: Estimator, *, assumed_pct: float | None = None) -> ControlInputs:
    """Reads a chamber's control inputs. Raises `UnusableInputError` if a required input is not good.

    `assumed_pct` replaces the humidity if the humidity is unknown.
    """
    chamber, read, state = estimator.chamber, estimator.read, estimator.state()
    if assumed_pct is None or state.temperature_c is None or state.humidity_pct is not None:
        air = state.air
    else:
        air = Air.from_humidity(state.temperature_c, assumed_pct, state.pressure_pa)
    cooling = CoolingSignals.of(chamber, read)
    reheat = chamber.heater.setpoint if chamber.heater else None
    stock = estimator.stock
    hold = interlocks.humidifier_hold(chamber, read, is_empty=not stock)
    return ControlInputs(
        air=air,
        stock=stock,
        supply_air=estimator.latest.supply_air or (),
        humidity_error_pct=estimator.humidity_error_pct(state),
        humidifier=estimator.humidifier_state() if chamber.humidifier else None,
        reheat_pct=read_setpoint(estimator.plant, read, reheat, PERCENT_RANGE) if reheat else None,
        humidifier_hold=hold or (Hold.PROBE_TEST if estimator.is_testing_a_probe else None),
        heater_hold=interlocks.heater_hold(chamber, read, is_empty=not stock),
        coil_c=cooling.coil_c,
        product_c=usable_value(read(chamber.product_temperature), CHAMBER_RANGE_C)
        if chamber.product_temperature
        else None,
        cooling=cooling,
        has_humidity=state.humidity_pct is not None,
    )
