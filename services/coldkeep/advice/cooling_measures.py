"""The measures that change only the settings of the cooling: a warmer coil, fan run-on and fewer defrosts."""

from dataclasses import replace

import numpy as np

from coldkeep.advice import assumed
from coldkeep.advice.fitted_room import FittedRoom, Proposal
from coldkeep.advice.inputs import Signal
from coldkeep.advice.operation import MIN_PHASE_SHARE
from coldkeep.advice.result import LeftOut, MeasureKind

_COIL_STEPS_K, _MIN_COIL_K = (2.0, 1.0), 3.0
# The cooling keeps a reserve for warmer days and for new goods.
_MAX_COOLING_SHARE = 0.85
_RUNS_ON_SHARE, _MIN_DEFROSTS_PER_DAY = 0.8, 1.5
# Assumed standard deviations of what the balance leaves out, as shares of the water that the goods lose.
_COIL_ERROR, _FANS_ERROR, _DEFROST_ERROR = 0.03, 0.05, 0.015
# An existing humidifier counts as holding its target if the mean humidity is at most this far below the target.
_AT_TARGET_PCT = 1.5


def warmer_coil(room: FittedRoom) -> Proposal | LeftOut:
    """A warmer coil takes less water with each unit of heat, and runs for longer."""
    if obstacle := _obstacle(room, "warmer-coil"):
        return obstacle
    before, coil_k = room.balance, room.operation.coil_k
    reason = f"The coil is only {coil_k or 0.0:.1f} K colder than the air while it cools."
    for rise_k in (each for each in _COIL_STEPS_K if coil_k is None or coil_k - each >= _MIN_COIL_K):
        outcome = room.outcome(replace(before, coil_k=np.maximum(before.coil_k - rise_k, 0.5)), _COIL_ERROR)
        if (share := float(np.median(outcome.balance.cooling_share))) > _MAX_COOLING_SHARE:
            reason = f"The cooling would run {_pct(share)} of the time, which leaves too little reserve."
        elif outcome.humidity_pct > room.highest_pct:
            reason = _too_humid(room)
        else:
            break
    else:
        return LeftOut("warmer-coil", reason)
    cop = room.inputs.cop
    compressor_kw = outcome.balance.load_kw / (cop * (1.0 + rise_k * assumed.COP_GAIN_PER_K.samples))
    assumptions = [
        _coil_text(room),
        f"The cooling then runs about {_pct(share)} of the time. Check that this is enough in the warmest weather.",
        _resting_coil_text(room),
        f"The compressor needs {assumed.COP_GAIN_PER_K.text('%')} less energy for each kelvin. "
        "A valve that only throttles the suction line does not give this gain.",
    ]
    return Proposal(
        "warmer-coil",
        f"Raise the evaporating temperature by {rise_k:g} K, and keep the room's temperature the same.",
        outcome,
        room.extra_fan_kw(outcome.balance) + compressor_kw - before.load_kw / cop,
        assumptions,
        coil_rise_k=rise_k,
    )


def fan_run_on(room: FittedRoom) -> Proposal | LeftOut:
    """Fans that run between the cooling runs evaporate water from the coil, and add their own heat."""
    if obstacle := _obstacle(room, "fan-run-on"):
        return obstacle
    if room.is_pile:
        return LeftOut("fan-run-on", "The goods are a ventilated pile, which dries for as long as the fans run.")
    if (room.operation.cooling_share or 0.0) > _MAX_COOLING_SHARE:
        return LeftOut("fan-run-on", "The cooling runs almost all the time, so the fans have no pause to run in.")
    if (run_on := room.operation.run_on_share) is None:
        return _unknown(room, "fan-run-on", "fans", "when the fans run")
    if run_on >= _RUNS_ON_SHARE:
        return LeftOut("fan-run-on", "The fans already run between the cooling runs.")
    outcome = room.outcome(replace(room.balance, run_on_share=np.ones_like(room.balance.run_on_share)), _FANS_ERROR)
    if outcome.humidity_pct > room.highest_pct:
        return LeftOut("fan-run-on", _too_humid(room))
    assumptions = [
        f"The fans now run in {_pct(run_on)} of the time between the cooling runs.",
        _resting_coil_text(room),
        f"The fans use {assumed.FAN_POWER.text('%')} of the cooling capacity, and their heat must be removed.",
        "The effect differs much between rooms. In some rooms, the loss does not fall at all.",
    ]
    return Proposal(
        "fan-run-on",
        "Keep the cooler's fans running between the cooling runs. They still stop for a defrost.",
        outcome,
        room.extra_fan_kw(outcome.balance) * (1.0 + 1.0 / room.inputs.cop),
        assumptions,
    )


