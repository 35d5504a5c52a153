"""The parts of a chamber's view that describe control: target, setpoints, process line, override and calibration."""

import math

from coldkeep.control.supervisor import SupervisorStatus
from coldkeep.control.target import target_in_use_pct
from coldkeep.estimate.chamber_state import ChamberState
from coldkeep.estimate.estimator import Estimator
from coldkeep.physics.output_curve import Knobs
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import CalibrationView, OverrideView, ProcessLineView, SetpointsView


def supervisor_status_of(site_state: SiteState, name: str) -> SupervisorStatus:
    """Returns the status of the chamber's supervisor, or a status that says why it has no supervisor."""
    if name in site_state.supervisors:
        return site_state.supervisors[name].status()
    chamber = site_state.estimators[name].chamber
    if chamber.humidifier or chamber.heater:
        return SupervisorStatus("Humidity control is off.")
    pointer = " The chamber's advice ranks what might cut its weight loss." if chamber.humidity else ""
    return SupervisorStatus(f"This chamber has no humidifier.{pointer}")


def effective_target_pct(estimator: Estimator, state: ChamberState, status: SupervisorStatus) -> float:
    """Returns the humidity target in use. With no current decision, this is the target of the next decision."""
    if status.decision and state.humidity_pct is not None:
        return status.decision.target_pct
    return target_in_use_pct(estimator, state, estimator.chamber.target_humidity_pct)


def setpoints_view(chamber: Chamber, status: SupervisorStatus) -> SetpointsView | None:
    if (decision := status.decision) is None or status.delivery is None:
        return None
    settings = decision.settings
    running_settings = settings if decision.running else None
    reheat_kw = chamber.heater.power_kw * (decision.reheat_pct or 0.0) / 100.0 if chamber.heater else 0.0
    return SetpointsView(
        **(settings.knobs if settings else Knobs())._asdict(),
        reheat_pct=decision.reheat_pct,
        running=decision.running,
        water_kg_h=running_settings.water_kg_h if running_settings else 0.0,
        power_kw=(running_settings.power_kw if running_settings else 0.0) + reheat_kw,
        target_humidity_pct=decision.target_pct,
        mean_humidity_pct=decision.mean_pct,
        has_no_effect=decision.has_no_effect,
        hold=decision.hold,
        limit=settings.limit if settings else None,
        state=status.delivery,
    )


def process_line_view(status: SupervisorStatus) -> ProcessLineView | None:
    if status.decision is None or (line := status.decision.process_line) is None:
        return None
    return ProcessLineView(
        room_kj_kg=line.room_kj_kg if math.isfinite(line.room_kj_kg) else None,
        cooler_kj_kg=line.cooler_kj_kg if math.isfinite(line.cooler_kj_kg) else None,
        cooler_limit_kj_kg=line.limit_kj_kg,
        cooler_alone_suffices=line.cooler_alone_suffices,
        advised_coil_c=line.advised_coil_c,
    )


def override_view(site_state: SiteState, name: str) -> OverrideView | None:
    if (override := site_state.overrides.current(name)) is None:
        return None
    minutes = site_state.overrides.remaining_s(name) / 60.0
    return OverrideView(
        who=override.who, water_kg_h=override.water_kg_h, reheat_kw=override.reheat_kw, minutes_left=minutes
    )


def calibration_view(estimator: Estimator) -> CalibrationView | None:
    if estimator.chamber.sample is None:
        return None
    calibration = estimator.calibration
    return CalibrationView(
        bias_pct={probe: calibration.bias_pct(probe) for probe in estimator.chamber.humidity},
        weighed=None if calibration.mass_g is None else as_datetime(calibration.weighed_at),
        mass_g=calibration.mass_g,
    )
