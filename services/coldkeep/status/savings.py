"""The API views of what has been saved. The field names are public."""

from collections.abc import Sequence
from datetime import datetime
from typing import TypeAlias

from pydantic import BaseModel, Field

from coldkeep.runtime.clock import as_datetime
from coldkeep.savings.measure import Method
from coldkeep.savings.saved import Saving
from coldkeep.status.site_state import SiteState
from coldkeep.trials.effect import Gain
from coldkeep.trials.statistics import Estimate

Interval: TypeAlias = tuple[float, float]
METHOD_LABELS: dict[Method, str] = {"trial": "randomised trial", "baseline": "adjusted baseline"}


class GainView(BaseModel):
    """Weight, energy and money, each with its 90 % interval. A negative saving is a loss."""

    saved_kg: float
    saved_interval_kg: Interval
    is_shown: bool = Field(description="Whether the interval of the saved weight excludes zero.")
    extra_kwh: float | None = Field(description="The extra electricity. Null if it is not measured.")
    extra_interval_kwh: Interval | None
    money: float | None = Field(description="In the site's currency. Null if a lot has no price.")
    money_interval: Interval | None
    is_net_of_energy: bool = Field(description="Whether the cost of the extra electricity is subtracted from money.")

    @classmethod
    def of(cls, gain: Gain) -> "GainView":
        kg, kwh, money = gain.saved_kg, gain.extra_kwh, gain.money
        return cls(
            saved_kg=kg.value,
            saved_interval_kg=kg[1:],
            is_shown=kg.excludes_zero,
            extra_kwh=kwh.value if kwh else None,
            extra_interval_kwh=kwh[1:] if kwh else None,
            money=money.value if money else None,
            money_interval=money[1:] if money else None,
            is_net_of_energy=gain.is_net_of_energy,
        )


class SavingView(GainView):
    """What has been saved, and the method that proves it."""

    methods: list[Method]
    descriptions: list[str] = Field(description="What was compared with what.")
    since: datetime

    @property
    def method_label(self) -> str:
        return " and ".join(METHOD_LABELS[each] for each in self.methods)


class ChamberSaving(BaseModel):
    """The saving of one chamber, or else how to measure it."""

    chamber: str
    saving: SavingView | None = Field(description="Null without a trial or a baseline.")
    how_to_measure: str | None


class SiteSavings(BaseModel):
    """What the site has saved so far."""

    currency: str
    total: SavingView | None = Field(description="The sum of the chambers that have a saving. Intervals are added.")
    chambers: list[ChamberSaving]


def site_savings(site_state: SiteState) -> SiteSavings:
    """Returns the savings that the service has calculated most recently."""
    figures = {name: site_state.savings.figures(name) for name in site_state.plant.chambers}
    rows = [
        (name, each.saving, each.how_to_measure) if each else (name, None, "The saving is being calculated.")
        for name, each in figures.items()
    ]
    return savings_view(site_state.plant.site.currency, rows)


def savings_view(currency: str, rows: Sequence[tuple[str, Saving | None, str]]) -> SiteSavings:
    """Builds the view from each chamber's name, its saving, and its text for the case that it has none."""
    chambers = [
        ChamberSaving(chamber=name, saving=saving and saving_view([saving]), how_to_measure=None if saving else how)
        for name, saving, how in rows
    ]
    savings = [saving for _, saving, _ in rows if saving]
    return SiteSavings(currency=currency, total=saving_view(savings) if savings else None, chambers=chambers)


def saving_view(savings: Sequence[Saving]) -> SavingView:
    """Returns the view of the sum of one or more savings."""
    gains = [each.gain for each in savings]
    saved_kg = _sum([each.saved_kg for each in gains])
    assert saved_kg is not None
    energy, money = _sum([each.extra_kwh for each in gains]), _sum([each.money for each in gains])
    return SavingView(
        **vars(GainView.of(Gain(saved_kg, energy, money, all(each.is_net_of_energy for each in gains)))),
        methods=list(dict.fromkeys(method for each in savings for method in each.methods)),
        descriptions=savings[0].descriptions if len(savings) == 1 else [],
        since=as_datetime(min(each.since for each in savings)),
    )


def _sum(estimates: Sequence[Estimate | None]) -> Estimate | None:
    """Adds the estimates and their bounds. The sum is not known if any part is not known."""
    known = [each for each in estimates if each]
    return Estimate(*map(sum, zip(*known, strict=True))) if len(known) == len(estimates) else None
