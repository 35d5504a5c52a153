"""An audit's figures, as the JSON object that it prints. The keys are public."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from coldkeep.audit import humidifier_options, logged_air
from coldkeep.audit.losses import CHILLED_STAY_S, YEAR_S, LoggedStorage, YearlyLoss
from coldkeep.estimate.chamber_state import CHAMBER_RANGE_C
from coldkeep.ledger import air_timeline
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.air_timeline import DAY_S, AirTimeline
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.loggers.log import AirReadings
from coldkeep.physics import fog
from coldkeep.physics.moist_air import Air

_STEPS_PCT = (70.0, 80.0, 85.0, 90.0, 95.0, 97.0)
_YEAR_H = YEAR_S / 3600.0


@dataclass(frozen=True)
class AuditInputs:
    product: str
    packaging: str | None
    goods: GoodsProperties
    mass_kg: float
    target_pct: float
    air_speed_m_s: float
    probe_error_pct: float
    pressure_pa: float
    cooling: fog.Cooling
    cop: float
    coil_c: float | None
    price_per_kg: float | None
    energy_price_per_kwh: float | None


@dataclass(frozen=True)
class AuditResult:
    figures: dict[str, Any]
    spans: list[AirSpan]


def audit(log: AirReadings, asked: AuditInputs) -> AuditResult:
    humidity_pct, error_pct = logged_air.chamber_humidity_pct(log), asked.probe_error_pct
    if is_assumed := bool(np.isnan(humidity_pct).all()):
        humidity_pct, error_pct = (
            np.full(len(humidity_pct), air_timeline.ASSUMED_HUMIDITY_PCT),
            air_timeline.ASSUMED_ERROR_PCT,
        )
    spans = logged_air.hourly_spans(log, humidity_pct, error_pct, asked.air_speed_m_s)
    period = float(log.times_s[0]), max(float(log.times_s[-1]), spans[-1].end)
    stored = LoggedStorage(
        (asked.product, asked.packaging), asked.goods, asked.mass_kg, AirTimeline.of(spans), period, asked.pressure_pa
    )
    table = np.array(spans)
    mean = AirSpan._make(np.average(table, axis=0, weights=table[:, 2]).tolist())
    targets = [*[pct for pct in _STEPS_PCT if mean.humidity_pct < pct < asked.target_pct][-3:], asked.target_pct]
    (loss, bridged_s), (year, *raised) = stored.loss_over_log(), stored.yearly_losses(targets)
    air = Air.from_humidity(mean.temperature_c, min(mean.humidity_pct, 100.0), asked.pressure_pa)
    savings = [_saving(asked, air, pct, year, each) for pct, each in zip(targets, raised, strict=True)]
    figures = {
        "readings": log.readings,
        "first": log.first.isoformat(timespec="seconds"),
        "last": log.last.isoformat(timespec="seconds"),
        "mean_temperature_c": log.mean_temperature_c,
        "mean_humidity_pct": log.mean_humidity_pct,
        "days": (period[1] - period[0]) / DAY_S,
        "bridged_hours": bridged_s / 3600.0,
        "chamber_temperature_c": mean.temperature_c,
        "chamber_humidity_pct": None if is_assumed else mean.humidity_pct,
        "product": asked.product,
        "packaging": asked.packaging,
        "mass_kg": asked.mass_kg,
        "loss_kg": loss.kg,
        "loss_interval_kg": list(loss[1:]),
        "loss_money": _money(asked, loss.kg),
        "yearly_loss_kg": year.loss.kg,
        "yearly_loss_interval_kg": list(year.loss[1:]),
        "stay_days": stored.stay_s / DAY_S,
        "stay_loss_pct": 100.0 * year.loss.kg / asked.mass_kg * stored.stay_s / YEAR_S,
        "yearly_loss_money": _money(asked, year.loss.kg),
        "target_humidity_pct": asked.target_pct,
        "savings": savings,
        "water_kg_h": savings[-1]["water_kg_h"],
        "humidifiers": savings[-1]["humidifiers"],
        "read_as": log.read_as,
    }
    warnings = [*log.warnings, *_warnings(log, asked, table, figures)]
    return AuditResult(figures | {"warnings": warnings}, spans)


def _money(asked: AuditInputs, kg: float) -> float | None:
    return None if asked.price_per_kg is None else asked.price_per_kg * kg


def _saving(
    asked: AuditInputs, air: Air, humidity_pct: float, as_logged: YearlyLoss, year: YearlyLoss
) -> dict[str, Any]:
    dried_kg_h = as_logged.water_kg / _YEAR_H, year.water_kg / _YEAR_H
    water_kg_h = humidifier_options.required_water_kg_h(air, humidity_pct, dried_kg_h, asked.coil_c)
    held = Air.from_humidity(air.temperature_c, humidity_pct, air.pressure_pa)
    return {
        "humidity_pct": humidity_pct,
        "yearly_loss_kg": year.loss.kg,
        "yearly_saved_kg": year.saved.kg,
        "yearly_saved_interval_kg": list(year.saved[1:]),
        "yearly_saved_money": _money(asked, year.saved.kg),
        "water_kg_h": water_kg_h,
        "humidifiers": list(_humidifiers(asked, held, water_kg_h, year.saved.kg)),
    }


def _humidifiers(asked: AuditInputs, held: Air, water_kg_h: float, saved_kg: float) -> Iterator[dict[str, Any]]:
    saved, price = _money(asked, saved_kg), asked.energy_price_per_kwh
    for choice in humidifier_options.evaluate_options(held, fog.DROPLET_LIMIT_UM[asked.cooling], asked.cop):
        kwh = None if choice.kwh_kg is None else choice.kwh_kg * water_kg_h * _YEAR_H
        yield {
            "type": choice.type,
            "feasible": kwh is not None,
            "reason": choice.reason,
            "energy_kwh_kg": choice.kwh_kg,
            "yearly_energy_kwh": kwh,
            "yearly_net_saving": None if kwh is None or saved is None or price is None else saved - price * kwh,
        }


def _warnings(log: AirReadings, asked: AuditInputs, table: np.ndarray, figures: dict[str, Any]) -> Iterator[str]:
    product, hours = asked.goods.product, AirSpan._make(table.T)

    def share(holds: Any) -> float:
        return float(np.average(holds, weights=hours.seconds))

    if (outside := share((hours.temperature_c < product.coldest_c) | (hours.temperature_c > product.warmest_c))) > 0.02:
        yield f"{product.valid_range_message(asked.product)}, and the air was outside that for {outside:.0%} of the time."
    if not CHAMBER_RANGE_C[0] <= log.temperature_c.min() <= log.temperature_c.max() <= CHAMBER_RANGE_C[1]:
        yield "Temperatures beyond {:g} to {:g} °C were counted as those limits.".format(*CHAMBER_RANGE_C)
    if figures["chamber_humidity_pct"] is None:
        yield f"The log has no usable humidity, so {air_timeline.ASSUMED_HUMIDITY_PCT:g} % is assumed. The loss is a guess."
    elif (saturated := share(hours.humidity_pct >= 100.0)) > 0.1:
        yield (
            f"The air was at or over saturation for {saturated:.0%} of the time. "
            "There may be dew or rime, or the probe is wet or reads high."
        )
    if (figures["chamber_humidity_pct"] or 0.0) >= asked.target_pct:
        yield f"The mean humidity is already at or over {asked.target_pct:g} %, so a humidifier has little to add."
    if asked.target_pct > product.highest_humidity_pct:
        yield f"Above {product.highest_humidity_pct:g} %, {asked.product} risks rot, mould or rime."
    if figures["bridged_hours"] > 0.01 * 24.0 * figures["days"]:
        yield f"{figures['bridged_hours']:,.1f} h without readings were bridged from the air on both sides."
    if product.dried_layer_pa_s_m4_kg2:
        yield f"The figures are for a room that is filled with fresh meat every {CHILLED_STAY_S / DAY_S:g} days."
    if figures["days"] < 7.0:
        yield "The log is under a week long. The yearly figures take its air to last all year."
