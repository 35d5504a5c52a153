"""Running time, energy and heat of a refrigeration unit, summed over complete compressor cycles."""

from typing import NamedTuple, Self

# A compressor that neither starts nor stops for this long is in a steady state, so its cycle can be cut at any time.
_STEADY_S = 2 * 3600.0


class UnitSample(NamedTuple):
    """One sample of a refrigeration unit's state, temperatures and heat load."""

    is_running: bool
    kwh: float
    """The electricity used since the previous sample."""
    ambient_c: float
    inside_c: float
    load_kw: float


class CycleTotals(NamedTuple):
    """Sums over one or more compressor cycles, from which duty, load, capacity and COP follow.

    The fields that end in `_c_s` are time integrals of a temperature.
    """

    seconds: float = 0.0
    running_s: float = 0.0
    kwh: float = 0.0
    heat_kwh: float = 0.0
    ambient_c_s: float = 0.0
    inside_c_s: float = 0.0

    @classmethod
    def of(cls, sample: UnitSample, seconds: float) -> Self:
        """Returns the totals of one sample that lasts for `seconds`."""
        heat_kwh = sample.load_kw * seconds / 3600.0
        return cls(
            seconds,
            seconds * sample.is_running,
            sample.kwh,
            heat_kwh,
            seconds * sample.ambient_c,
            seconds * sample.inside_c,
        )

    def plus(self, other: "CycleTotals") -> "CycleTotals":
        return CycleTotals(*(left + right for left, right in zip(self, other, strict=True)))

    @property
    def duty(self) -> float:
        return self.running_s / self.seconds

    @property
    def ambient_c(self) -> float:
        return self.ambient_c_s / self.seconds

    @property
    def inside_c(self) -> float:
        return self.inside_c_s / self.seconds

    @property
    def load_kw(self) -> float:
        return 3600.0 * self.heat_kwh / self.seconds

    @property
    def capacity_kw(self) -> float | None:
        return self.load_kw / self.duty if self.heat_kwh > 0.0 and self.running_s else None

    @property
    def cop(self) -> float | None:
        return self.heat_kwh / self.kwh if self.heat_kwh > 0.0 and self.kwh > 0.0 and self.running_s else None


class CycleAccumulator:
    """An accumulator that sums samples from one compressor start to the next.

    The room is as cold at the end of such a cycle as at its start. The unit has therefore removed all the heat that
    entered the room during the cycle.
    """

    def __init__(self) -> None:
        self._current_cycle: CycleTotals | None = None
        self._was_running: bool | None = None
        self._unchanged_s = 0.0

    def interrupt(self) -> None:
        """Discards the current cycle, because of a defrost or a gap in the readings."""
        self._current_cycle, self._was_running, self._unchanged_s = None, None, 0.0

    def add(self, sample: UnitSample, seconds: float) -> CycleTotals | None:
        """Adds a sample. Returns the totals of the cycle that this sample ends, if it ends one."""
        is_start = sample.is_running and self._was_running is False
        self._unchanged_s = self._unchanged_s + seconds if sample.is_running == self._was_running else 0.0
        self._was_running, ended = sample.is_running, None
        if is_start or self._unchanged_s >= _STEADY_S:
            ended, self._current_cycle, self._unchanged_s = self._current_cycle, CycleTotals(), 0.0
        if self._current_cycle is not None:
            self._current_cycle = self._current_cycle.plus(CycleTotals.of(sample, seconds))
        return ended
