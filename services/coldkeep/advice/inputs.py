"""What advice is calculated from: a room's hourly records, and the facts that the records do not show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from coldkeep.ledger.room_drying import RoomDrying
from coldkeep.ledger.room_history import RoomHistory
from coldkeep.physics.arrays import FloatArray

Signal: TypeAlias = Literal["compressor", "coil_temperature", "fans", "defrost", "door"]
"""A signal of the room, by its key in the plant file."""

MAX_DAYS, MIN_HOURS = 28, 46
MAX_COST = 1e12


@dataclass(frozen=True, kw_only=True)
class Prices:
    """The prices that turn kilograms and energy into money. None means that a price is not known."""

    per_kg: float | None = None
    per_kwh: float | None = None
    currency: str | None = None
    humidifier_cost: float | None = None
    """The cost of a humidifier with its installation."""


@dataclass(frozen=True, kw_only=True)
class AdviceInputs:
    """One room's records and facts."""

    history: RoomHistory
    scale_of: Callable[[RoomDrying], FloatArray]
    """Returns the factor for each sample that makes the model's weight loss agree with the best estimate."""
    prices: Prices
    pressure_pa: float
    cop: float
    droplet_limit_um: float
    remedies: Mapping[Signal, str]
    """For each signal, the sentence that tells the user how to provide it."""
    highest_pct: float = 100.0
    """The room's own upper limit for the humidity. The limit of each product applies too."""
    run_on_share: float | None = None
    """The share of the pauses in which the fans run, if the user has stated it."""
    coil_c: float | None = None
    """The temperature of the coil while it cools, if the user has stated it."""
    has_own_unit: bool = False
    """Whether the recorded power of the refrigeration is for this room alone."""
    has_humidifier: bool = False
    target_pct: float = 100.0
    """The humidity that an existing humidifier holds."""

    @property
    def humidity_limit_pct(self) -> float:
        """The highest humidity that suits the room and all its goods."""
        return min([self.highest_pct, *(each.goods.product.highest_humidity_pct for each in self.history.stock.lots)])
