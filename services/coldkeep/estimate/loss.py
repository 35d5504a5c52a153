"""How fast a lot is losing water, and its account brought up to date."""

from dataclasses import dataclass, replace

from coldkeep.history.accounts import Account
from coldkeep.physics import pile, shrinkage
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import products
from coldkeep.plant.schema.chambers import Lot

COEFFICIENT_ERROR = 3.0
# In a gap nothing is known: the loss may have been none, or this many times the rate at its ends.
_GAP_ERROR = 2.0
LONGEST_BRIDGE_S = 31 * 86400.0


@dataclass(frozen=True)
class Rate:
    kg_h: float
    low_kg_h: float
    high_kg_h: float
    condensation_kg_h: float
    """Dew or rime. It is reported, and never booked as product."""


def net_loss_kg_h(lot: Lot, lost_kg: float, air: Air, air_speed_m_s: float) -> float:
    """Negative while dew or rime forms."""
    surface, lost_kg_kg = products()[lot.product].surface, lost_kg / lot.mass_kg
    alpha = float(shrinkage.heat_transfer_w_m2_k(air_speed_m_s))
    if lot.airflow_m3_h_t:
        per_kg_s = pile.march(surface, air, lot.airflow_m3_h_t, alpha, lost_kg_kg=lost_kg_kg).loss_kg_kg_s.mean()
    else:
        per_kg_s = shrinkage.surface_balance(
            surface,
            air.temperature_c,
            air.vapour_pressure_pa,
            alpha,
            lost_kg_kg=lost_kg_kg,
            pressure_pa=air.pressure_pa,
        ).loss_kg_kg_s
    return 3600.0 * max(lot.mass_kg - lost_kg, 0.0) * float(per_kg_s)


def loss_rate(lot: Lot, lost_kg: float, air: Air, air_speed_m_s: float, humidity_error_pct: float) -> Rate:
    """The error is in the chamber's own percent, which is over ice below 0 C."""
    error_pa = Air.from_humidity(air.temperature_c, humidity_error_pct).vapour_pressure_pa
    likely, low, high = (
        net_loss_kg_h(
            lot, lost_kg, replace(air, vapour_pressure_pa=max(air.vapour_pressure_pa + off, 0.0)), air_speed_m_s
        )
        for off in (0.0, error_pa, -error_pa)
    )
    return Rate(
        kg_h=max(likely, 0.0),
        low_kg_h=max(low, 0.0) / COEFFICIENT_ERROR,
        high_kg_h=max(high, 0.0) * COEFFICIENT_ERROR,
        condensation_kg_h=max(-likely, 0.0),
    )


def book(account: Account, rate: Rate, now: float, elapsed_s: float, *, is_gap: bool) -> Account:
    """The trapezoid from the last known rate to this one. A gap is bridged the same way, and flagged."""
    booked_s = min(max(elapsed_s, 0.0), LONGEST_BRIDGE_S)
    half_h = booked_s / 7200.0
    left_kg = max(account.mass_kg - account.loss_kg, 0.0)
    loss_kg = min((account.rate_kg_h + rate.kg_h) * half_h, left_kg)
    high_kg = (account.high_kg_h + rate.high_kg_h) * half_h * (_GAP_ERROR if is_gap else 1.0)
    return replace(
        account,
        booked_until=now,
        loss_kg=account.loss_kg + loss_kg,
        low_kg=account.low_kg + (0.0 if is_gap else min((account.low_kg_h + rate.low_kg_h) * half_h, loss_kg)),
        high_kg=max(min(account.high_kg + high_kg, account.mass_kg), account.high_kg),
        rate_kg_h=rate.kg_h,
        low_kg_h=rate.low_kg_h,
        high_kg_h=rate.high_kg_h,
        bridged_kg=account.bridged_kg + (loss_kg if is_gap else 0.0),
        bridged_s=account.bridged_s + (booked_s if is_gap else 0.0),
        unbooked_s=account.unbooked_s + max(elapsed_s - LONGEST_BRIDGE_S, 0.0),
    )
