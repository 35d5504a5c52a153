"""The report of one trial: its conclusion, its air hour by hour, its periods and its method."""

from collections.abc import Iterator

from coldkeep.reports import gains
from coldkeep.reports.document import (
    Block,
    Caution,
    Column,
    Figure,
    Heading,
    Line,
    Paragraph,
    Report,
    Row,
    Signature,
    Table,
    TimeChart,
)
from coldkeep.reports.sources import ReportSources
from coldkeep.room_log.hours import HOUR_S
from coldkeep.runtime.errors import InputError
from coldkeep.status import trials
from coldkeep.status.trials import TrialWithResult
from coldkeep.status.views import TrialView
from coldkeep.trials import store
from coldkeep.trials.trial import TrialState

_COVARIATES = {"weather": "the outdoor temperature", "stock": "the stock", "doors": "the time with an open door"}
_ENERGY = {
    "metered": "The energy is that of the refrigeration unit, the humidifier and any reheater. "
    "Fans are included only if the unit's meter measures them.",
    "humidifier": "The energy is that of the humidifier and any reheater. "
    "The refrigeration unit has no meter, so the energy that removes their heat is estimated.",
    None: "The energy was not measured. That needs a refrigeration unit with a meter in the plant file.",
}


def load(sources: ReportSources, number: int) -> TrialWithResult:
    """Calculate a trial from a data folder. Raise InputError if there is no such trial."""
    calculation = sources.loss_calculation()
    with sources.state.reading() as connection:
        trial = next((each for each in store.load(connection) if each.id == number and each.has_started), None)
    if trial is None:
        raise InputError(f"There is no trial {number}.")
    return trials.with_result(trial, calculation)


def report(sources: ReportSources, number: int) -> Report:
    view, site = load(sources, number), sources.plant.site
    blocks: list[Block] = [Paragraph(view.conclusion)]
    if view.state in (TrialState.STOPPED, TrialState.ABORTED):
        blocks.append(Caution(f"The trial ended early. {view.end_reason}"))
    blocks += [*charts(view), set_up(view), periods(view), Heading("Method"), *map(Paragraph, method(view))]
    if view.ended:
        blocks.append(Signature(subject=f"Trial {view.id} in {view.order.chamber}, {site.name}"))
    return Report(
        title=f"Trial {view.id}",
        zone=sources.zone,
        is_simulated=sources.is_simulated,
        subtitles=[f"{site.name}, {view.order.chamber}", sources.generated_subtitle],
        figures=figures(view, site.currency),
        blocks=blocks,
    )


def figures(view: TrialWithResult, currency: str) -> list[Figure]:
    """Return what arm B gains, or nothing if the trial has no result."""
    if view.result is None:
        return []
    saved_pct = gains.figure(
        "Weight loss prevented by arm B", view.result.saved_pct, view.result.saved_interval_pct, "%"
    )
    return [saved_pct, *gains.figures(view.result.daily, currency, " a day")]


def charts(view: TrialWithResult) -> Iterator[TimeChart]:
    """Yield the hourly humidity and temperature, with one line for each arm and one for the hours that are left out."""
    arms = {"A": f"A: {view.arm_a}", "B": f"B: {view.arm_b}", None: "Left out"}
    for title, unit, field in (("Humidity", "%", "humidity_pct"), ("Temperature", "°C", "temperature_c")):
        lines = []
        for arm, label in arms.items():
            # Each hour is drawn as a step, so that a single hour is visible.
            points = [
                (hour.start.timestamp() + offset_s, getattr(hour, field) if hour.arm == arm else None)
                for hour in view.hours
                for offset_s in (0.0, HOUR_S)
            ]
            lines.append(Line(label, points))
        start, end = view.hours[0].start.timestamp(), (view.ended or view.planned_end).timestamp()
        yield TimeChart(f"{title}, hourly mean", unit, start, max(end, start + HOUR_S * len(view.hours)), lines)


def set_up(view: TrialView) -> Table:
    order = view.order
    limits = [("below", order.low_c, "°C"), ("above", order.high_c, "°C")]
    limits += [("below", order.low_pct, "%RH"), ("above", order.high_pct, "%RH")]
    rows = {
        "Purpose": order.note,
        "Arm A": view.arm_a,
        "Arm B": view.arm_b,
        "Schedule": f"{order.blocks} blocks, each with {order.period_hours} h of each arm in random order. "
        f"Each period starts with a settling time of {order.settling_hours} h, which is left out.",
        "Ends if the air stays": ", ".join(f"{side} {at:g} {unit}" for side, at, unit in limits if at is not None),
        "Started by": view.who,
    }
    return Table("Set-up", [Column("Item"), Column("Value")], [Row(row) for row in rows.items() if row[1]])


def periods(view: TrialWithResult) -> Table:
    """Return the table of the periods that have begun."""
    columns = [Column("Start"), Column("Arm"), Column("Used", "h", 0), Column("Air", "°C"), Column("Humidity", "%")]
    columns += [Column("Outdoors", "°C"), Column("Stock", "t"), Column("Power", "kW", 2)]
    rows = [
        Row(
            [
                *(each.start, each.arm, each.used_hours, each.temperature_c, each.humidity_pct, each.outdoor_c),
                *(each.stock_kg and each.stock_kg / 1e3, each.power_kw),
            ],
            "Too few hours"
            * (each.humidity_pct is None and (view.ended is not None or each.end <= view.hours[-1].start)),
        )
        for each in view.periods
        if each.start <= view.hours[-1].start
    ]
    return Table("Periods", columns, rows, if_empty="The first period starts at the next full hour.")


def method(view: TrialWithResult) -> Iterator[str]:
    yield (
        "The weight loss of each arm is calculated from the measured air and the product data. "
        "The two arms are compared within each block, so that slow changes cancel."
    )
    if result := view.result:
        names = [_COVARIATES[each] for each in result.adjusted_for]
        yield (
            f"The result uses {result.blocks} blocks. "
            + (f"A regression adjusts it for: {', '.join(names)}. " if names else "")
            + "The random order protects the comparison against the weather, the stock and anything else that changes."
        )
        yield _ENERGY[result.energy_basis]
    yield (
        "The interval includes the scatter between the blocks, the bias of the humidity probe, and the error of the "
        "model. The percentage needs no weighing. The kilograms and the money also depend on how fast these goods dry, "
        "so a weighing or a water balance makes their intervals much narrower."
    )
