"""The stored data for the temperature record of one chamber."""

from dataclasses import dataclass

from coldkeep.alarms import alarm_log
from coldkeep.alarms.alarm_log import Alarm
from coldkeep.plant.schema.chambers import TemperatureLimits
from coldkeep.reports import excursions
from coldkeep.reports.excursions import Excursion, ExcursionVerdict
from coldkeep.reports.minute_series import MinuteSeries, SeriesSummary, true_runs
from coldkeep.reports.period import Period
from coldkeep.reports.sources import ReportSources

# An excursion across midnight is assessed as a whole. The history is therefore read for this margin, plus the delay,
# before and after the period.
_MARGIN_S = 86400


@dataclass(frozen=True)
class ChamberRecord:
    """One chamber's temperature, humidity and defrost history for a period, with its excursions and alarms."""

    name: str
    limits: TemperatureLimits | None
    temperature: MinuteSeries
    humidity: MinuteSeries
    defrost: MinuteSeries
    minutes: slice
    """The minutes of the period that have begun, as a slice that applies to all three series."""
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
        all_excursions = excursions.find(temperature, limits) if limits else []
        alarms = alarm_log.load_during(sources.state, name, period.start, period.end)
        return cls(
            name,
            limits,
            temperature,
            humidity,
            defrost,
            temperature.minutes(period.start, period.end),
            [each for each in all_excursions if each.start < period.end and each.end > period.start],
            # A device may have the chamber's name.
            alarms,
        )

    @property
    def summary(self) -> SeriesSummary:
        return self.temperature.summary(self.minutes)

    @property
    def gaps(self) -> list[tuple[float, float]]:
        """The start and end time of each gap in the temperature."""
        times = self.temperature.times[self.minutes].tolist()
        return [
            (times[gap.start], times[gap.stop - 1] + 60) for gap in true_runs(self.temperature.is_gap[self.minutes])
        ]

    @property
    def unacknowledged(self) -> int:
        """The number of alarms that nobody has acknowledged."""
        return sum(alarm.acknowledged_by is None for alarm in self.alarms)

    def count(self, verdict: ExcursionVerdict) -> int | None:
        """Count the excursions with this verdict. Return None if the chamber has no limits or no data."""
        if self.limits is None or not self.temperature.covered[self.minutes].any():
            return None
        return sum(excursion.verdict is verdict for excursion in self.excursions)
