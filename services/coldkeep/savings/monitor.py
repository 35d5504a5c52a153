"""The scheduled job that keeps each chamber's saving and the state of its drain up to date."""

import logging
import math
import sqlite3
from dataclasses import dataclass

from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.ledger import Ledger
from coldkeep.ledger.water.periods import BalancePeriod
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import Clock
from coldkeep.savings.saved import ChamberSavings, Saving
from coldkeep.trials.statistics import Estimate

# The records behind these figures are hourly, so a faster update would show nothing new.
_INTERVAL_S = 900.0
# In real seconds. A simulated store's clock is much faster, but the calculation is not.
_MIN_INTERVAL_S = 10.0
_MAX_AGE_INTERVALS = 4
_MAX_CHAMBERS_PER_CYCLE = 4
_RECENT_S = 7 * DAY_S

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ChamberFigures:
    """The latest slowly changing figures of one chamber."""

    saving: Saving | None
    how_to_measure: str
    water_kg_day: Estimate | None = None
    """The goods' water loss according to the water balance of the last week."""
    drain_kg_day: float | None = None
    blocked: BalancePeriod | None = None
    """The recent period that shows a blocked drain."""


class SavingsMonitor:
    """The cache of each chamber's `ChamberFigures`. They are calculated in turn, in a thread."""

    def __init__(self, ledger: Ledger, clock: Clock) -> None:
        self._ledger, self._clock = ledger, clock
        self._figures: dict[str, tuple[float, ChamberFigures]] = {}
        self._due_at: dict[str, float] = {}
        self._plant: Plant | None = None

    def figures(self, chamber: str) -> ChamberFigures | None:
        """Returns the chamber's figures, or None if they are not calculated yet or are too old."""
        calculated_at, figures = self._figures.get(chamber, (-math.inf, None))
        return figures if self._clock.monotonic() - calculated_at <= _MAX_AGE_INTERVALS * self._interval_s else None

    def mark_outdated(self, chamber: str) -> None:
        """Has the chamber calculated again in the next cycle."""
        self._due_at.pop(chamber, None)

    async def run_cycle(self, plant: Plant) -> None:
        if plant is not self._plant:
            before, self._plant = self._plant, plant
            is_same_site = before is not None and before.site == plant.site
            self._due_at = {
                name: due_at
                for name, due_at in self._due_at.items()
                if before and is_same_site and before.chambers.get(name) == plant.chambers.get(name)
            }
        now = self._clock.monotonic()
        due = sorted((due_at, name) for name in plant.chambers if (due_at := self._due_at.get(name, -math.inf)) <= now)
        for _, name in due[:_MAX_CHAMBERS_PER_CYCLE]:
            self._due_at[name] = now + self._interval_s
            try:
                self._figures[name] = now, await tasks.run_in_thread(self._calculate, name)
            except sqlite3.Error as error:
                _log.error("The saving of %s cannot be calculated: %s", name, error)

    @property
    def _interval_s(self) -> float:
        return max(_INTERVAL_S, _MIN_INTERVAL_S * self._clock.speed)

    def _calculate(self, name: str) -> ChamberFigures:
        calculation = self._ledger.loss_calculation(now := self._clock.now())
        savings = ChamberSavings(name, calculation)
        if (balance := calculation.water_balance(name, now - _RECENT_S)) is None:
            return ChamberFigures(savings.saving(), savings.how_to_measure)
        recent = [each for each in balance.used_periods if each.end > now - _RECENT_S]
        water_kg_day = drain_kg_day = None
        if recent and (total := balance.total(recent)).seconds >= DAY_S / 2.0 and balance.is_plausible(recent):
            water_kg_day = Estimate(*(kg * DAY_S / total.seconds for kg in total.water_estimate))
            drain_kg_day = sum(each.drain_kg for each in recent) * DAY_S / total.seconds
        return ChamberFigures(
            savings.saving(), savings.how_to_measure, water_kg_day, drain_kg_day, balance.blocked_period(now)
        )
