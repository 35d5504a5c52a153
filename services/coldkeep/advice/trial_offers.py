"""The trial that would settle each measure in a chamber of the plant file. An offer starts nothing."""

from dataclasses import replace

from coldkeep.advice.result import Advice, LeftOut, Measure, MeasureKind, TrialOffer
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.plant import Plant
from coldkeep.trials.order import settable_points

_SETTINGS: dict[MeasureKind, str] = {
    "warmer-coil": "the evaporating temperature or pressure",
    "fan-run-on": "the fan mode",
    "fewer-defrosts": "the defrost interval",
}
_MIN_TARGET_STEP_PCT, _TARGET_STEP_PCT = 1.0, 3.0
_OFF_MODE = "The chamber is in off mode. A trial needs advise or auto."


def with_trials(advice: Advice, plant: Plant, chamber: Chamber, highest_pct: float) -> Advice:
    """Adds an offer to each measure, and to a humidifier that the room already has."""
    measures = tuple(replace(each, trial=_offer(each, plant, chamber)) for each in advice.measures)
    left_out = tuple(
        _existing_humidifier(each, chamber, highest_pct) if each.kind == "humidifier" and chamber.humidifier else each
        for each in advice.left_out
    )
    return replace(advice, measures=measures, left_out=left_out)


def _offer(measure: Measure, plant: Plant, chamber: Chamber) -> TrialOffer:
    if measure.kind == "humidifier":
        return TrialOffer(
            "control",
            "Compare days with and without the humidifier, if possible with a hired unit.",
            measure.action,
            'First install the unit, and add it to the chamber as "humidifier" in the plant file.',
        )
    setting, obstacle = _SETTINGS[measure.kind], _OFF_MODE if chamber.mode == "off" else None
    if not settable_points(plant):
        obstacle = (
            f"First add the controller's point for {setting} to the plant file, "
            'and give it "write: {min: ..., max: ...}".'
        )
    text = f"Alternate {setting} between its present value (A) and the new value (B)."
    return TrialOffer("setting", text, measure.action, obstacle)


def _existing_humidifier(item: LeftOut, chamber: Chamber, highest_pct: float) -> LeftOut:
    if chamber.mode != "auto":
        obstacle = _OFF_MODE if chamber.mode == "off" else None
        if chamber.obstacles_to_auto:
            obstacle = f"Auto is not possible: in the plant file, {' '.join(chamber.obstacles_to_auto)}"
        text = "Compare the room's own control (A) with auto (B)."
        reason = f"{item.reason} Coldkeep does not control it now, and auto may save more weight."
        return LeftOut(item.kind, reason, TrialOffer("control", text, text, obstacle))
    target_pct = chamber.target_humidity_pct
    if (higher_pct := min(target_pct + _TARGET_STEP_PCT, highest_pct)) < target_pct + _MIN_TARGET_STEP_PCT:
        return LeftOut(item.kind, f"{item.reason} It runs in auto, and its target is as high as suits the goods.")
    text = f"Compare the target of {target_pct:g} % (A) with {higher_pct:g} % (B)."
    reason = f"{item.reason} It runs in auto, and the goods allow a higher target."
    return LeftOut(item.kind, reason, TrialOffer("target", text, text, a=target_pct, b=higher_pct))
