"""An audit as a document."""

from datetime import UTC
from typing import Any

import numpy as np

from coldkeep.audit import humidifier_options
from coldkeep.audit.analysis import AuditInputs, AuditResult
from coldkeep.ledger.air_log import AirSpan
from coldkeep.loggers.log import AirReadings
from coldkeep.reports.document import (
    Bar,
    BarChart,
    Block,
    Caution,
    Column,
    Figure,
    Limit,
    Line,
    Paragraph,
    Report,
    Row,
    Table,
    TimeChart,
)
from coldkeep.reports.loss_tables import decimals_for

_MOST_POINTS = 600
_NET = Column("Net saving", decimals=0)


def document(found: AuditResult, log: AirReadings, asked: AuditInputs, files: list[str]) -> Report:
    it, wrapped = found.figures, f" in {asked.packaging}" if asked.packaging else ""
    blocks: list[Block] = [*map(Caution, it["warnings"]), *_charts(found, log, asked), _bars(it), *tables(it)]
    blocks += [Paragraph(words) for words in (describe_assumptions(it, asked), *it["read_as"])]
    return Report(
        title="Audit of weight loss",
        zone=UTC,
        is_simulated=False,
        subtitles=[
            f"{asked.mass_kg:,.10g} kg of {asked.product}{wrapped}",
            f"{', '.join(files)}: {describe_period(it)}",
        ],
        figures=[
            _figure("Lost over the log", it["loss_kg"], it["loss_interval_kg"]),
            _figure("In a year of such air", it["yearly_loss_kg"], it["yearly_loss_interval_kg"]),
            Figure(f"Of the mass, in {it['stay_days']:g} days", it["stay_loss_pct"], "%", 2),
            _figure(
                f"Saved a year at {asked.target_pct:g} %",
                it["savings"][-1]["yearly_saved_kg"],
                it["savings"][-1]["yearly_saved_interval_kg"],
            ),
        ],
        blocks=blocks,
    )


def describe_period(it: dict[str, Any]) -> str:
    return f"{it['readings']:,} readings from {it['first'].replace('T', ' ')} to {it['last'].replace('T', ' ')}"


def describe_assumptions(it: dict[str, Any], asked: AuditInputs) -> str:
    assumed = f"{humidifier_options.ABOVE_COIL_K:g} K under the air's dew point, which is assumed"
    coil = assumed if asked.coil_c is None else f"at {asked.coil_c:g} °C"
    return (
        f"Intervals are 90 %. Holding {asked.target_pct:g} % takes roughly {it['water_kg_h']:,.2f} kg/h of water, "
        f"with the cooler's surface {coil}. The energy is for {asked.cooling} cooling at a COP of {asked.cop:g}, "
        "and is no surer than the loss. That of a pan, film or steam is without fans and pumps."
    )


def tables(it: dict[str, Any]) -> list[Table]:
    is_priced = it["loss_money"] is not None
    has_net = any(each["yearly_net_saving"] is not None for step in it["savings"] for each in step["humidifiers"])
    return [_losses(it, is_priced), _savings(it, is_priced, has_net), _humidifiers(it, has_net)]


def _losses(it: dict[str, Any], is_priced: bool) -> Table:
    rows = [
        Row([label, it[f"{key}_kg"], *it[f"{key}_interval_kg"], *[it[f"{key}_money"]] * is_priced])
        for label, key in (("Over the log", "loss"), ("In a year of such air", "yearly_loss"))
    ]
    lost = [Column(heading, "kg", decimals_for(it["loss_kg"])) for heading in ("Lost", "From", "To")]
    return Table("Loss", [Column("Time"), *lost, *[Column("Its value", decimals=0)] * is_priced], rows)


def _savings(it: dict[str, Any], is_priced: bool, has_net: bool) -> Table:
    rows = []
    for step in it["savings"]:
        feasible = (each for each in step["humidifiers"] if each["feasible"])
        best: dict[str, Any] = min(feasible, key=lambda each: each["yearly_energy_kwh"], default={})
        cells = [step["yearly_loss_kg"], step["yearly_saved_kg"], *step["yearly_saved_interval_kg"]]
        cells += [*[step["yearly_saved_money"]] * is_priced, best.get("type"), best.get("yearly_energy_kwh")]
        rows.append(Row([f"{step['humidity_pct']:g} %", *cells, *[best.get("yearly_net_saving")] * has_net]))
    columns = [Column(heading, "kg", decimals_for(it["yearly_loss_kg"])) for heading in ("Lost", "Saved", "From", "To")]
    columns += [*[Column("Its value", decimals=0)] * is_priced, Column("Cheapest"), Column("Energy", "kWh", 0)]
    return Table("A year at a higher humidity", [Column("At least"), *columns, *[_NET] * has_net], rows)


def _humidifiers(it: dict[str, Any], has_net: bool) -> Table:
    rows = []
    for each in it["humidifiers"]:
        cells = [each["energy_kwh_kg"], each["yearly_energy_kwh"], *[each["yearly_net_saving"]] * has_net]
        rows.append(Row([each["type"], "yes" if each["feasible"] else "no", *cells, each["reason"]]))
    energy = [Column("Energy", "kWh/kg", 2), Column("A year", "kWh", 0), *[_NET] * has_net]
    title = f"Humidifiers for {it['target_humidity_pct']:g} %"
    return Table(title, [Column("Type"), Column("Feasible"), *energy, Column("Why")], rows)


def _figure(label: str, kg: float, interval: list[float]) -> Figure:
    decimals = decimals_for(kg)
    return Figure(label, kg, "kg", decimals, note=" to ".join(f"{each:,.{decimals}f}" for each in interval))


def _bars(it: dict[str, Any]) -> BarChart:
    bars = [Bar("As logged", it["yearly_loss_kg"], tuple(it["yearly_loss_interval_kg"]))]
    bars += [Bar(f"At least {each['humidity_pct']:g} %", each["yearly_loss_kg"]) for each in it["savings"]]
    return BarChart("Loss in a year", "kg", bars, decimals_for(it["yearly_loss_kg"]), "Estimate", "90 % interval")


def _charts(found: AuditResult, log: AirReadings, asked: AuditInputs) -> list[TimeChart]:
    """On the file's own clock."""
    shift_s, hours = log.first.replace(tzinfo=UTC).timestamp() - log.times_s[0], AirSpan._make(np.array(found.spans).T)
    start, end = found.spans[0].start, found.spans[-1].end
    step_s = max((end - start) / _MOST_POINTS, 3600.0)
    steps, at = np.unique(np.asarray(hours.start) // step_s, return_inverse=True)

    def means(values: Any) -> list[float]:
        return list((np.bincount(at, values * hours.seconds) / np.bincount(at, hours.seconds)).tolist())

    def chart(title: str, unit: str, values: Any, limits: list[Limit]) -> TimeChart:
        points: list[tuple[float, float | None]] = []
        times = means((hours.start + hours.end) / 2.0 + shift_s)
        for time, value, skipped in zip(times, means(values), np.diff(steps, prepend=steps[0]) > 1, strict=True):
            points += [(time, None), (time, value)] if skipped else [(time, value)]
        return TimeChart(title, unit, start + shift_s, end + shift_s, [Line("Mean", points)], limits=limits)

    charts = [chart("Temperature, by the logger's clock", "°C", hours.temperature_c, [])]
    if found.figures["chamber_humidity_pct"] is not None:
        charts.append(
            chart("Humidity, over ice below 0 °C", "%", hours.humidity_pct, [Limit("Target", asked.target_pct)])
        )
    return charts
