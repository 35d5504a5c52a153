"""Refrigeration units that drift or cycle too fast, and exchangers that foul or freeze."""

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.equipment.monitor import ExchangerState
from coldkeep.equipment.refrigeration_unit import UnitMonitor
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.equipment import RecoveryExchanger
from coldkeep.plant.schema.plant import Site
from coldkeep.status.site_state import SiteState

_DEADBAND_SHARE = 0.25


def check(found: Conditions, site_state: SiteState) -> None:
    for name, unit in site_state.equipment.units.items():
        _check_starts(found, name, unit)
        _check_drift(found, name, unit, site_state.plant.site)
    for name, exchanger in site_state.equipment.exchangers.items():
        _check_exchanger(found, name, exchanger, site_state.plant.exchangers[name])


def _check_starts(found: Conditions, name: str, unit: UnitMonitor) -> None:
    if (starts := unit.starts_per_hour) is None:
        found.mark_unknown(name, Kind.SHORT_CYCLING)
    elif starts > (most := unit.settings.max_starts_per_hour):
        message = f"The compressor of {name} has started {starts} times in an hour. Its limit is {most}."
        found.add(name, Kind.SHORT_CYCLING, message, chambers=unit.settings.chambers)


def _check_drift(found: Conditions, name: str, unit: UnitMonitor, site: Site) -> None:
    key, most = (name, Kind.EFFICIENCY), unit.settings.drift_pct / 100.0
    if unit.drift.worst is None:
        # With its baseline forgotten, a standing alarm has nothing left to stand on.
        if unit.record.baseline:
            found.mark_unknown(*key)
        return
    if not found.violated_limit(key, -unit.drift.worst, None, most, _DEADBAND_SHARE * most):
        return
    figures = zip(("COP", "capacity"), unit.drift, strict=True)
    falls = " and ".join(f"its {what} {-100 * it:.0f} %" for what, it in figures if it is not None and -it > most / 2)
    cost = None
    if unit.drift.cop is not None and unit.kwh_a_day and (extra_kwh := -unit.drift.cop * unit.kwh_a_day) > 0.5:
        money = f", or {extra_kwh * price:,.2f} {site.currency}," if (price := site.energy_price_per_kwh) else ""
        cost = f"About {extra_kwh:,.0f} kWh{money} a day more is used."
    message = f"{name} has {falls} under its baseline for an ambient of {unit.day_totals.ambient_c:z.0f} °C."
    found.add(*key, message, chambers=unit.settings.chambers, cost=cost)


def _check_exchanger(found: Conditions, name: str, it: ExchangerState, settings: RecoveryExchanger) -> None:
    chambers, key, most_pct = [settings.chamber] if settings.chamber else [], (name, Kind.FOULING), settings.fouling_pct
    if it.fault:
        found.mark_unknown(name, Kind.FROST)
    elif it.recovery and it.recovery.rating.is_icing:
        wall_c, water_kg_h = it.recovery.rating.wall_c, it.recovery.rating.condensate_kg_h
        message = f"The tubes of {name} reach about {wall_c:z.1f} °C, with {water_kg_h:.1f} kg/h of condensate on them."
        found.add(name, Kind.FROST, message, chambers=chambers)
    if (lost_pct := it.fouling.lost_pct) is None:
        return
    if not it.is_fouling_measured:
        found.mark_unknown(*key)
    elif it.recovery and found.violated_limit(key, lost_pct, None, most_pct, _DEADBAND_SHARE * most_pct):
        cost = f"About {abs(it.recovery.rating.heat_kw) * lost_pct / 100.0:.1f} kW is not recovered."
        found.add(*key, f"{name} has lost {lost_pct:.0f} % of its effectiveness.", chambers=chambers, cost=cost)
