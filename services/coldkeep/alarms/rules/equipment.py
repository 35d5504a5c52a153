"""Refrigeration units that drift or cycle too fast, and exchangers that foul or freeze."""

from coldkeep.alarms.rules.conditions import Findings
from coldkeep.equipment.monitor import Exchanger
from coldkeep.equipment.refrigeration_unit import Unit
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.equipment import RecoveryExchanger
from coldkeep.plant.schema.plant import Site
from coldkeep.status.site_state import Board

_DEADBAND_SHARE = 0.25


def check(found: Findings, board: Board) -> None:
    for name, unit in board.machinery.units.items():
        _check_starts(found, name, unit)
        _check_drift(found, name, unit, board.plant.site)
    for name, exchanger in board.machinery.exchangers.items():
        _check_exchanger(found, name, exchanger, board.plant.exchangers[name])


def _check_starts(found: Findings, name: str, unit: Unit) -> None:
    if (starts := unit.starts_per_hour) is None:
        found.cannot_tell(name, Kind.SHORT_CYCLING)
    elif starts > (most := unit.settings.max_starts_per_hour):
        message = f"The compressor of {name} has started {starts} times in an hour. Its limit is {most}."
        found.add(name, Kind.SHORT_CYCLING, message, chambers=unit.settings.chambers)


def _check_drift(found: Findings, name: str, unit: Unit, site: Site) -> None:
    key, most = (name, Kind.EFFICIENCY), unit.settings.drift_pct / 100.0
    if unit.drift.worst is None:
        # With its baseline forgotten, a standing alarm has nothing left to stand on.
        if unit.record.baseline:
            found.cannot_tell(*key)
        return
    if not found.beyond(key, -unit.drift.worst, None, most, _DEADBAND_SHARE * most):
        return
    figures = zip(("COP", "capacity"), unit.drift, strict=True)
    falls = " and ".join(f"its {what} {-100 * it:.0f} %" for what, it in figures if it is not None and -it > most / 2)
    cost = None
    if unit.drift.cop is not None and unit.kwh_a_day and (extra_kwh := -unit.drift.cop * unit.kwh_a_day) > 0.5:
        money = f", or {extra_kwh * price:,.2f} {site.currency}," if (price := site.energy_price_per_kwh) else ""
        cost = f"About {extra_kwh:,.0f} kWh{money} a day more is used."
    message = f"{name} has {falls} under its baseline for an ambient of {unit.day.ambient_c:z.0f} °C."
    found.add(*key, message, chambers=unit.settings.chambers, cost=cost)


def _check_exchanger(found: Findings, name: str, it: Exchanger, settings: RecoveryExchanger) -> None:
    chambers, key, most_pct = [settings.chamber] if settings.chamber else [], (name, Kind.FOULING), settings.fouling_pct
    if it.fault:
        found.cannot_tell(name, Kind.FROST)
    elif it.now and it.now.rating.is_icing:
        wall_c, water_kg_h = it.now.rating.wall_c, it.now.rating.condensate_kg_h
        message = f"The tubes of {name} reach about {wall_c:z.1f} °C, with {water_kg_h:.1f} kg/h of condensate on them."
        found.add(name, Kind.FROST, message, chambers=chambers)
    if (lost_pct := it.fouling.lost_pct) is None:
        return
    if not it.is_judged:
        found.cannot_tell(*key)
    elif it.now and found.beyond(key, lost_pct, None, most_pct, _DEADBAND_SHARE * most_pct):
        cost = f"About {abs(it.now.rating.heat_kw) * lost_pct / 100.0:.1f} kW is not recovered."
        found.add(*key, f"{name} has lost {lost_pct:.0f} % of its effectiveness.", chambers=chambers, cost=cost)
