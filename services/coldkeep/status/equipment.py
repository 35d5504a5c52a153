"""The views of refrigeration units and exchangers, whose shapes are public, and the loads that the units carry."""

from typing import Literal

from pydantic import BaseModel, Field

from coldkeep.equipment.monitor import ExchangerState
from coldkeep.equipment.refrigeration_unit import UnitMonitor
from coldkeep.estimate.chamber_state import UnusableInputError
from coldkeep.estimate.estimator import Estimator
from coldkeep.status import control
from coldkeep.status.site_state import SiteState


class UnitView(BaseModel):
    name: str
    chambers: list[str]
    running: bool | None
    power_kw: float | None = Field(description='Now; null without "power".')
    starts_per_hour: int | None = Field(description="In the last hour; null until an hour has been seen.")
    kwh_a_day: float | None = Field(description="At the pace of the last 24 hours, defrosts included.")
    cycle_hours: float = Field(description="The whole cycles in the last 24 hours, which the next seven are over.")
    duty: float | None = Field(description="The share of the time that it ran.")
    ambient_c: float | None
    load_kw: float | None = Field(description="The heat leak and the known loads inside.")
    capacity_kw: float | None
    cop: float | None
    cop_drift_pct: float | None = Field(
        description="From its baseline; null with under three days at like temperatures."
    )
    capacity_drift_pct: float | None
    baseline_days: int
    warnings: list[str]


class ExchangerView(BaseModel):
    name: str
    chamber: str | None
    running: bool | None = Field(description="Unless it is true, all but fouling_pct is null.")
    regime: Literal["dry", "wet"] | None = None
    outdoor_c: float | None = None
    exhaust_c: float | None = None
    supply_out_c: float | None = Field(None, description="As measured.")
    expected_supply_out_c: float | None = None
    exhaust_out_c: float | None = Field(None, description="Like the condensate, as expected of clean tubes.")
    condensate_kg_h: float | None = None
    heat_kw: float | None = Field(None, description="Given to the supply air; by its thermometer, if it has one.")
    effectiveness: float | None = Field(None, description="As measured; null while the inlets are within 3 K.")
    expected_effectiveness: float | None = None
    fouling_pct: float | None = Field(description="The effectiveness that it has lost since it was clean.")
    frost_risk: bool | None = None
    warnings: list[str]


_LEAST_SPAN_K = 3.0


def run_cycle(site_state: SiteState) -> None:
    site_state.equipment.run_cycle(
        site_state.plant, site_state.estimators, lambda room: _known_load_kw(site_state, room)
    )


def unit_views(site_state: SiteState) -> list[UnitView]:
    return [_unit_view(name, unit) for name, unit in site_state.equipment.units.items()]


def exchanger_views(site_state: SiteState) -> list[ExchangerView]:
    return [
        _exchanger_view(name, site_state.plant.exchangers[name].chamber, it)
        for name, it in site_state.equipment.exchangers.items()
    ]


def _known_load_kw(site_state: SiteState, room: Estimator) -> float:
    """Respiration, batches, fresh air, humidifier and heater. Raises Unusable."""
    state, now = room.state(), site_state.clock.now()
    breath = (
        each.in_store_kg * each.goods.product.surface.respiration_w_kg(state.temperature_c or 0.0)
        for each in room.stock
    )
    load_kw = 1e-3 * float(sum(breath))
    for batch in site_state.batches.running(room.name):
        if (heat_kw := batch.heat_kw(now)) is None:
            raise UnusableInputError(f"{batch.name.lower()} has no mass, so its heat is not known")
        load_kw += heat_kw
    if any(each.chamber == room.name for each in site_state.plant.exchangers.values()):
        if (supplies := room.latest.supply_air) is None:
            raise UnusableInputError(f"the fresh air of {room.name} cannot be seen")
        load_kw += sum(each.heat_kw(state.air) for each in supplies)
    if room.chamber.mode == "auto":
        setpoints = control.setpoints_view(room.chamber, control.supervisor_status_of(site_state, room.name))
        load_kw += setpoints.power_kw if setpoints else 0.0
    return load_kw


def _unit_view(name: str, unit: UnitMonitor) -> UnitView:
    day, settings = unit.day_totals, unit.settings
    has_loads = bool(day.seconds and settings.heat_leak_w_k)
    warnings = [f"Its cycles are not being counted: {unit.fault}."] if unit.fault else []
    if not settings.heat_leak_w_k:
        warnings.append('Capacity, COP and drift need "ambient" and "heat_leak_w_k" in the plant file.')
    if not (settings.power or settings.energy or settings.running_kw):
        warnings.append('Energy and COP need "power", "energy" or "running_kw" in the plant file.')
    return UnitView(
        name=name,
        chambers=list(settings.chambers),
        running=unit.is_running,
        power_kw=unit.power_kw,
        starts_per_hour=unit.starts_per_hour,
        kwh_a_day=unit.kwh_a_day,
        cycle_hours=day.seconds / 3600.0,
        duty=day.duty if day.seconds else None,
        ambient_c=day.ambient_c if has_loads else None,
        load_kw=day.load_kw if has_loads else None,
        capacity_kw=day.capacity_kw,
        cop=day.cop,
        cop_drift_pct=unit.drift.cop and 100.0 * unit.drift.cop,
        capacity_drift_pct=unit.drift.capacity and 100.0 * unit.drift.capacity,
        baseline_days=len(unit.record.baseline),
        warnings=warnings,
    )


def _exchanger_view(name: str, chamber: str | None, it: ExchangerState) -> ExchangerView:
    if (now := it.recovery) is None:
        warnings = [f"It cannot be seen: {it.fault}."] if it.fault else []
        return ExchangerView(
            name=name,
            chamber=chamber,
            running=None if it.fault else False,
            fouling_pct=it.fouling.lost_pct,
            warnings=warnings,
        )
    rating, outdoor_c = now.rating, now.outdoor.temperature_c
    span_k, supply = now.exhaust.temperature_c - outdoor_c, now.supply
    gained = supply.air.enthalpy_kj_kg - now.outdoor.enthalpy_kj_kg
    return ExchangerView(
        name=name,
        chamber=chamber,
        running=True,
        regime="wet" if rating.is_wet else "dry",
        outdoor_c=outdoor_c,
        exhaust_c=now.exhaust.temperature_c,
        supply_out_c=now.measured_c,
        expected_supply_out_c=rating.supply_out.temperature_c,
        exhaust_out_c=rating.exhaust_out.temperature_c,
        condensate_kg_h=rating.condensate_kg_h,
        heat_kw=supply.dry_air_kg_s * gained,
        effectiveness=None
        if now.measured_c is None or abs(span_k) < _LEAST_SPAN_K
        else (now.measured_c - outdoor_c) / span_k,
        expected_effectiveness=rating.effectiveness,
        fouling_pct=it.fouling.lost_pct,
        frost_risk=rating.has_frost_risk,
        warnings=rating.warnings,
    )
