"""A cache of air timelines and chamber loss models.

Only the most recently used chambers are kept, because one season of a chamber takes megabytes.
"""

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeAlias, TypeVar

from coldkeep.ledger.air_timeline import AirSpans, AirTimeline
from coldkeep.ledger.chamber_loss_model import ChamberLossModel
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.inventory import ChamberStay, Lot
from coldkeep.plant.schema.plant import Plant

AirSpanLoader: TypeAlias = Callable[[str, float], AirSpans]
"""A function that loads a chamber's air, starting at a given time."""
_Value = TypeVar("_Value")


class LruCache(Generic[_Value]):
    """A least-recently-used cache of limited size.

    Unlike `lru_cache` on a method, it creates no reference cycle, so its arrays are freed immediately.
    """

    def __init__(self, max_size: int) -> None:
        self._max_size, self._items = max_size, dict[Hashable, _Value]()

    def get(self, key: Hashable, create: Callable[[], _Value]) -> _Value:
        """Returns the cached value, and calls `create` if there is none."""
        value = self._items[key] = self._items.pop(key) if key in self._items else create()
        if len(self._items) > self._max_size:
            del self._items[next(iter(self._items))]
        return value


class LossModelCache:
    """The air timelines and loss models for the chambers of some stays, built on demand."""

    def __init__(self, stays: Iterable[ChamberStay], plant: Plant, load_spans: AirSpanLoader) -> None:
        self._plant, self._load_spans = plant, load_spans
        self.since: dict[str, float] = {}
        """For each chamber, the time from which its air is needed."""
        for since, chamber in stays:
            self.since[chamber] = min(since, self.since.get(chamber, since))
        self._timelines, self._models = LruCache[AirTimeline](32), LruCache[ChamberLossModel](12)

    def air_timeline(self, chamber: str) -> AirTimeline:
        # A reading stays valid until the next reading is overdue.
        grace_s = 3.0 * self._plant.schedule.estimate + 5.0
        return self._timelines.get(
            chamber, lambda: AirTimeline.of(self._load_spans(chamber, self.since[chamber]), grace_s)
        )

    def loss_model(self, lot: Lot, goods: GoodsProperties, chamber: str) -> ChamberLossModel:
        def build() -> ChamberLossModel:
            return ChamberLossModel(
                lot.goods_kind, goods, chamber, self.air_timeline(chamber), self._plant.site.pressure_pa
            )

        return self._models.get((lot.goods_kind, goods.airflow_m3_h_t, chamber), build)
