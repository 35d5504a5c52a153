"""A refrigeration unit's running, summed over whole compressor cycles."""

from typing import NamedTuple, Self

# A compressor that neither starts nor stops for this long is steady, and any moment will do to cut its cycle.
_STEADY_S = 2 * 3600.0


class UnitSample(NamedTuple):
    is_running: bool
    kwh: float
    """Since the look before."""
    ambient_c: float
    inside_c: float
    load_kw: float


class CycleTotals(NamedTuple):
    seconds: float = 0.0
    running_s: float = 0.0
    kwh: float = 0.0
    heat_kwh: float = 0.0
    ambient_c_s: float = 0.0
    inside_c_s: float = 0.0

    @classmethod
    def of(cls, look: UnitSample, seconds: float) -> Self:
        heat_kwh = look.load_kw * seconds / 3600.0
        return cls(
            seconds, seconds * look.is_running, look.kwh, heat_kwh, seconds * look.ambient_c, seconds * look.inside_c
        )

    def plus(self, other: "CycleTotals") -> "CycleTotals":
        return CycleTotals(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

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
    """From one start to the next the room ends as cold as it began, so all the heat that came in has gone out."""

    def __init__(self) -> None:
        self._open: CycleTotals | None = None
        self._was_running: bool | None = None
        self._unchanged_s = 0.0

    def interrupt(self) -> None:
        """By a defrost or a gap. The cycle under way is dropped."""
        self._open, self._was_running, self._unchanged_s = None, None, 0.0

    def add(self, look: UnitSample, seconds: float) -> CycleTotals | None:
        """The cycle that this look has ended, if any."""
        is_start = look.is_running and self._was_running is False
        self._unchanged_s = self._unchanged_s + seconds if look.is_running == self._was_running else 0.0
        self._was_running, ended = look.is_running, None
        if is_start or self._unchanged_s >= _STEADY_S:
            ended, self._open, self._unchanged_s = self._open, CycleTotals(), 0.0
        if self._open is not None:
            self._open = self._open.plus(CycleTotals.of(look, seconds))
        return ended
