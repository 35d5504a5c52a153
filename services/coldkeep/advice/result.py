"""The advice for one room. Each `Estimate` has a 90 % interval, and each yearly figure repeats the recorded days."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from coldkeep.trials.order import Comparison
from coldkeep.trials.statistics import Estimate

MeasureKind: TypeAlias = Literal["warmer-coil", "fan-run-on", "fewer-defrosts", "humidifier"]
Factor: TypeAlias = Literal["cooling", "defrosts", "doors", "swing"]
Ranking: TypeAlias = Literal["money", "kg"]
Verdict: TypeAlias = Literal["likely", "uncertain", "unlikely"]

NAMES: dict[MeasureKind, str] = {
    "warmer-coil": "A warmer coil",
    "fan-run-on": "Fan run-on",
    "fewer-defrosts": "Fewer defrosts",
    "humidifier": "A humidifier",
}


@dataclass(frozen=True)
class Association:
    """How the hourly weight loss varies with one factor, while the other factors stay the same."""

    factor: Factor
    name: str
    level: str | None
    """The mean of the factor in words. None if the factor is not recorded."""
    finding: str
    step: str | None = None
    change_pct: Estimate | None = None
    """How much higher the loss is in an hour with one `step` more, in % of the mean loss."""


@dataclass(frozen=True)
class TrialOffer:
    """The trial that would measure the real effect of a measure."""

    compare: Comparison
    text: str
    note: str
    obstacle: str | None = None
    """What must change before the trial can start."""
    a: float | None = None
    b: float | None = None


@dataclass(frozen=True)
class HumidifierPlan:
    """The humidifier to install."""

    type: str
    capacity_kg_h: float
    setpoint_pct: float


@dataclass(frozen=True)
class Payback:
    """How soon an investment pays for itself."""

    two_year_price: Estimate
    """The highest installed cost that pays back in two years."""
    cost: Estimate | None
    is_cost_assumed: bool
    years: float | None
    """The median. Each of the three times is None if the cost is not known, or if it is not paid back."""
    shortest_years: float | None
    longest_years: float | None
    text: str


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One change to the room, with what it would save if it were the only change."""

    kind: MeasureKind
    name: str
    action: str
    verdict: Verdict
    verdict_text: str
    saved_pct: Estimate
    yearly_saved_kg: Estimate
    yearly_extra_kwh: Estimate
    yearly_money: Estimate | None
    humidity_pct: float
    """The expected mean humidity with the measure."""
    assumptions: tuple[str, ...]
    coil_rise_k: float | None = None
    humidifier: HumidifierPlan | None = None
    payback: Payback | None = None
    trial: TrialOffer | None = None


@dataclass(frozen=True)
class LeftOut:
    """A measure that does not apply to the room, or that cannot be judged from its records."""

    kind: MeasureKind
    reason: str
    trial: TrialOffer | None = None

    @property
    def name(self) -> str:
        return NAMES[self.kind]


@dataclass(frozen=True, kw_only=True)
class Advice:
    """All advice for one room. If there is none yet, `summary` gives the reason, and `yearly_loss_kg` is None."""

    summary: str
    hours: int = 0
    """The number of hours with both goods and measured air."""
    wait_hours: int | None = None
    temperature_c: float | None = None
    humidity_pct: float | None = None
    mass_kg: float | None = None
    yearly_loss_kg: Estimate | None = None
    associations: tuple[Association, ...] = ()
    measures: tuple[Measure, ...] = ()
    """In the order of their rank."""
    left_out: tuple[LeftOut, ...] = ()
    best: MeasureKind | None = None
    ranked_by: Ranking | None = None
    is_net_of_energy: bool = False
    notes: tuple[str, ...] = ()
