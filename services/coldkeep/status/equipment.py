"""The API views of refrigeration units and heat-recovery exchangers. The field names are public.

This module also runs the equipment monitor, because the heat loads that the monitor needs come from batches and
control.
"""

from typing import Literal

from pydantic import BaseModel, Field

from coldkeep.equipment.monitor import ExchangerState
from coldkeep.equipment.refrigeration_unit import UnitMonitor
from coldkeep.estimate.chamber_state import UnusableInputError
from coldkeep.estimate.estimator import Estimator
from coldkeep.status import control
from coldkeep.status.site_state import SiteState


class UnitView(BaseModel):
    """A refrigeration unit: its state, energy use and performance."""

    name: str
    chambers: list[str]
    running: bool | None
    power_kw: float | None = Field(description='The current power. Null without "power" in the plant file.')
    starts_per_hour: int | None = Field(
        description="Compressor starts in the last hour. Null until the unit has been monitored for an hour."
    )
    kwh_a_day: float | None = Field(
        description="The daily energy use at the rate of the last 24 hours, including defrosts."
    )
    cycle_hours: float = Field(
        description="The total time of the complete compressor cycles in the last 24 hours. "
        "The next seven fields are calculated over these cycles."
    )
    duty: float | None = Field(description="The fraction of the time in which the compressor ran.")
    ambient_c: float | None
    load_kw: float | None = Field(description="The heat leak plus the known heat loads inside the rooms.")
    capacity_kw: float | None
    cop: float | None
    cop_drift_pct: float | None = Field(
        description="The change of the COP from the baseline. "
        "Null if the baseline has fewer than three days at similar temperatures."
    )
    capacity_drift_pct: float | None
    baseline_days: int
    warnings: list[str]


class ExchangerView(BaseModel):
    """A heat-recovery exchanger: its measured and expected performance."""

    name: str
    chamber: str | None
    running: bool | None = Field(
        description="Whether the exchanger runs. Unless this is true, every figure except fouling_pct is null."
    )
    regime: Literal["dry", "wet"] | None = None
    outdoor_c: float | None = None
    exhaust_c: float | None = None
    supply_out_c: float | None = Field(None, description="The measured outlet temperature of the supply air.")
    expected_supply_out_c: float | None = None
    exhaust_out_c: float | None = Field(
        None,
        description="The outlet temperature of the exhaust air. Like the condensate, it is calculated for clean tubes.",
    )
    condensate_kg_h: float | None = None
    heat_kw: float | None = Field(
        None, description="The heat transferred to the supply air. It uses the outlet thermometer, if there is one."
    )
    effectiveness: float | None = Field(
        None, description="The measured effectiveness. Null while the inlet temperatures differ by less than 3 K."
    )
    expected_effectiveness: float | None = None
    fouling_pct: float | None = Field(description="The percentage of effectiveness lost since the exchanger was clean.")
    frost_risk: bool | None = None
    warnings: list[str]


_MIN_INLET_DIFFERENCE_K = 3.0


def run_cycle(site_state: SiteState) -> None:
    """Runs one cycle of the equipment monitor, with the known heat load of each room."""
    site_state.equipment.run_cycle(
        site_state.plant, site_state.estimators, lambda estimator: _known_load_kw(site_state, estimator)
    )


def unit_views(site_state: SiteState) -> list[UnitView]:
    return [_unit_view(name, unit) for name, unit in site_state.equipment.units.items()]


def exchanger_views(site_state: SiteState) -> list[ExchangerView]:
    return [
        _exchanger_view(name, site_state.plant.exchangers[name].chamber, exchanger)
        for name, exchanger in site_state.equipment.exchangers.items()
    ]


def _known_load_kw(site_state: SiteState, estimator: Estimator) -> float:
    """Returns the heat load from respiration, batches, fresh air, the humidifier and the heater.

    Raises UnusableInputError if a part of the load is unknown.
    """
    state, now = estimator.state(), site_state.clock.now()
    respiration_w = (
        each.in_store_kg * each.goods.product.surface.respiration_w_kg(state.temperature_c or 0.0)
        for each in estimator.stock
    )
    load_kw = 1e-3 * float(sum(respiration_w))
    for batch in site_state.batches.running(estimator.name):
        if (heat_kw := batch.heat_kw(now)) is None:
            raise UnusableInputError(f"no mass was given for {batch.name.lower()}, so its heat load is unknown")
        load_kw += heat_kw
    if any(each.chamber == estimator.name for each in site_state.plant.exchangers.values()):
        if (supplies := estimator.latest.supply_air) is None:
            raise UnusableInputError(f"the fresh air of {estimator.name} cannot be measured")
        load_kw += sum(each.heat_kw(state.air) for each in supplies)
    if estimator.chamber.mode == "auto":
        setpoints = control.setpoints_view(estimator.chamber, control.supervisor_status_of(site_state, estimator.name))
        load_kw += setpoints.power_kw if setpoints else 0.0
    return load_kw


def _unit_view(name: str, unit: UnitMonitor) -> UnitView:
    day, settings = unit.day_totals, unit.settings
    has_loads = bool(day.seconds and settings.heat_leak_w_k)
    warnings = [f"The compressor cycles are not being counted: {unit.fault}."] if unit.fault else []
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


def _exchanger_view(name: str, chamber: str | None, exchanger: ExchangerState) -> ExchangerView:
    if (recovery := exchanger.recovery) is None:
        warnings = [f"The state of the exchanger is unknown: {exchanger.fault}."] if exchanger.fault else []
        return ExchangerView(
            name=name,
            chamber=chamber,
            running=None if exchanger.fault else False,
            fouling_pct=exchanger.fouling.lost_pct,
            warnings=warnings,
        )
    rating, outdoor_c = recovery.rating, recovery.outdoor.temperature_c
    inlet_difference_k, supply = recovery.exhaust.temperature_c - outdoor_c, recovery.supply
    gained_kj_kg = supply.air.enthalpy_kj_kg - recovery.outdoor.enthalpy_kj_kg
    return ExchangerView(
        name=name,
        chamber=chamber,
        running=True,
        regime="wet" if rating.is_wet else "dry",
        outdoor_c=outdoor_c,
        exhaust_c=recovery.exhaust.temperature_c,
        supply_out_c=recovery.measured_c,
        expected_supply_out_c=rating.supply_out.temperature_c,
        exhaust_out_c=rating.exhaust_out.temperature_c,
        condensate_kg_h=rating.condensate_kg_h,
        heat_kw=supply.dry_air_kg_s * gained_kj_kg,
        effectiveness=None
        if recovery.measured_c is None or abs(inlet_difference_k) < _MIN_INLET_DIFFERENCE_K
        else (recovery.measured_c - outdoor_c) / inlet_difference_k,
        expected_effectiveness=rating.effectiveness,
        fouling_pct=exchanger.fouling.lost_pct,
        frost_risk=rating.has_frost_risk,
        warnings=rating.warnings,
    )
