"""The calculated values that are recorded in the history: their names and units, and how each is taken from a view.

The names are public. Add new names, but never rename one.
"""

from typing import TypeAlias, get_args

from coldkeep.physics.fog import Verdict
from coldkeep.plant.scan import QUALITY_OF_CODE, SourceKind
from coldkeep.plant.schema.chambers import Mode
from coldkeep.savings.saved import Saving
from coldkeep.status.batches import BatchView
from coldkeep.status.equipment import ExchangerView
from coldkeep.status.views import ChamberSummary, HistoryView, LotView, TrialView
from coldkeep.trials.statistics import Estimate

Figures: TypeAlias = dict[str, float | None]

# A mode or a verdict is stored as its index in these tuples.
MODES = get_args(Mode)
VERDICTS = (Verdict.NO_FOG, Verdict.ABSORBED, Verdict.FALLOUT)
METHOD_CODES = {"trial": 1, "baseline": 2}

_LOSS_UNITS = {"loss_kg": "kg", "loss_low_kg": "kg", "loss_high_kg": "kg", "loss_rate_kg_h": "kg/h"}
UNITS: dict[SourceKind, dict[str, str | None]] = {
    "chamber": {
        "temperature_c": "degC",
        "humidity_pct": "%RH",
        "target_humidity_pct": "%RH",
        **_LOSS_UNITS,
        "fog_diameter_um": "um",
        "fog_limit_um": "um",
        "fog_verdict": None,
        "air_setpoint_c": "degC",
        "water_setpoint_c": "degC",
        "fan_setpoint_pct": "%",
        "steam_setpoint_pct": "%",
        "demand_pct": "%",
        "humidity_setpoint_pct": "%RH",
        "mean_humidity_pct": "%RH",
        "fog_highest_humidity_pct": "%RH",
        "reheat_pct": "%",
        "power_kw": "kW",
        "advised_coil_c": "degC",
        "humidity_error_pct": "%RH",
        "humidifier_on": None,
        "water_kg_h": "kg/h",
        "humidifier_air_c": "degC",
        "humidifier_water_c": "degC",
        "coil_temperature_c": "degC",
        **dict.fromkeys(["defrost", "door_open", "compressor", "quality", "mode", "problems"]),
    },
    "lot": {"mass_kg": "kg", **_LOSS_UNITS, "loss_pct": "%", "loss_money": None, "money_per_day": None},
    "link": {"points": None, "good_points": None, "silence_s": "s"},
    "batch": {
        **dict.fromkeys(["core_c", "mean_c", "target_c", "air_c"], "degC"),
        **dict.fromkeys(["hours_left", "hours_left_low", "hours_left_high"], "h"),
        "frozen_pct": "%",
        "heat_kwh": "kWh",
        "loss_kg": "kg",
        "loss_pct": "%",
    },
    "unit": {
        **dict.fromkeys(["running", "duty", "starts_per_hour", "cop"]),
        "kwh_a_day": "kWh",
        **dict.fromkeys(["power_kw", "load_kw", "capacity_kw"], "kW"),
        "ambient_c": "degC",
        **dict.fromkeys(["cop_drift_pct", "capacity_drift_pct"], "%"),
    },
    "exchanger": {
        **dict.fromkeys(["running", "wet", "frost_risk", "effectiveness", "expected_effectiveness"]),
        **dict.fromkeys(["outdoor_c", "exhaust_c", "supply_out_c", "expected_supply_out_c", "exhaust_out_c"], "degC"),
        "heat_kw": "kW",
        "condensate_kg_h": "kg/h",
        "fouling_pct": "%",
    },
    "saving": {
        **dict.fromkeys(["saved_kg", "saved_low_kg", "saved_high_kg"], "kg"),
        "extra_kwh": "kWh",
        **dict.fromkeys(["saved_money", "saved_low_money", "saved_high_money", "net_of_energy", "shown", "method"]),
        **dict.fromkeys(["trial", "trial_arm"]),
    },
    "water": dict.fromkeys(
        ["water_loss_kg_day", "water_loss_low_kg_day", "water_loss_high_kg_day", "drain_kg_day"], "kg/d"
    ),
    "service": {name: "B" if name.endswith("bytes") else None for name in (*HistoryView.model_fields, "alarms")},
}


