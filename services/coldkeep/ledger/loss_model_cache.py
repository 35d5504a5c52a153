"""The air that some lots have been in. Only the latest few rooms are kept, as a season of each takes megabytes."""

from collections.abc import Callable, Hashable, Iterable
from typing import Generic, TypeAlias, TypeVar

from coldkeep.ledger.air_timeline import AirSpans, AirTimeline
from coldkeep.ledger.chamber_loss_model import ChamberLossModel
from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.ledger.inventory import Lot
from coldkeep.plant.schema.plant import Plant

AirSpanLoader: TypeAlias = Callable[[str, float], AirSpans]
"""Gives a chamber's air from a time on."""
_Value = TypeVar("_Value")


class LruCache(Generic[_Value]):
    """Unlike `lru_cache` on a method, it makes no cycle, so its arrays are freed at once."""

    def __init__(self, most: int) -> None:
        self._most, self._kept = most, dict[Hashable, _Value]()

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        found = self._kept[key] = self._kept.pop(key) if key in self._kept else make()
        if len(self._kept) > self._most:
            del self._kept[next(iter(self._kept))]
        return found


class LossModelCache:
    def __init__(self, lots: Iterable[Lot], plant: Plant, spans_of: AirSpanLoader) -> None:
        self._plant, self._spans_of = plant, spans_of
        self._since: dict[str, float] = {}
        for since, chamber in (stay for lot in lots for stay in lot.stays):
            self._since[chamber] = min(since, self._since.get(chamber, since))
        self._climates, self._exposures = LruCache[AirTimeline](32), LruCache[ChamberLossModel](12)

    def air_timeline(self, chamber: str) -> AirTimeline:
        # A reading holds until the next is overdue.
        grace_s = 3.0 * self._plant.schedule.estimate + 5.0
        return self._climates.get(
            chamber, lambda: AirTimeline.of(self._spans_of(chamber, self._since[chamber]), grace_s)
        )

    def loss_model(self, lot: Lot, goods: GoodsProperties, chamber: str) -> ChamberLossModel:
        def made() -> ChamberLossModel:
            return ChamberLossModel(
                lot.goods_kind, goods, chamber, self.air_timeline(chamber), self._plant.site.pressure_pa
            )

        return self._exposures.get((lot.goods_kind, goods.airflow_m3_h_t, chamber), made)
