"""The advice for one room: whether its records suffice, the ranking of the measures, and the summary."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from coldkeep.advice import associations, cooling_measures, humidifier_measure, pricing
from coldkeep.advice.fitted_room import FittedRoom, Proposal
from coldkeep.advice.inputs import MIN_HOURS, AdviceInputs
from coldkeep.advice.operation import Operation
from coldkeep.advice.pricing import amount_text
from coldkeep.advice.result import Advice, LeftOut, Measure
from coldkeep.ledger import room_drying
from coldkeep.ledger.room_drying import RoomDrying
from coldkeep.trials.effect import measured_mass_kg
from coldkeep.trials.statistics import Estimate

_MEASURES = (
    cooling_measures.warmer_coil,
    cooling_measures.fan_run_on,
    cooling_measures.fewer_defrosts,
    humidifier_measure.humidifier,
)
# A product's figures are used up to this far outside their range of temperature.
_RANGE_MARGIN_K = 3.0
_MIN_HUMIDITY_PCT = 30.0


def advise(inputs: AdviceInputs) -> Advice:
    """Returns the advice, without offers of trials. The same inputs always give the same advice."""
    weights = measured_mass_kg(inputs.history)
    hours = int(np.count_nonzero(weights))
    model = RoomDrying.of_history(inputs.history, inputs.pressure_pa, with_swing=False)
    if hours < MIN_HOURS or model is None:
        return too_early(hours)
    operation = Operation.of(inputs, weights)
    found = Advice(
        summary="",
        hours=hours,
        temperature_c=operation.temperature_c,
        humidity_pct=operation.humidity_pct,
        mass_kg=operation.mass_kg,
    )
    if reason := _implausible(inputs, operation):
        return replace(found, summary=reason)
    room = FittedRoom.of(inputs, operation, model, weights)
    considered = [consider(room) for consider in _MEASURES]
    priced = [pricing.priced(each, room) for each in considered if isinstance(each, Proposal)]
    # A measure that is likely to pay ranks above one that only may pay more.
    measures = [each.measure for each in sorted(priced, key=lambda it: (it.measure.verdict != "likely", -it.score))]
    best = measures[0] if measures and measures[0].verdict == "likely" else None
    hourly_loss = model.typical_rates(model.drying_in(inputs.history))
    return replace(
        found,
        summary=_summary(best, measures, room),
        yearly_loss_kg=Estimate.of(pricing.YEAR_H * room.loss_kg_h),
        associations=associations.associations(inputs, operation, hourly_loss, weights),
        measures=tuple(measures),
        left_out=tuple(each for each in considered if isinstance(each, LeftOut)),
        best=best.kind if best else None,
        ranked_by="kg" if inputs.prices.per_kg is None else "money",
        is_net_of_energy=None not in (inputs.prices.per_kg, inputs.prices.per_kwh),
        notes=tuple(_notes(room, measures)) if measures else (),
    )


def too_early(hours: int) -> Advice:
    """Returns the advice for a room with too few hours of records."""
    wait_hours = max(MIN_HOURS - hours, 1)
    summary = (
        f"Advice needs about two days of temperature and humidity, with goods in the room. "
        f"There are {hours} h so far, so {wait_hours} h more are needed."
    )
    return Advice(summary=summary, hours=hours, wait_hours=wait_hours)


def _implausible(inputs: AdviceInputs, operation: Operation) -> str | None:
    mix, air_c = room_drying.mix_of(inputs.history.stock), operation.temperature_c
    product = max(mix, key=lambda goods: mix[goods]).product
    if not product.coldest_c - _RANGE_MARGIN_K <= air_c <= product.warmest_c + _RANGE_MARGIN_K:
        return (
            f"There is no advice, because the air at {air_c:z.1f} °C does not suit the goods. "
            f"Their figures are valid from {product.coldest_c:g} to {product.warmest_c:g} °C."
        )
    if not _MIN_HUMIDITY_PCT <= operation.humidity_pct <= 100.0 + operation.error_pct:
        return (
            f"There is no advice, because a mean humidity of {operation.humidity_pct:.1f} % is not plausible "
            "in a cold room. Check the humidity probe."
        )
    return None


def _summary(best: Measure | None, measures: list[Measure], room: FittedRoom) -> str:
    if not measures and room.operation.humidity_pct >= room.highest_pct:
        return (
            f"The mean humidity is {room.operation.humidity_pct:.1f} %, and the limit for this room and its goods is "
            f"{room.highest_pct:g} %. A higher humidity is therefore not advised."
        )
    if not measures:
        return "No measure applies to this room, or can be judged from its records."
    if best is None:
        goal = "save weight" if measures[0].yearly_money is None else "save both weight and money"
        return f"No measure is likely to {goal} in this room. A trial can measure the real effect of each one."
    kg, pct = best.yearly_saved_kg, best.saved_pct
    text = (
        f"The best measure is {best.name.lower()}. It would save about {amount_text(kg.value, 'kg')} a year "
        f"({amount_text(kg.low)} to {amount_text(kg.high)}), which is {pct.value:.0f} % of the weight loss."
    )
    if best.humidifier and (best.payback is None or best.payback.cost is None):
        return f"{text} Whether it pays depends on its installed cost."
    return text


def _notes(room: FittedRoom, measures: list[Measure]) -> Iterator[str]:
    prices = room.inputs.prices
    if prices.per_kg is None:
        yield "The goods have no price, so the measures are ranked by kilograms, and their costs are not considered."
    elif prices.per_kwh is None:
        yield "The price of energy is not known, so the money is only the value of the goods that are saved."
    else:
        yield "The money is the value of the goods that are saved, less the cost of the extra energy."
    if any(each.payback and each.payback.cost for each in measures):
        yield f"For the rank and the verdict, a humidifier's cost is spread over {pricing.WRITE_OFF_YEARS:g} years."
    if room.is_humidified:
        yield "After a change, the room's humidifier may add less water. The intervals allow for this."
    yield (
        "The weight loss is the usual estimate, narrowed to the values for which the cooling load is plausible. "
        "It can therefore differ from the loss that is shown elsewhere."
    )
    yield "Each saving is for that measure alone. The savings of two measures do not add up."
    yield "The yearly figures repeat the recorded days and their stock for a whole year. Other seasons may differ."
    yield "The ranges are 90 % intervals. The percentages are more certain than the kilograms until goods are weighed."