def of_chamber(view: ChamberSummary) -> Figures:
    """Returns a chamber's values by name. The northbound servers publish values from this too."""
    fog, setpoints = view.fog, view.setpoints
    running = setpoints if setpoints and setpoints.running else None
    return {
        **_attributes(view, "temperature_c", "humidity_pct", "target_humidity_pct", "coil_temperature_c"),
        **_attributes(view, "humidifier_air_c", "humidifier_water_c", "defrost", "door_open", "compressor"),
        **_losses(view),
        "fog_diameter_um": fog.diameter_um if fog else None,
        "fog_limit_um": fog.limit_um if fog else None,
        "fog_verdict": VERDICTS.index(fog.verdict) if fog and fog.verdict else None,
        "air_setpoint_c": running.air_c if running else None,
        "water_setpoint_c": running.water_c if running else None,
        "fan_setpoint_pct": running.fan_pct if running else None,
        "steam_setpoint_pct": running.steam_pct if running else None,
        "demand_pct": running.demand_pct if running else None,
        "humidity_setpoint_pct": running.humidity_pct if running else None,
        "mean_humidity_pct": setpoints.mean_humidity_pct if setpoints else None,
        "fog_highest_humidity_pct": fog.highest_humidity_pct if fog else None,
        "reheat_pct": setpoints.reheat_pct if setpoints else None,
        "power_kw": setpoints.power_kw if setpoints else None,
        "advised_coil_c": view.process_line.advised_coil_c if view.process_line else None,
        "humidity_error_pct": view.humidity_error_pct,
        "humidifier_on": int(setpoints.running) if setpoints else None,
        "water_kg_h": setpoints.water_kg_h if setpoints else None,
        "quality": QUALITY_OF_CODE.index(view.quality),
        "mode": MODES.index(view.mode),
        "problems": len(view.problems),
    }


def of_lot(view: LotView) -> Figures:
    price, rate = view.price_per_kg, view.loss_rate_kg_h
    return {
        **_losses(view),
        **_attributes(view, "mass_kg", "loss_pct", "loss_money"),
        "money_per_day": None if price is None or rate is None else 24 * price * rate,
    }


def of_batch(view: BatchView) -> Figures:
    low_h, high_h = view.hours_left_interval or (None, None)
    return vars(view) | {"hours_left_low": low_h, "hours_left_high": high_h}


def of_exchanger(view: ExchangerView) -> Figures:
    return vars(view) | {"wet": view.regime and view.regime == "wet"}


def of_saving(saving: Saving | None, trial: TrialView | None) -> Figures:
    """Returns a chamber's saving so far, and its running trial. The method is the sum of its `METHOD_CODES`."""
    figures: Figures = dict.fromkeys(UNITS["saving"])
    if trial:
        figures |= {"trial": trial.id, "trial_arm": trial.arm == "B"}
    if saving:
        gain = saving.gain
        figures |= zip(("saved_kg", "saved_low_kg", "saved_high_kg"), gain.saved_kg, strict=True)
        figures |= zip(("saved_money", "saved_low_money", "saved_high_money"), gain.money or (), strict=False)
        figures |= {"extra_kwh": gain.extra_kwh.value if gain.extra_kwh else None, "shown": gain.saved_kg.excludes_zero}
        figures |= {"net_of_energy": gain.is_net_of_energy, "method": sum(METHOD_CODES[it] for it in saving.methods)}
    return figures


def of_water(water_kg_day: Estimate, drain_kg_day: float | None) -> Figures:
    return dict(zip(UNITS["water"], (*water_kg_day, drain_kg_day), strict=True))


def of_service(view: HistoryView, alarm_count: int) -> Figures:
    return {**view.model_dump(), "alarms": alarm_count}


def _losses(view: ChamberSummary | LotView) -> Figures:
    low_kg, high_kg = view.loss_interval_kg
    return {**_attributes(view, "loss_kg", "loss_rate_kg_h"), "loss_low_kg": low_kg, "loss_high_kg": high_kg}


def _attributes(view: object, *names: str) -> Figures:
    return {name: getattr(view, name) for name in names}
