"""The views of a room's advice, shared by the API, the console and the command line. The field names are public."""

from pydantic import BaseModel, Field

from coldkeep.advice import recorded_room
from coldkeep.advice.result import Advice, Association, Factor, Measure, MeasureKind, Payback, Ranking, Verdict
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.status.savings import Interval
from coldkeep.trials.order import Comparison
from coldkeep.trials.statistics import Estimate


class AssociationView(BaseModel):
    """How the hourly weight loss varies with one factor. This is an association, and not proof of a cause."""

    factor: Factor
    name: str
    level: str | None = Field(description="The mean of the factor in words. Null if it is not recorded.")
    finding: str
    step: str | None
    change_pct: float | None = Field(description="How much higher the loss is in an hour with that step.")
    change_interval_pct: Interval | None

    @classmethod
    def of(cls, found: Association) -> "AssociationView":
        return cls.model_validate(vars(found) | _estimate("change_pct", "change_interval_pct", found.change_pct))


class TrialOfferView(BaseModel, from_attributes=True):
    """The trial that would settle a measure. Nothing is started."""

    compare: Comparison
    text: str
    note: str = Field(description="The text for the trial's note.")
    obstacle: str | None = Field(description="What must change first. Null if the trial can be ordered now.")
    a: float | None
    b: float | None


class HumidifierPlanView(BaseModel, from_attributes=True):
    """The humidifier to install."""

    type: str
    capacity_kg_h: float
    setpoint_pct: float


class PaybackView(BaseModel):
    """How soon a humidifier pays for itself."""

    two_year_price: float = Field(description="The highest installed cost that pays back in two years.")
    two_year_price_interval: Interval
    cost: float | None = Field(description="Null if no cost was given, and none is assumed for this currency.")
    cost_interval: Interval | None
    is_cost_assumed: bool
    years: float | None = Field(description="Each time is null without a cost, or if it is over 30 years.")
    shortest_years: float | None
    longest_years: float | None
    text: str

    @classmethod
    def of(cls, payback: Payback) -> "PaybackView":
        price = _estimate("two_year_price", "two_year_price_interval", payback.two_year_price)
        return cls.model_validate(vars(payback) | price | _estimate("cost", "cost_interval", payback.cost))


class MeasureView(BaseModel):
    """One change to the room, and what it would save alone. Intervals are 90 %. A negative saving is a loss."""

    kind: MeasureKind
    name: str
    action: str
    verdict: Verdict = Field(description="The chance that it saves weight and, if the goods have a price, pays.")
    verdict_text: str
    saved_pct: float = Field(description="The saving as a share of the weight loss.")
    saved_interval_pct: Interval
    yearly_saved_kg: float
    yearly_saved_interval_kg: Interval
    yearly_extra_kwh: float
    yearly_extra_interval_kwh: Interval
    yearly_money: float | None = Field(description="Without the cost of buying a unit. Null if a lot has no price.")
    yearly_money_interval: Interval | None
    humidity_pct: float = Field(description="The expected mean humidity with the measure.")
    assumptions: list[str]
    coil_rise_k: float | None
    humidifier: HumidifierPlanView | None
    payback: PaybackView | None
    trial: TrialOfferView | None = Field(description="Null in an audit.")

    @classmethod
    def of(cls, measure: Measure) -> "MeasureView":
        return cls.model_validate(
            vars(measure)
            | _estimate("saved_pct", "saved_interval_pct", measure.saved_pct)
            | _estimate("yearly_saved_kg", "yearly_saved_interval_kg", measure.yearly_saved_kg)
            | _estimate("yearly_extra_kwh", "yearly_extra_interval_kwh", measure.yearly_extra_kwh)
            | _estimate("yearly_money", "yearly_money_interval", measure.yearly_money)
            | {"payback": measure.payback and PaybackView.of(measure.payback)}
        )


class LeftOutView(BaseModel, from_attributes=True):
    """A measure that does not apply to the room, or that cannot be judged from its records."""

    kind: MeasureKind
    name: str
    reason: str
    trial: TrialOfferView | None


class AdviceView(BaseModel):
    """What a room's weight loss goes with, and what might cut it."""

    summary: str = Field(description="The result in words, or the reason why there is no advice.")
    hours: int = Field(description="The hours of records with both goods and measured air.")
    wait_hours: int | None = Field(description="How many more such hours are needed. Null if that is not the obstacle.")
    temperature_c: float | None
    humidity_pct: float | None
    mass_kg: float | None
    yearly_loss_kg: float | None = Field(description="Null if there is no advice.")
    yearly_loss_interval_kg: Interval | None
    associations: list[AssociationView]
    measures: list[MeasureView] = Field(description="In the order of their rank.")
    left_out: list[LeftOutView]
    best: MeasureKind | None = Field(description='Null if no measure has the verdict "likely".')
    ranked_by: Ranking | None
    is_net_of_energy: bool = Field(description="Whether the cost of the extra electricity is subtracted from money.")
    notes: list[str]

    @classmethod
    def of(cls, advice: Advice) -> "AdviceView":
        return cls.model_validate(
            vars(advice)
            | _estimate("yearly_loss_kg", "yearly_loss_interval_kg", advice.yearly_loss_kg)
            | {"associations": [AssociationView.of(each) for each in advice.associations]}
            | {"measures": [MeasureView.of(each) for each in advice.measures]}
        )


class ChamberAdvice(AdviceView):
    """The advice for one chamber."""

    chamber: str
    currency: str


def chamber_advice(calculation: LossCalculation, name: str, humidifier_cost: float | None = None) -> ChamberAdvice:
    """Calculates the advice for a chamber. This call blocks for up to about a second."""
    view = AdviceView.of(recorded_room.advice_for(calculation, name, humidifier_cost))
    return ChamberAdvice(**vars(view), chamber=name, currency=calculation.plant.site.currency)


def _estimate(name: str, interval_name: str, estimate: Estimate | None) -> dict[str, object]:
    return {name: estimate and estimate.value, interval_name: estimate and estimate[1:]}
