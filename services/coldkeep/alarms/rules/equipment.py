"""Alarm rules for refrigeration units (short cycling, loss of efficiency) and heat exchangers (fouling, frost)."""

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.equipment.monitor import ExchangerState
from coldkeep.equipment.refrigeration_unit import UnitMonitor
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.equipment import RecoveryExchanger
from coldkeep.plant.schema.plant import Site
from coldkeep.status.site_state import SiteState

_DEADBAND_FRACTION = 0.25


def check(conditions: Conditions, site_state: SiteState) -> None:
    """Adds the conditions of all refrigeration units and heat-recovery exchangers."""
    for name, unit in site_state.equipment.units.items():
        _check_starts(conditions, name, unit)
        _check_drift(conditions, name, unit, site_state.plant.site)
    for name, exchanger in site_state.equipment.exchangers.items():
        _check_exchanger(conditions, name, exchanger, site_state.plant.exchangers[name])


def _check_starts(conditions: Conditions, name: str, unit: UnitMonitor) -> None:
    if (starts := unit.starts_per_hour) is None:
        conditions.mark_unknown(name, Kind.SHORT_CYCLING)
    elif starts > (max_starts := unit.settings.max_starts_per_hour):
        message = f"The compressor of {name} has started {starts} times in an hour. The limit is {max_starts}."
        conditions.add(name, Kind.SHORT_CYCLING, message, chambers=unit.settings.chambers)


def _check_drift(conditions: Conditions, name: str, unit: UnitMonitor, site: Site) -> None:
    key, max_drift = (name, Kind.EFFICIENCY), unit.settings.drift_pct / 100.0
    if unit.drift.worst is None:
        # After a reset of the baseline there is nothing to compare with, so an active alarm is allowed to clear.
        if unit.record.baseline:
            conditions.mark_unknown(*key)
        return
    if not conditions.violated_limit(key, -unit.drift.worst, None, max_drift, _DEADBAND_FRACTION * max_drift):
        return
    drifts = zip(("COP", "capacity"), unit.drift, strict=True)
    drops = " and ".join(
        f"{label} is {-100 * drift:.0f} % lower"
        for label, drift in drifts
        if drift is not None and -drift > max_drift / 2
    )
    cost = None
    if unit.drift.cop is not None and unit.kwh_a_day and (extra_kwh := -unit.drift.cop * unit.kwh_a_day) > 0.5:
        money = f" ({extra_kwh * price:,.2f} {site.currency})" if (price := site.energy_price_per_kwh) else ""
        cost = f"The unit uses about {extra_kwh:,.0f} kWh{money} more per day."
    ambient_c = unit.day_totals.ambient_c
    message = f"{name} performs worse than normal at an ambient temperature of {ambient_c:z.0f} °C: {drops}."
    conditions.add(*key, message, chambers=unit.settings.chambers, cost=cost)


def _check_exchanger(conditions: Conditions, name: str, exchanger: ExchangerState, settings: RecoveryExchanger) -> None:
    chambers = [settings.chamber] if settings.chamber else []
    key, max_pct = (name, Kind.FOULING), settings.fouling_pct
    if exchanger.fault:
        conditions.mark_unknown(name, Kind.FROST)
    elif exchanger.recovery and exchanger.recovery.rating.is_icing:
        wall_c, water_kg_h = exchanger.recovery.rating.wall_c, exchanger.recovery.rating.condensate_kg_h
        message = f"The tubes of {name} reach about {wall_c:z.1f} °C, with {water_kg_h:.1f} kg/h of condensate on them."
        conditions.add(name, Kind.FROST, message, chambers=chambers)
    if (lost_pct := exchanger.fouling.lost_pct) is None:
        return
    if not exchanger.is_fouling_measured:
        conditions.mark_unknown(*key)
    elif exchanger.recovery and conditions.violated_limit(key, lost_pct, None, max_pct, _DEADBAND_FRACTION * max_pct):
        cost = f"About {abs(exchanger.recovery.rating.heat_kw) * lost_pct / 100.0:.1f} kW is not recovered."
        message = f"{name} has lost {lost_pct:.0f} % of its effectiveness."
        conditions.add(*key, message, chambers=chambers, cost=cost)