def fewer_defrosts(room: FittedRoom) -> Proposal | LeftOut:
    """Fewer defrosts bring less heat, so the coil cools for less time. More frost makes the coil colder."""
    if obstacle := _obstacle(room, "fewer-defrosts"):
        return obstacle
    before, per_day = room.balance, room.operation.defrosts_per_day
    if per_day is None:
        return _unknown(room, "fewer-defrosts", "defrost", "when the coil is defrosted")
    if per_day < _MIN_DEFROSTS_PER_DAY:
        return LeftOut("fewer-defrosts", "The records show no more than about one defrost a day.")
    saved_share = before.defrost_share * assumed.DEFROST_TIME_SAVED.samples
    heater_kw = saved_share * assumed.DEFROST_HEAT.samples * before.capacity_kw
    room_kw, colder_k = heater_kw * assumed.DEFROST_HEAT_TO_ROOM.samples, assumed.MORE_FROST_K.samples
    # Frost blocks the airflow, so the colder coil has the same capacity.
    changed = replace(
        before,
        defrost_share=before.defrost_share - saved_share,
        coil_k=before.coil_k + colder_k,
        coil_kg_h_pct=before.coil_kg_h_pct * before.coil_k / (before.coil_k + colder_k),
    )
    outcome = room.outcome(changed, _DEFROST_ERROR, lambda _: -room_kw)
    if outcome.humidity_pct > room.highest_pct:
        return LeftOut("fewer-defrosts", _too_humid(room))
    assumptions = [
        "The coil does not block with frost in the longer interval. Inspect it before the first defrosts.",
        f"The defrost is electric, with {assumed.DEFROST_HEAT.text('%')} of the cooling capacity. "
        f"Of this heat, {assumed.DEFROST_HEAT_TO_ROOM.text('%')} stays in the room.",
        f"The total defrost time falls by {assumed.DEFROST_TIME_SAVED.text('%')}.",
        f"The thicker frost makes the coil {assumed.MORE_FROST_K.text('K')} colder.",
    ]
    fan_kw = room.extra_fan_kw(outcome.balance)
    return Proposal(
        "fewer-defrosts",
        f"Double the time between defrosts, from about {24.0 / per_day:.0f} h to {2 * round(24.0 / per_day)} h.",
        outcome,
        fan_kw - heater_kw + (fan_kw - room_kw) / room.inputs.cop,
        assumptions,
    )


def _obstacle(room: FittedRoom, kind: MeasureKind) -> LeftOut | None:
    """Returns the reason that leaves out every measure of the cooling, if there is one."""
    operation = room.operation
    if operation.humidity_pct >= room.highest_pct:
        reason = f"The humidity is already {operation.humidity_pct:.1f} %, and the limit is {room.highest_pct:g} %."
        return LeftOut(kind, reason)
    if room.is_humidified and operation.humidity_pct >= room.inputs.target_pct - _AT_TARGET_PCT:
        return LeftOut(kind, "The humidifier holds the target, so this measure would save its water and no weight.")
    if operation.cooling_share is None:
        return _unknown(room, kind, "compressor", "when the room is cooled")
    if operation.cooling_share < MIN_PHASE_SHARE:
        return LeftOut(kind, "The cooling has hardly run in these days.")
    return None


def _unknown(room: FittedRoom, kind: MeasureKind, signal: Signal, what: str) -> LeftOut:
    return LeftOut(kind, f"The records do not show {what}. {room.inputs.remedies[signal]}")


def _too_humid(room: FittedRoom) -> str:
    return f"The humidity would be above {room.highest_pct:g} %, which is the limit for this room and its goods."


def _coil_text(room: FittedRoom) -> str:
    if (coil_k := room.operation.coil_k) is not None:
        return f"The coil is now {coil_k:.1f} K colder than the air while it cools."
    remedy = room.inputs.remedies["coil_temperature"]
    return f"The coil is now {assumed.COIL_K.text('K')} colder than the air while it cools. {remedy}"


def _resting_coil_text(room: FittedRoom) -> str:
    if room.operation.run_on_share is None:
        return f"The fans may stop with the cooling, or run all the time. {room.inputs.remedies['fans']}"
    wet = assumed.FROSTED_COIL if room.operation.temperature_c < 0.0 else assumed.WET_COIL
    return f"If the fans run without cooling, {wet.text('%')} of the coil's surface gives water back to the air."


def _pct(share: float) -> str:
    return f"{100.0 * share:.0f} %"
