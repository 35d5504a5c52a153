"""The report of an audit: its key figures, charts, tables and assumptions."""

from datetime import UTC
from typing import Any

import numpy as np

from coldkeep.audit import required_water
from coldkeep.audit.analysis import AuditResult
from coldkeep.audit.inputs import AuditInputs
from coldkeep.audit.logged_advice import LoggedAdvice
from coldkeep.ledger.air_log import AirSpan
from coldkeep.loggers.log import AirReadings
from coldkeep.reports import advice as advice_report
from coldkeep.reports.document import (
    Bar,
    BarChart,
    Block,
    Caution,
    Column,
    Figure,
    Heading,
    Limit,
    Line,
    Paragraph,
    Report,
    Row,
    Table,
    TimeChart,
)
from coldkeep.reports.loss_tables import decimals_for

_MAX_CHART_POINTS = 600
_NET_SAVING_COLUMN = Column("Net saving", decimals=0)


def document(result: AuditResult, log: AirReadings, inputs: AuditInputs, files: list[str]) -> Report:
    """The whole report of an audit. `files` are the names of the logger's exports."""
    figures = result.figures
    in_packaging = f" in {inputs.packaging}" if inputs.packaging else ""
    blocks: list[Block] = [
        *map(Caution, figures["warnings"]),
        *_time_charts(result, log, inputs),
        _bar_chart(figures),
        *tables(figures),
    ]
    blocks += [Paragraph(text) for text in (describe_assumptions(figures, inputs), *figures["read_as"])]
    blocks += advice_blocks(result.advice)
    return Report(
        title="Audit of weight loss",
        zone=UTC,
        is_simulated=False,
        subtitles=[
            f"{inputs.mass_kg:,.10g} kg of {inputs.product}{in_packaging}",
            f"{', '.join(files)}: {describe_period(figures)}",
        ],
        figures=[
            _figure("Loss during the log", figures["loss_kg"], figures["loss_interval_kg"]),
            _figure("Loss in one year", figures["yearly_loss_kg"], figures["yearly_loss_interval_kg"]),
            Figure(f"Share of the mass lost in {figures['stay_days']:g} days", figures["stay_loss_pct"], "%", 2),
            _figure(
                f"Saving per year at {inputs.target_pct:g} %",
                figures["savings"][-1]["yearly_saved_kg"],
                figures["savings"][-1]["yearly_saved_interval_kg"],
            ),
        ],
        blocks=blocks,
    )


def advice_blocks(advice: LoggedAdvice) -> list[advice_report.AdviceBlock]:
    """The advice, for both the report and the terminal."""
    blocks = [Heading("Advice"), *advice_report.blocks(advice)]
    # With advice, the table of associations has these figures.
    if not advice.associations and advice.cooling_share is not None:
        cycles = (
            f"The cooling runs {100.0 * advice.cooling_share:.0f} % of the time, with {advice.starts_per_hour:.1f} "
            f"starts an hour. The temperature swings by {advice.swing_k:.1f} K within a usual hour."
        )
        defrosts = f" There are {advice.defrosts_per_day:.1f} defrosts a day." if advice.defrosts_per_day else ""
        blocks.append(Paragraph(cycles + defrosts))
    return [*blocks, Heading("What the log cannot show"), *map(Paragraph, advice.cannot_see)]


def describe_period(figures: dict[str, Any]) -> str:
    first, last = figures["first"].replace("T", " "), figures["last"].replace("T", " ")
    return f"{figures['readings']:,} readings from {first} to {last}"


def describe_assumptions(figures: dict[str, Any], inputs: AuditInputs) -> str:
    assumed = f"assumed to be {required_water.ABOVE_COIL_K:g} K below the air's dew point"
    coil = assumed if inputs.coil_c is None else f"at {inputs.coil_c:g} °C"
    return (
        "The ranges are 90 % uncertainty intervals. The yearly figures repeat the logged air for a whole year. "
        f"Holding {inputs.target_pct:g} % needs about {figures['water_kg_h']:,.2f} kg/h of water, "
        f"with the cooler's surface {coil}. The energy is for {inputs.cooling} cooling at a COP of {inputs.cop:g}, "
        "and is at least as uncertain as the loss. "
        "For a pan, film or steam humidifier, the energy does not include fans and pumps."
    )


def tables(figures: dict[str, Any]) -> list[Table]:
    """The tables of the loss, the savings and the humidifiers, for both the report and the terminal."""
    is_priced = figures["loss_money"] is not None
    has_net = any(each["yearly_net_saving"] is not None for step in figures["savings"] for each in step["humidifiers"])
    return [
        _loss_table(figures, is_priced),
        _savings_table(figures, is_priced, has_net),
        _humidifier_table(figures, has_net),
    ]


