"""The status view of a chamber, with its current problems.

The view is built again for each request, so it never shows a value whose inputs are no longer valid.
"""

import asyncio
from collections.abc import AsyncIterator, Iterator

from coldkeep.control.decision import REFUSAL_REASONS
from coldkeep.control.supervisor import SupervisorStatus
from coldkeep.estimate.chamber_state import ChamberState, UnusableInputError
from coldkeep.estimate.estimator import ChamberEstimate, Estimator
from coldkeep.estimate.humidifier_state import Basis
from coldkeep.ledger.lot_statement import LotStatement, total_loss
from coldkeep.physics import fog, mist
from coldkeep.physics.output_curve import Limit
from coldkeep.plant.scan import Quality
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FogHumidifier
from coldkeep.status import control
from coldkeep.status.batches import lot_rates
from coldkeep.status.lots import lot_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.trials import trial_view
from coldkeep.status.views import ChamberSummary, ChamberView, FogView, Problem, VentilationView

# The plant-file keys of the points that show what each type of humidifier is doing.
_STATE_POINT_KEYS = {
    "pan": ("air_setpoint", "air_temperature", "outlet_temperature"),
    "film": ("enable", "water_setpoint", "water_temperature"),
    "steam": ("enable", "steam_setpoint"),
    **dict.fromkeys(mist.DEFAULTS, FogHumidifier.needed_in_auto),
}
# The droplet check is no more accurate than this, and the controller chooses settings just below the limit.
_FALLOUT_MARGIN = 0.05
# Reasons for not running that are normal and temporary.
_TEMPORARY_LIMITS = (Limit.CONDENSATION, Limit.SATURATION)


async def chamber_names(site_state: SiteState) -> AsyncIterator[str]:
    """Yields the chamber names, and gives way to the event loop before each name.

    Building all views of a large site takes a large part of a second, which would delay the scans.
    """
    for name in list(site_state.estimators):
        await asyncio.sleep(0)
        if name in site_state.estimators:
            yield name


def chamber_view(site_state: SiteState, name: str) -> ChamberView:
    """Returns the chamber's summary together with its lots."""
    summary = chamber_summary(site_state, name)
    rates = {} if summary.quality is Quality.BAD else lot_rates(site_state, name)
    lots = [lot_view(each, rates.get(each.lot.name)) for each in site_state.estimators[name].stock]
    return ChamberView(**vars(summary), lots=lots)


def chamber_summary(site_state: SiteState, name: str) -> ChamberSummary:
    """Returns the chamber's air, control state and problems, without the list of lots."""
    estimator = site_state.estimators[name]
    chamber, state = estimator.chamber, estimator.state()
    has_state = state.humidity_pct is not None
    is_measured = has_state or (not chamber.humidity and state.temperature_c is not None)
    estimate = estimator.latest if has_state else ChamberEstimate()
    known_rates = lot_rates(site_state, name) if is_measured else {}
    rates = [rate.kg_h for each in estimator.stock if (rate := known_rates.get(each.lot.name))]
    humidifier_fault = _humidifier_fault(estimator)
    status = control.supervisor_status_of(site_state, name)
    fog_view = _fog_view(chamber, ChamberEstimate() if humidifier_fault else estimate, status, state)
    problems = list(_problems(chamber, site_state.lots_in_storage(name), state, humidifier_fault, fog_view, status))
    if write_fault := site_state.guard.release_writer.fault(name) or site_state.trials.write_fault(name):
        problems.append((Kind.WRITE, write_fault))
    trial = site_state.trials.running_in(name)
    return ChamberSummary(
        name=name,
        mode=chamber.mode,
        mode_in_file=site_state.modes.configured_mode(name),
        mode_chosen_by=selection.who if (selection := site_state.modes.records[name]) else None,
        obstacles_to_auto=list(chamber.obstacles_to_auto),
        quality=Quality.BAD if not is_measured else Quality.UNCERTAIN if state.faults else Quality.GOOD,
        temperature_c=state.temperature_c,
        humidity_pct=state.humidity_pct,
        humidity_error_pct=estimator.humidity_error_pct(state) if has_state else None,
        target_humidity_pct=control.effective_target_pct(estimator, state, status),
        target_humidity_in_file_pct=trial.original
        if trial and trial.order.compare == "target"
        else chamber.target_humidity_pct,
        loss_kg=(loss := total_loss(estimator.stock)).kg,
        loss_interval_kg=(loss.low_kg, loss.high_kg),
        loss_rate_kg_h=sum(rates) if is_measured and len(rates) == len(estimator.stock) else None,
        fog=fog_view,
        setpoints=control.setpoints_view(chamber, status),
        process_line=control.process_line_view(status),
        override=control.override_view(site_state, name),
        calibration=control.calibration_view(estimator),
        humidifier_air_c=_good_value(site_state, chamber.humidifier.point("air_temperature"))
        if chamber.humidifier
        else None,
        humidifier_water_c=_good_value(site_state, chamber.humidifier.point("water_temperature"))
        if chamber.humidifier
        else None,
        coil_temperature_c=_good_value(site_state, chamber.coil_temperature),
        defrost=_is_on(site_state, chamber.defrost),
        door_open=_is_on(site_state, chamber.door),
        compressor=_is_on(site_state, chamber.compressor),
        ventilation=_ventilation_view(estimate, state),
        trial=trial_view(trial, site_state.clock.now()) if trial else None,
        supervisor=status.message,
        problems=[Problem(source=name, kind=kind, message=message) for kind, message in problems],
    )


