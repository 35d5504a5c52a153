"""Everything that one decision goes by."""

from dataclasses import dataclass

from coldkeep.control import interlocks
from coldkeep.control.interlocks import Hold
from coldkeep.estimate.chamber_state import CHAMBER_C, Unusable, usable
from coldkeep.estimate.estimator import Estimator
from coldkeep.estimate.humidifier_state import PERCENT, HumidifierState
from coldkeep.physics.moist_air import Air


@dataclass(frozen=True)
class Situation:
    """Each optional part is None where it is not wired."""

    air: Air
    humidity_error_pct: float
    humidifier: HumidifierState | None = None
    reheat_pct: float | None = None
    humidifier_hold: Hold | None = None
    heater_hold: Hold | None = None
    coil_c: float | None = None
    """None too while it is bad: the loop can do without the balance."""
    product_c: float | None = None


def observe(estimator: Estimator, *, needs_humidity: bool = True) -> Situation:
    """Raises Unusable. Where humidity is not needed and not known, the air is taken to be saturated."""
    chamber, read, state = estimator.chamber, estimator.read, estimator.state()
    if needs_humidity or state.temperature_c is None or state.humidity_pct is not None:
        air = state.air
    else:
        air = Air.from_humidity(state.temperature_c, 100.0, state.pressure_pa)
    try:
        coil_c = usable(read(chamber.coil_temperature), CHAMBER_C) if chamber.coil_temperature else None
    except Unusable:
        coil_c = None
    reheat = chamber.heater.setpoint if chamber.heater else None
    return Situation(
        air=air,
        humidity_error_pct=estimator.humidity_error_pct(state),
        humidifier=estimator.humidifier_state() if chamber.humidifier else None,
        reheat_pct=usable(read(reheat), PERCENT) if reheat else None,
        humidifier_hold=interlocks.on_humidifier(chamber, read),
        heater_hold=interlocks.on_heater(chamber, read),
        coil_c=coil_c,
        product_c=usable(read(chamber.product_temperature), CHAMBER_C) if chamber.product_temperature else None,
    )