def _loss_table(figures: dict[str, Any], is_priced: bool) -> Table:
    rows = [
        Row([label, figures[f"{key}_kg"], *figures[f"{key}_interval_kg"], *[figures[f"{key}_money"]] * is_priced])
        for label, key in (("During the log", "loss"), ("In one year", "yearly_loss"))
    ]
    loss_columns = [Column(heading, "kg", decimals_for(figures["loss_kg"])) for heading in ("Lost", "From", "To")]
    return Table("Loss", [Column("Time"), *loss_columns, *[Column("Its value", decimals=0)] * is_priced], rows)


def _savings_table(figures: dict[str, Any], is_priced: bool, has_net: bool) -> Table:
    rows = []
    for step in figures["savings"]:
        feasible = (each for each in step["humidifiers"] if each["feasible"])
        best: dict[str, Any] = min(feasible, key=lambda each: each["yearly_energy_kwh"], default={})
        cells = [step["yearly_loss_kg"], step["yearly_saved_kg"], *step["yearly_saved_interval_kg"]]
        cells += [*[step["yearly_saved_money"]] * is_priced, best.get("type"), best.get("yearly_energy_kwh")]
        rows.append(Row([f"{step['humidity_pct']:g} %", *cells, *[best.get("yearly_net_saving")] * has_net]))
    columns = [
        Column(heading, "kg", decimals_for(figures["yearly_loss_kg"])) for heading in ("Lost", "Saved", "From", "To")
    ]
    columns += [*[Column("Its value", decimals=0)] * is_priced, Column("Cheapest"), Column("Energy", "kWh", 0)]
    return Table("A year at a higher humidity", [Column("At least"), *columns, *[_NET_SAVING_COLUMN] * has_net], rows)


def _humidifier_table(figures: dict[str, Any], has_net: bool) -> Table:
    rows = []
    for each in figures["humidifiers"]:
        cells = [each["energy_kwh_kg"], each["yearly_energy_kwh"], *[each["yearly_net_saving"]] * has_net]
        rows.append(Row([each["type"], "yes" if each["feasible"] else "no", *cells, each["reason"]]))
    energy = [Column("Energy", "kWh/kg", 2), Column("A year", "kWh", 0), *[_NET_SAVING_COLUMN] * has_net]
    title = f"Humidifiers for {figures['target_humidity_pct']:g} %"
    return Table(title, [Column("Type"), Column("Feasible"), *energy, Column("Why")], rows)


def _figure(label: str, kg: float, interval: list[float]) -> Figure:
    decimals = decimals_for(kg)
    return Figure(label, kg, "kg", decimals, note=" to ".join(f"{each:,.{decimals}f}" for each in interval))


def _bar_chart(figures: dict[str, Any]) -> BarChart:
    bars = [Bar("As logged", figures["yearly_loss_kg"], tuple(figures["yearly_loss_interval_kg"]))]
    bars += [Bar(f"At least {each['humidity_pct']:g} %", each["yearly_loss_kg"]) for each in figures["savings"]]
    return BarChart("Loss in a year", "kg", bars, decimals_for(figures["yearly_loss_kg"]), "Estimate", "90 % interval")


def _time_charts(result: AuditResult, log: AirReadings, inputs: AuditInputs) -> list[TimeChart]:
    """The charts of temperature and humidity. Their times are those of the logger's own clock."""
    shift_s = log.first.replace(tzinfo=UTC).timestamp() - log.times_s[0]
    hours = AirSpan._make(np.array(result.spans).T)
    start, end = result.spans[0].start, result.spans[-1].end
    step_s = max((end - start) / _MAX_CHART_POINTS, 3600.0)
    steps, step_indices = np.unique(np.asarray(hours.start) // step_s, return_inverse=True)

    def means(values: Any) -> list[float]:
        return list(
            (np.bincount(step_indices, values * hours.seconds) / np.bincount(step_indices, hours.seconds)).tolist()
        )

    def chart(title: str, unit: str, values: Any, limits: list[Limit]) -> TimeChart:
        points: list[tuple[float, float | None]] = []
        times = means((hours.start + hours.end) / 2.0 + shift_s)
        for time, value, follows_gap in zip(times, means(values), np.diff(steps, prepend=steps[0]) > 1, strict=True):
            points += [(time, None), (time, value)] if follows_gap else [(time, value)]
        return TimeChart(title, unit, start + shift_s, end + shift_s, [Line("Mean", points)], limits=limits)

    charts = [chart("Temperature, by the logger's clock", "°C", hours.temperature_c, [])]
    if result.figures["chamber_humidity_pct"] is not None:
        charts.append(
            chart("Humidity, over ice below 0 °C", "%", hours.humidity_pct, [Limit("Target", inputs.target_pct)])
        )
    return charts