def _ventilation_view(estimate: ChamberEstimate, state: ChamberState) -> VentilationView | None:
    if not (supplies := estimate.supply_air):
        return None
    heat_kw = sum(supply.heat_kw(state.air) for supply in supplies)
    moisture_kg_h = sum(supply.moisture_kg_h(state.air) for supply in supplies)
    return VentilationView(heat_kw=heat_kw, moisture_kg_h=moisture_kg_h)


def _good_value(site_state: SiteState, point: str | None) -> float | None:
    return site_state.live.reading(point).good_value if point else None


def _is_on(site_state: SiteState, point: str | None) -> bool | None:
    return None if (value := _good_value(site_state, point)) is None else value != 0


def _humidifier_fault(estimator: Estimator) -> str | None:
    try:
        if estimator.chamber.humidifier:
            estimator.humidifier_state()
    except UnusableInputError as fault:
        return str(fault)
    return None


def _fog_view(
    chamber: Chamber, estimate: ChamberEstimate, status: SupervisorStatus, state: ChamberState
) -> FogView | None:
    if (humidifier := chamber.humidifier) is None:
        return None
    limit_um = highest_pct = None
    if not isinstance(humidifier, FogHumidifier):
        limit_um = chamber.fog_limit_um
    elif state.humidity_pct is not None:
        fogger = humidifier.fogger
        limit_um, highest_pct = fogger.limit_um(state.air), min(fogger.highest_humidity_pct(state.air), 100.0)
    if check := estimate.fog:
        return FogView(
            diameter_um=check.diameter_um,
            limit_um=limit_um if check.limit_um is None else check.limit_um,
            highest_humidity_pct=highest_pct,
            verdict=check.verdict,
            basis=check.basis,
            warnings=list(check.warnings),
        )
    decision = status.decision
    has_no_state_points = not any(map(humidifier.point, _STATE_POINT_KEYS[humidifier.type]))
    if decision and decision.settings and has_no_state_points and limit_um is not None:
        diameter_um = decision.settings.diameter_um
        verdict = fog.verdict(diameter_um, limit_um)
        return FogView(
            diameter_um=diameter_um,
            limit_um=limit_um,
            highest_humidity_pct=highest_pct,
            verdict=verdict,
            basis=Basis.ADVICE,
        )
    return FogView(limit_um=limit_um, highest_humidity_pct=highest_pct)


def fallout_message(view: FogView, margin: float = 0.0) -> str | None:
    """Returns the fallout message if the droplets exceed the limit by more than the fraction `margin`, or None."""
    if view.diameter_um is None or view.limit_um is None or view.diameter_um <= view.limit_um * (1.0 + margin):
        return None
    return (
        f"The fog droplets are {view.diameter_um:.1f} µm, above the limit of {round(view.limit_um, 1):g} µm. "
        "They settle as snow or water."
    )


def _problems(
    chamber: Chamber,
    stock: tuple[LotStatement, ...],
    state: ChamberState,
    humidifier_fault: str | None,
    fog_view: FogView | None,
    status: SupervisorStatus,
) -> Iterator[tuple[Kind, str]]:
    if state.temperature_c is None or (chamber.humidity and state.humidity_pct is None):
        yield Kind.NO_STATE, f"No usable reading of the air: {'; '.join(state.faults)}."
    elif state.faults:
        yield Kind.PROBE, f"Some probes are not used: {'; '.join(state.faults)}."
    if humidifier_fault:
        yield Kind.HUMIDIFIER_INPUT, f"The state of the humidifier is unknown: {humidifier_fault}."
    if fog_view and (message := fallout_message(fog_view, _FALLOUT_MARGIN)):
        yield Kind.FALLOUT, message
    if status.is_blind and state.humidity_pct is not None and not humidifier_fault:
        yield Kind.BLIND, status.message
    if (decision := status.decision) and (settings := decision.settings) and settings.limit and not settings.is_safe:
        # It is normal for the humidifier to stay off because of condensation, saturated air or a hold.
        is_normal = not decision.running and (decision.hold or settings.limit in _TEMPORARY_LIMITS)
        if not is_normal:
            is_fogger = isinstance(chamber.humidifier, FogHumidifier)
            remedy = ' If it is made to run below freezing, set "below_freezing: true" in the plant file.' * is_fogger
            yield Kind.NO_SAFE_SETTING, f"The humidifier must not run: {REFUSAL_REASONS[settings.limit]}.{remedy}"
    if status.fault:
        yield Kind.WRITE, f"A setpoint has not been applied: {status.fault}."
    if (temperature_c := state.temperature_c) is None:
        return
    for name, product in sorted({each.lot.origin.product: each.goods.product for each in stock}.items()):
        if not product.coldest_c <= temperature_c <= product.warmest_c:
            message = (
                f"For {name}, the weight loss calculation is valid only from "
                f"{product.coldest_c:g} to {product.warmest_c:g} °C. "
                f"This room is {'warmer' if temperature_c > product.warmest_c else 'colder'}, "
                "so the weight loss shown may be wrong."
            )
            yield Kind.PRODUCT_RANGE, message
