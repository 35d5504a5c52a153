"""The measure of installing a humidifier: its type, its size, its setpoint and its energy."""

import math
from dataclasses import replace

import numpy as np

from coldkeep.advice import assumed, humidifier_options
from coldkeep.advice.balance import RoomBalance
from coldkeep.advice.fitted_room import FittedRoom, Proposal
from coldkeep.advice.result import HumidifierPlan, LeftOut
from coldkeep.physics.arrays import FloatArray
from coldkeep.physics.moist_air import Air

# In the order of preference. The finest mist is the least likely to wet the goods, and only a pan works in a freezer.
_TYPES = {"ultrasonic": "an ultrasonic humidifier", "pad": "a wetted pad", "pan": "a heated-pan humidifier"}
# A humidistat switches off this far above its setpoint.
_BAND_PCT = 1.0
_MIN_RISE_PCT = 2.0
_SIZE_STEPS = (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0)
_MIN_SIZE_KG_H, _UNLIMITED_KG_H = 0.1, 1e12
# Assumed standard deviations: the mean humidity under a humidistat against its setpoint, in %RH, and what the balance
# leaves out, as a share of the water that the goods lose.
_CONTROL_ERROR_PCT, _MODEL_ERROR = 0.7, 0.05


def humidifier(room: FittedRoom) -> Proposal | LeftOut:
    """A humidifier with its own humidistat replaces the water that the coil takes from the goods."""
    if room.inputs.has_humidifier:
        return LeftOut("humidifier", "The room already has a humidifier.")
    operation = room.operation
    # A probe that reads too low must still reach the setpoint before the air is saturated.
    setpoint_pct = math.floor(min(room.highest_pct, 100.0 - operation.error_pct) - _BAND_PCT)
    while setpoint_pct >= operation.humidity_pct + _MIN_RISE_PCT:
        air = Air.from_humidity(operation.temperature_c, setpoint_pct, room.inputs.pressure_pa)
        options = humidifier_options.evaluate_options(air, room.inputs.droplet_limit_um, room.inputs.cop)
        feasible = {each.type: each.kwh_kg for each in options if each.kwh_kg is not None}
        if (kind := next((each for each in _TYPES if each in feasible), None)) is None:
            return LeftOut("humidifier", "No type of humidifier can add water to this air without making snow or ice.")
        proposal = _proposal(room, kind, feasible[kind], setpoint_pct)
        # The goods go on humidifying the air while the fans are off, so the mean can be above the setpoint.
        if (excess_pct := proposal.outcome.humidity_pct - room.highest_pct) <= 0.0:
            return proposal
        setpoint_pct -= math.ceil(excess_pct)
    return LeftOut(
        "humidifier",
        f"The mean humidity is already {operation.humidity_pct:.1f} %. "
        f"A humidistat cannot raise it much and stay safely below the limit of {room.highest_pct:g} %.",
    )


def _proposal(room: FittedRoom, kind: str, total_kwh_kg: float, setpoint_pct: float) -> Proposal:
    operation, before, with_cooling = room.operation, room.balance, 1.0 + 1.0 / room.inputs.cop
    kwh_kg = total_kwh_kg / with_cooling * assumed.HUMIDIFIER_ENERGY.samples
    # The humidistat is set by the room's probe, so the bias of that probe cancels.
    deficit_pct = before.cycle.deficit_pct - (setpoint_pct - operation.humidity_pct)
    deficit_pct = deficit_pct + assumed.error(_CONTROL_ERROR_PCT, "humidistat")
    circulation = assumed.CIRCULATION.samples * before.coil_kg_h_pct
    controlled = replace(before, humidistat_deficit_pct=deficit_pct, circulation_kg_h_pct=circulation)
    # A pan's heaters may need time to recover after each pause of the fans.
    warm_share = 1.0 - (kind == "pan") * (1.0 - before.run_on_share) * (1.0 - assumed.PAN_OUTPUT_WHILE_CYCLING.samples)
    absorbed_share = assumed.ABSORBED.samples * warm_share
    held = replace(controlled, humidifier_kg_h=_UNLIMITED_KG_H)
    absorbable_kg_h = circulation * deficit_pct.clip(_BAND_PCT)
    useful_kg_h = np.minimum(held.cycle.added_kg_h / held.cooling_share, absorbable_kg_h) / absorbed_share
    capacity_kg_h = _standard_size(float(np.median(useful_kg_h)))

    def heat_kw(balance: RoomBalance) -> FloatArray:
        return kwh_kg * capacity_kg_h * warm_share * balance.cycle.humidifying_share

    outcome = room.outcome(replace(controlled, humidifier_kg_h=capacity_kg_h * absorbed_share), _MODEL_ERROR, heat_kw)
    # A wet probe reads too high, and keeps the humidifier off.
    dry_share = (assumed.TOLERATED_EXCESS.samples * absorbable_kg_h / (capacity_kg_h * warm_share)).clip(max=1.0)
    outcome = outcome._replace(saved_kg_h=dry_share * outcome.saved_kg_h)
    low_kg_h, high_kg_h = np.quantile(useful_kg_h, (0.05, 0.95)).tolist()
    assumptions = [
        f"The room can use {_rounded(low_kg_h)} to {_rounded(high_kg_h)} kg/h. Choose a unit with an adjustable "
        "output, because too much water wets the room and the probe. Weighings narrow this range.",
        f"The air absorbs at most {assumed.ABSORBED.text('%')} of the water. "
        f"The unit uses about {total_kwh_kg:.2f} kWh for each kg, including the compressor's work.",
        _fans_text(room),
        "The extra water ends on the coil. More defrosts, water treatment and maintenance are not included.",
    ]
    if operation.temperature_c < 0.0 and kind != "pan":
        assumptions.append("The room is just below 0 °C. Ask the maker whether the unit may run at this temperature.")
    return Proposal(
        "humidifier",
        f"Install {_TYPES[kind]} of {capacity_kg_h:,g} kg/h, and set its humidistat to {setpoint_pct:g} %"
        f"{' over ice' * (operation.temperature_c < 0.0)}.",
        outcome,
        (heat_kw(outcome.balance) + room.extra_fan_kw(outcome.balance)) * with_cooling,
        assumptions,
        humidifier=HumidifierPlan(kind, capacity_kg_h, float(setpoint_pct)),
    )


def _standard_size(needed_kg_h: float) -> float:
    """Rounds down, because a unit that is too large does more harm than a unit that is too small."""
    decade = 10.0 ** math.floor(math.log10(max(needed_kg_h, _MIN_SIZE_KG_H)))
    return round(max((step for step in _SIZE_STEPS if step * decade <= needed_kg_h), default=1.0) * decade, 2)


def _rounded(kg_h: float) -> str:
    return f"{kg_h:,.{0 if kg_h >= 10.0 else 1 if kg_h >= 1.0 else 2}f}"


def _fans_text(room: FittedRoom) -> str:
    text = "The humidifier runs only while the cooler's fans run."
    if (run_on := room.operation.run_on_share) is None:
        return f"{text} The fans may stop with the cooling, or run all the time. {room.inputs.remedies['fans']}"
    return text if run_on > 0.5 else f"{text} These fans stop with the cooling, which limits the humidifier."
