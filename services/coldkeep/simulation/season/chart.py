"""The chart page of a simulated season: an HTML report with four charts."""

from collections.abc import Sequence
from datetime import UTC
from itertools import pairwise

from coldkeep.reports import as_html
from coldkeep.reports.document import Line, Report, TimeChart
from coldkeep.simulation.plant.surroundings import DAY_S
from coldkeep.simulation.season.outcome import SeasonOutcome


def page(outcome: SeasonOutcome) -> str:
    """Returns the HTML page with the charts of weight loss, humidity, water and energy."""
    days = outcome.season.days

    def daily(total: str) -> list[float]:
        return [after - before for before, after in pairwise([0.0, *(getattr(day.totals, total) for day in days)])]

    def chart(title: str, unit: str, series: dict[str, Sequence[float | None]]) -> TimeChart:
        # The estimate exists only on some days. Leaving out the others joins its points into one line.
        lines = [
            Line(label, [(DAY_S * day, value) for day, value in enumerate(values, 1) if value is not None])
            for label, values in series.items()
        ]
        return TimeChart(title, unit, 0.0, DAY_S * len(days), lines, counts_days=True)

    losses: dict[str, Sequence[float | None]] = {
        "True loss": [day.lost_kg for day in days],
        "Estimated loss": [day.estimated_kg for day in days],
        "With no humidifier": outcome.unhumidified_kg,
    }
    charts = [
        chart("Weight loss", "kg", losses),
        chart("True humidity, over ice below 0 °C", "%RH", {"Daily mean": [day.humidity_pct for day in days]}),
        chart("Water", "kg a day", {"Supplied": daily("water_kg"), "Fallout": daily("fallout_kg")}),
        chart("Energy", "kWh a day", {"Whole room": daily("energy_kwh"), "Reheat": daily("reheat_kwh")}),
    ]
    title = "Simulated season: {scenario}, control {control}, seed {seed}".format(**outcome.figures)
    return as_html.render(Report(title=title, zone=UTC, is_simulated=True, blocks=charts)).decode()
