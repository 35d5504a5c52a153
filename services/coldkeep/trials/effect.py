"""The effect of a change on a room, and its conversion into kilograms, energy and money."""

from dataclasses import dataclass

import numpy as np

from coldkeep.ledger import monte_carlo, room_drying
from coldkeep.ledger.loss_calculation import LossCalculation
from coldkeep.ledger.room_drying import Drying, RoomDrying
from coldkeep.ledger.room_history import RoomHistory
from coldkeep.physics.arrays import FloatArray
from coldkeep.plant.schema.chambers import DEFAULT_COP, Chamber
from coldkeep.trials.statistics import Estimate

# Assumed relative standard deviation of an energy that comes from the humidifier's model and not from a meter.
MODELLED_ENERGY_ERROR = 0.3


@dataclass(frozen=True)
class Effect:
    """How a room would differ without a change. Each array has one value for each Monte Carlo sample."""

    drier_pct: FloatArray
    """How much higher the vapour deficit would be, in %RH."""
    extra_kw: FloatArray | None
    """The electrical power that the change needs. None if it is not known."""
    fans_share: float = 0.0
    """How much more of the time the fans would run."""
    carbon_factor: float = 1.0
    unseen_error: float = 0.0
    """The standard deviation of an effect that hourly means cannot show, as a share of the water that is lost."""

    def saved_rate(self, model: RoomDrying, drying: Drying[float]) -> FloatArray:
        """Returns the weight loss that the change prevents, in kg per hour for each kg. `drying` is with the change."""
        fans_share = min(max(drying.fans_share + self.fans_share, 0.0), 1.0)
        without = drying._replace(fans_share=fans_share, carbon=self.carbon_factor * drying.carbon)
        saved = model.rate_samples(without, drying.per_pct * self.drier_pct) - model.rate_samples(drying)
        unseen = self.unseen_error * model.water_samples(drying) * monte_carlo.normal_samples("unseen effect")
        return saved * monte_carlo.lognormal_samples(room_drying.DIFFERENCE_ERROR, "difference") + unseen


@dataclass(frozen=True)
class Gain:
    """What a change gains: the weight that it saves, the energy that it needs, and the money that remains."""

    saved_kg: Estimate
    extra_kwh: Estimate | None
    money: Estimate | None
    """None if a lot has no price."""
    is_net_of_energy: bool
    """Whether the cost of the energy is subtracted from `money`. That needs the energy and its price."""

    @classmethod
    def of(
        cls, saved_kg: FloatArray, extra_kwh: FloatArray | None, price_per_kg: float | None, price_per_kwh: float | None
    ) -> "Gain":
        cost = None if extra_kwh is None or price_per_kwh is None else price_per_kwh * extra_kwh
        money = None if price_per_kg is None else price_per_kg * saved_kg - (0.0 if cost is None else cost)
        energy, net = (None if each is None else Estimate.of(each) for each in (extra_kwh, money))
        return cls(Estimate.of(saved_kg), energy, net, cost is not None)


def with_cooling(chamber: Chamber | None) -> float:
    """Returns the factor that adds the refrigeration for a heat load to the load's own power."""
    return 1.0 + 1.0 / (chamber.cop if chamber else DEFAULT_COP)


def measured_mass_kg(history: RoomHistory) -> FloatArray:
    """Returns the stock in each hour, or 0 where the air is not known."""
    return np.asarray(history.stock.total() * ~np.isnan(history.humidity_pct))


def ledger_scale(calculation: LossCalculation, chamber: str, history: RoomHistory, model: RoomDrying) -> FloatArray:
    """Returns the factor for each sample that makes the model's weight loss agree with the ledger's."""
    mean = room_drying.mean_drying(model.drying_in(history), measured_mass_kg(history))
    (loss,) = calculation.room_losses(chamber, [history.grid.start, history.grid.end])
    return room_drying.matching_scale(model.rate_samples(mean) * history.stock.total().sum(), loss)
