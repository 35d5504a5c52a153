"""What the data folder knows of one chamber's temperature in a period."""

from dataclasses import dataclass

from coldkeep.alarms import alarm_log
from coldkeep.alarms.alarm_log import Alarm
from coldkeep.plant.schema.chambers import TemperatureLimits
from coldkeep.reports import excursions
from coldkeep.reports.excursions import Excursion, ExcursionVerdict
from coldkeep.reports.minute_series import MinuteSeries, SeriesSummary, true_runs
from coldkeep.reports.period import Period
from coldkeep.reports.sources import ReportSources

# An excursion across midnight is judged whole, so the history is read this far, and the delay, beyond the period.
_MARGIN_S = 86400


@dataclass(frozen=True)
class ChamberRecord:
    name: str
    limits: TemperatureLimits | None
    temperature: MinuteSeries
    humidity: MinuteSeries
    defrost: MinuteSeries
    minutes: slice
    """Those of the period that have begun. The three traces have the same minutes."""
    excursions: list[Excursion]
    alarms: list[Alarm]

    @classmethod
    def read(cls, sources: ReportSources, name: str, period: Period) -> "ChamberRecord":
        limits = sources.plant.chambers[name].temperature_limits
        margin_s = _MARGIN_S + 60 * (limits.delay // 60) if limits else 0
        start, end = period.start - margin_s, min(period.end + margin_s, sources.now)
        with sources.history.reading() as connection:
            temperature, humidity, defrost = (
                MinuteSeries.read(connection, ("chamber", name, point), start, end)
                for point in ("temperature_c", "humidity_pct", "defrost")
            )
        found = excursions.find(temperature, limits) if limits else []
        alarms = alarm_log.load_during(sources.state, name, period.start, period.end)
        return cls(
            name,
            limits,
            temperature,
            humidity,
            defrost,
            temperature.minutes(period.start, period.end),
            [each for each in found if each.start < period.end and each.end > period.start],
            # A device may have the chamber's name.
            alarms,
        )

    @property
    def summary(self) -> SeriesSummary:
        return self.temperature.summary(self.minutes)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The start and end of each."""
        times = self.temperature.times[self.minutes].tolist()
        return [
            (times[gap.start], times[gap.stop - 1] + 60) for gap in true_runs(self.temperature.is_gap[self.minutes])
        ]

    @property
    def unacknowledged(self) -> int:
        return sum(alarm.acknowledged_by is None for alarm in self.alarms)

    def count(self, verdict: ExcursionVerdict) -> int | None:
        """None if there was nothing to judge, or nothing to judge by."""
        if self.limits is None or not self.temperature.covered[self.minutes].any():
            return None
        return sum(excursion.verdict is verdict for excursion in self.excursions)
