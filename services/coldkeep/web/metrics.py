"""Prometheus metrics, calculated at each scrape. An unknown value is left out, and is never sent as 0."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from coldkeep.status import history_figures
from coldkeep.status.chambers import chamber_names, chamber_summary
from coldkeep.status.site import site_view
from coldkeep.status.site_state import SiteState
from coldkeep.status.views import ChamberSummary


def _gauge(name: str, help_text: str, label: str, values: dict[str, float | None]) -> Metric:
    gauge = GaugeMetricFamily(f"coldkeep_{label}_{name}", help_text, labels=[label])
    for key, value in values.items():
        if value is not None:
            gauge.add_metric([key], value)
    return gauge


class _SiteStateCollector(Collector):
    def __init__(self, site_state: SiteState, chambers: list[ChamberSummary]) -> None:
        self._site_state, self._chambers = site_state, chambers

    def collect(self) -> Iterator[Metric]:
        site_state, site, chambers = self._site_state, site_view(self._site_state), self._chambers
        yield CounterMetricFamily("coldkeep_scans_stored", "Scans committed to the history.", site_state.scans.stored)
        yield CounterMetricFamily(
            "coldkeep_scans_dropped", "Scans lost because the buffer was full.", site_state.scans.dropped
        )
        yield GaugeMetricFamily("coldkeep_site_problems", "Problems of devices and storage.", len(site.problems))
        yield GaugeMetricFamily("coldkeep_alarms", "Open alarms, except suppressed alarms.", site_state.alarm_count)
        yield GaugeMetricFamily("coldkeep_history_bytes", "The used part of history.db.", site.history.used_bytes)
        if (backlog := site.history.backlog_scans) is not None:
            yield GaugeMetricFamily("coldkeep_backlog_scans", "Scans that InfluxDB has not confirmed.", backlog)
        for name, help_text in (
            ("points", "Points in the plant file."),
            ("good_points", "Points that are good now."),
            ("silence_s", "The age of the last usable value."),
        ):
            yield _gauge(name, help_text, "device", {device.name: getattr(device, name) for device in site.devices})
        figures = {chamber.name: history_figures.of_chamber(chamber) for chamber in chambers}
        for name, unit in history_figures.UNITS["chamber"].items():
            help_text = f"In {unit}." if unit else "A count or a code."
            yield _gauge(name, help_text, "chamber", {chamber: each[name] for chamber, each in figures.items()})


async def render(site_state: SiteState) -> bytes:
    """Returns all metrics in the Prometheus text format."""
    chambers = [chamber_summary(site_state, name) async for name in chamber_names(site_state)]
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_SiteStateCollector(site_state, chambers))
    return generate_latest(registry)
