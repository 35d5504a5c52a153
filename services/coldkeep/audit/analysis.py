"""The calculation of an audit: the weight loss in the logged air, the possible savings, and the warnings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from coldkeep.advice import humidifier_options
from coldkeep.audit import logged_advice, logged_air, required_water
from coldkeep.audit.inputs import AuditInputs
from coldkeep.audit.logged_advice import LoggedAdvice
from coldkeep.audit.losses import CHILLED_STAY_S, YEAR_S, LoggedStorage, YearlyLoss
from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C
from coldkeep.ledger import air_timeline
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.air_timeline import DAY_S, AirTimeline
from coldkeep.loggers.log import AirReadings
from coldkeep.physics import fog
from coldkeep.physics.moist_air import Air

# The savings are calculated for the target, and for up to three of these humidities below the target.
_HUMIDITY_STEPS_PCT = (70.0, 80.0, 85.0, 90.0, 95.0, 97.0)
_YEAR_H = YEAR_S / 3600.0


@dataclass(frozen=True)
class AuditResult:
    """The result of an audit: its figures, and the hourly air values that they are based on."""

    figures: dict[str, Any]
    """The JSON object that `coldkeep audit --json` prints. Its keys are public."""
    spans: list[AirSpan]
    advice: LoggedAdvice


def audit(log: AirReadings, inputs: AuditInputs) -> AuditResult:
    """Estimates the weight loss in the logged air, and what a higher humidity would save and cost."""
    humidity_pct, error_pct = logged_air.chamber_humidity_pct(log), inputs.probe_error_pct
    if is_assumed := bool(np.isnan(humidity_pct).all()):
        humidity_pct = np.full(len(humidity_pct), air_timeline.ASSUMED_HUMIDITY_PCT)
        error_pct = air_timeline.ASSUMED_ERROR_PCT
    spans = logged_air.hourly_spans(log, humidity_pct, error_pct, inputs.air_speed_m_s)
    period = float(log.times_s[0]), max(float(log.times_s[-1]), spans[-1].end)
    storage = LoggedStorage(
        (inputs.product, inputs.packaging),
        inputs.goods,
        inputs.mass_kg,
        AirTimeline.of(spans),
        period,
        inputs.pressure_pa,
    )
    span_array = np.array(spans)
    mean = AirSpan._make(np.average(span_array, axis=0, weights=span_array[:, 2]).tolist())
    targets = [
        *[pct for pct in _HUMIDITY_STEPS_PCT if mean.humidity_pct < pct < inputs.target_pct][-3:],
        inputs.target_pct,
    ]
    loss, gap_s = storage.loss_over_log()
    year, *years_at_targets = storage.yearly_losses(targets)
    air = Air.from_humidity(mean.temperature_c, min(mean.humidity_pct, 100.0), inputs.pressure_pa)
    savings = [
        _saving_figures(inputs, air, pct, year, each) for pct, each in zip(targets, years_at_targets, strict=True)
    ]
    figures = {
        "readings": log.readings,
        "first": log.first.isoformat(timespec="seconds"),
        "last": log.last.isoformat(timespec="seconds"),
        "mean_temperature_c": log.mean_temperature_c,
        "mean_humidity_pct": log.mean_humidity_pct,
        "days": (period[1] - period[0]) / DAY_S,
        "bridged_hours": gap_s / 3600.0,
        "chamber_temperature_c": mean.temperature_c,
        "chamber_humidity_pct": None if is_assumed else mean.humidity_pct,
        "product": inputs.product,
        "packaging": inputs.packaging,
        "mass_kg": inputs.mass_kg,
        "loss_kg": loss.kg,
        "loss_interval_kg": list(loss[1:]),
        "loss_money": _money(inputs, loss.kg),
        "yearly_loss_kg": year.loss.kg,
        "yearly_loss_interval_kg": list(year.loss[1:]),
        "stay_days": storage.stay_s / DAY_S,
        "stay_loss_pct": 100.0 * year.loss.kg / inputs.mass_kg * storage.stay_s / YEAR_S,
        "yearly_loss_money": _money(inputs, year.loss.kg),
        "target_humidity_pct": inputs.target_pct,
        "savings": savings,
        "water_kg_h": savings[-1]["water_kg_h"],
        "humidifiers": savings[-1]["humidifiers"],
        "read_as": log.read_as,
    }
    warnings = [*log.warnings, *_warnings(log, inputs, span_array, figures)]
    advice = logged_advice.advice_from(log, spans, inputs, year.loss, has_humidity=not is_assumed)
    return AuditResult(figures | {"advice": advice.model_dump(mode="json"), "warnings": warnings}, spans, advice)


def _money(inputs: AuditInputs, kg: float) -> float | None:
    return None if inputs.price_per_kg is None else inputs.price_per_kg * kg


def _saving_figures(
    inputs: AuditInputs, air: Air, humidity_pct: float, as_logged: YearlyLoss, year: YearlyLoss
) -> dict[str, Any]:
    """The figures for one humidity step. `year` is the yearly loss if the air is never drier than that step."""
    evaporation_kg_h = as_logged.water_kg / _YEAR_H, year.water_kg / _YEAR_H
    water_kg_h = required_water.required_water_kg_h(air, humidity_pct, evaporation_kg_h, inputs.coil_c)
    target_air = Air.from_humidity(air.temperature_c, humidity_pct, air.pressure_pa)
    return {
        "humidity_pct": humidity_pct,
        "yearly_loss_kg": year.loss.kg,
        "yearly_saved_kg": year.saved.kg,
        "yearly_saved_interval_kg": list(year.saved[1:]),
        "yearly_saved_money": _money(inputs, year.saved.kg),
        "water_kg_h": water_kg_h,
        "humidifiers": list(_humidifier_figures(inputs, target_air, water_kg_h, year.saved.kg)),
    }


def _humidifier_figures(
    inputs: AuditInputs, target_air: Air, water_kg_h: float, saved_kg: float
) -> Iterator[dict[str, Any]]:
    saved_money, price = _money(inputs, saved_kg), inputs.energy_price_per_kwh
    for option in humidifier_options.evaluate_options(target_air, fog.DROPLET_LIMIT_UM[inputs.cooling], inputs.cop):
        kwh = None if option.kwh_kg is None else option.kwh_kg * water_kg_h * _YEAR_H
        net_saving = None if kwh is None or saved_money is None or price is None else saved_money - price * kwh
        yield {
            "type": option.type,
            "feasible": kwh is not None,
            "reason": option.reason,
            "energy_kwh_kg": option.kwh_kg,
            "yearly_energy_kwh": kwh,
            "yearly_net_saving": net_saving,
        }


def _warnings(log: AirReadings, inputs: AuditInputs, span_array: np.ndarray, figures: dict[str, Any]) -> Iterator[str]:
    product, hours = inputs.goods.product, AirSpan._make(span_array.T)

    def time_share(condition: Any) -> float:
        return float(np.average(condition, weights=hours.seconds))

    outside = time_share((hours.temperature_c < product.coldest_c) | (hours.temperature_c > product.warmest_c))
    if outside > 0.02:
        yield (
            f"{product.valid_range_message(inputs.product)}, "
            f"and the air was outside that range for {outside:.0%} of the time."
        )
    if not CHAMBER_RANGE_C[0] <= log.temperature_c.min() <= log.temperature_c.max() <= CHAMBER_RANGE_C[1]:
        yield "Temperatures outside {:g} to {:g} °C were replaced by the nearest limit.".format(*CHAMBER_RANGE_C)
    if figures["chamber_humidity_pct"] is None:
        yield (
            f"The log has no usable humidity, so {air_timeline.ASSUMED_HUMIDITY_PCT:g} % is assumed. "
            "The loss is only a rough guess."
        )
    elif (saturated := time_share(hours.humidity_pct >= 100.0)) > 0.1:
        yield (
            f"The air was at or over saturation for {saturated:.0%} of the time. "
            "There may be dew or frost, or the probe is wet or reads too high."
        )
    if (figures["chamber_humidity_pct"] or 0.0) >= inputs.target_pct:
        yield f"The mean humidity is already at or over {inputs.target_pct:g} %, so a humidifier would save little."
    if inputs.target_pct > product.highest_humidity_pct:
        yield f"Above {product.highest_humidity_pct:g} %, {inputs.product} is at risk of rot, mould or frost."
    if figures["bridged_hours"] > 0.01 * 24.0 * figures["days"]:
        yield (
            f"{figures['bridged_hours']:,.1f} h without readings were filled with estimated values, "
            "from the air before and after each gap."
        )
    if product.dried_layer_pa_s_m4_kg2:
        yield f"The figures are for a room that is filled with fresh meat every {CHILLED_STAY_S / DAY_S:g} days."
    if figures["days"] < 7.0:
        yield "The log is under a week long. The yearly figures assume the same air all year."
