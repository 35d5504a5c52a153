"""The lots that result from the journal: their chambers, their weighings and their departures.

Stock is counted in booked mass (the mass as it was booked in). So a loss estimate can never make an entry impossible.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, tzinfo
from functools import cached_property
from typing import NamedTuple

from coldkeep.ledger import entries, orders
from coldkeep.ledger.entries import JournalEntry
from coldkeep.plant.diagnostics import suggestion
from coldkeep.runtime.errors import InputError

_TOLERANCE_KG = 5e-4


class ImpossibleEntry(InputError):
    """The error for a journal entry that contradicts the stock at its time. `entry` is the id of that entry."""

    def __init__(self, entry: int, message: str) -> None:
        super().__init__(message)
        self.entry = entry


class ChamberStay(NamedTuple):
    """A lot's stay in one chamber. It lasts until the next stay begins, or until the lot leaves."""

    since: float
    chamber: str


class LotWeighing(NamedTuple):
    """One weighing of a whole lot, of a part that leaves, or of a marked sample."""

    entry: int
    order: orders.Weigh | orders.Out
    weighed_kg: float
    booked_kg: float
    """The booked mass of the goods on the scale. It has no meaning for a sample."""
    share: float
    """The weighed goods as a share of what the lot had in store."""

    @property
    def sample(self) -> str | None:
        return self.order.sample if isinstance(self.order, orders.Weigh) else None


class LotDeparture(NamedTuple):
    """The booking out of a whole lot or of a part of it."""

    entry: int
    time: float
    booked_kg: float


@dataclass
class Lot:
    """A quantity of goods that was booked in or split off under one name, with its history."""

    name: str
    entry: int
    """The id of the entry that created the lot. It distinguishes lots that have the same name."""
    origin: orders.In
    remaining_booked_kg: float
    planned_exit: date | None
    stays: list[ChamberStay]
    weighings: list[LotWeighing] = field(default_factory=list)
    departures: list[LotDeparture] = field(default_factory=list)
    split_from: str | None = None
    entries: list[int] = field(default_factory=list)
    batches: tuple[orders.Batch, ...] = ()

    @property
    def since(self) -> float:
        """The time when the goods were booked in."""
        return self.stays[0].since

    @property
    def chamber(self) -> str:
        return self.stays[-1].chamber

    @property
    def goods_kind(self) -> tuple[str, str | None]:
        """The product name and the packaging name. Lots of the same kind share their calibration."""
        return self.origin.product, self.origin.packaging

    @property
    def booked_kg(self) -> float:
        return self.remaining_booked_kg + sum(each.booked_kg for each in self.departures)

    @property
    def left_at(self) -> float | None:
        """The time when the last part was booked out, or None while goods remain in store."""
        return None if self.remaining_booked_kg else self.departures[-1].time


class Inventory:
    """All past and present lots, built by replaying the journal up to the time `until`.

    Raises ImpossibleEntry for the first entry that cannot have happened.
    """

    def __init__(self, journal: Sequence[JournalEntry] = (), until: float = math.inf, zone: tzinfo = UTC) -> None:
        self.journal, self._zone = journal, zone
        self.lots: list[Lot] = []
        self.in_store: dict[str, Lot] = {}
        for entry, order in entries.effective_orders(journal):
            if order.time <= until:
                self._apply(entry, order).entries.append(entry)

    def latest_lot_named(self, name: str) -> Lot | None:
        """Returns the latest lot with this name. A name can be used again after its lot has left."""
        return next((lot for lot in reversed(self.lots) if lot.name == name), None)

    def similar_weighed_lots(self, lot: Lot) -> list[Lot]:
        """Returns the weighed lots of the same kind that have been in any of this lot's chambers."""
        similar = (
            other
            for stay in lot.stays
            for other in self._weighed_by_kind_and_chamber.get((lot.goods_kind, stay.chamber), ())
        )
        return list({other.entry: other for other in similar}.values())

    def lots_ever_in(self, chamber: str) -> list[Lot]:
        return self._by_chamber.get(chamber, [])

    @cached_property
    def _by_chamber(self) -> dict[str, list[Lot]]:
        index: dict[str, list[Lot]] = {}
        for lot in self.lots:
            for chamber in {stay.chamber for stay in lot.stays}:
                index.setdefault(chamber, []).append(lot)
        return index

    @cached_property
    def _weighed_by_kind_and_chamber(self) -> dict[object, list[Lot]]:
        index: dict[object, list[Lot]] = {}
        for lot in self.lots:
            for stay in lot.stays if lot.weighings else ():
                index.setdefault((lot.goods_kind, stay.chamber), []).append(lot)
        return index

    def audit_trail_of(self, name: str) -> list[JournalEntry]:
        """Returns the entries, in all versions, of every lot that has had this name."""
        return entries.with_all_versions(
            self.journal, [entry.id for entry in self.journal if name in _lot_names_in(entry)]
        )

    def lots_affected_by(self, entry: JournalEntry) -> list[Lot]:
        if entry.order:
            return [lot for lot in self.lots if entry.id in lot.entries]
        names = _lot_names_in(entries.with_all_versions(self.journal, [entry.id])[-2])
        return [lot for name in names if (lot := self.latest_lot_named(name))]

    def _apply(self, entry: int, order: orders.AnyOrder) -> Lot:
        if isinstance(order, orders.In):
            stays = [ChamberStay(order.time, order.chamber)]
            return self._add_lot(Lot(order.lot, entry, order, order.mass_kg, order.planned_exit, stays), order.time)
        lot = self._require_in_store(entry, order)
        if isinstance(order, orders.Move):
            if order.chamber == lot.chamber:
                raise ImpossibleEntry(
                    entry, f'"{lot.name}" is already in "{lot.chamber}" {self._format_time(order.time)}.'
                )
            lot.stays.append(ChamberStay(order.time, order.chamber))
        elif isinstance(order, orders.Split):
            self._split(entry, lot, order)
        elif isinstance(order, orders.Weigh):
            lot.weighings.append(LotWeighing(entry, order, order.weighed_kg, lot.remaining_booked_kg, 1.0))
        elif isinstance(order, orders.Batch):
            if lot.batches and lot.batches[-1].end > order.time + 1.0:
                raise ImpossibleEntry(
                    entry, f'"{lot.name}" is still in an earlier batch {self._format_time(order.time)}.'
                )
            lot.batches = (*lot.batches, order)
        else:
            self._book_out(entry, lot, order)
        return lot

    def _add_lot(self, lot: Lot, time: float) -> Lot:
        if lot.name in self.in_store:
            raise ImpossibleEntry(
                lot.entry, f'A lot named "{lot.name}" is already in store {self._format_time(time)}. Use another name.'
            )
        self.lots.append(lot)
        self.in_store[lot.name] = lot
        return lot

    def _require_in_store(self, entry: int, order: orders.AnyOrder) -> Lot:
        if lot := self.in_store.get(order.lot):
            return lot
        if (departed := self.latest_lot_named(order.lot)) and departed.left_at is not None:
            raise ImpossibleEntry(entry, f'"{order.lot}" was booked out {self._format_time(departed.left_at)}.')
        hint = suggestion(order.lot, list(self.in_store)[-20:]) if self.in_store else ""
        for _, later in entries.effective_orders(self.journal)[::-1]:
            if later.time > order.time and order.lot == (
                later.lot if later.kind == "in" else getattr(later, "into", "")
            ):
                hint = f"It came in later, {self._format_time(later.time)}."
        raise ImpossibleEntry(
            entry, f'No lot named "{order.lot}" is in store {self._format_time(order.time)}. {hint}'.strip()
        )

    def _split(self, entry: int, lot: Lot, order: orders.Split) -> None:
        if order.mass_kg > lot.remaining_booked_kg - _TOLERANCE_KG:
            raise ImpossibleEntry(
                entry, f"{self._describe_stock(lot, order.time)}, and a split must leave some of that mass in the lot."
            )
        moved = [ChamberStay(order.time, order.chamber)] if order.chamber and order.chamber != lot.chamber else []
        part = replace(
            lot,
            name=order.into,
            entry=entry,
            remaining_booked_kg=order.mass_kg,
            planned_exit=order.planned_exit or lot.planned_exit,
            stays=lot.stays + moved,
            weighings=list(lot.weighings),
            departures=[],
            split_from=lot.name,
            entries=[entry],
        )
        self._add_lot(part, order.time)
        lot.remaining_booked_kg -= order.mass_kg

    def _book_out(self, entry: int, lot: Lot, order: orders.Out) -> None:
        mass_kg = order.mass_kg or lot.remaining_booked_kg
        if mass_kg > lot.remaining_booked_kg + _TOLERANCE_KG:
            raise ImpossibleEntry(entry, f"{self._describe_stock(lot, order.time)}, so {mass_kg:.10g} kg cannot leave.")
        if not (order.mass_kg or order.confirmed) and (order.weighed_kg or mass_kg) < mass_kg / 2.0:
            message = (
                f"and {order.weighed_kg:.10g} kg is too little to be the whole lot. "
                "To book out a part, also give its mass_kg."
            )
            raise ImpossibleEntry(entry, f"{self._describe_stock(lot, order.time)}, {message}")
        if mass_kg > lot.remaining_booked_kg - _TOLERANCE_KG:
            mass_kg = lot.remaining_booked_kg
            del self.in_store[lot.name]
        if order.weighed_kg:
            lot.weighings.append(
                LotWeighing(entry, order, order.weighed_kg, mass_kg, mass_kg / lot.remaining_booked_kg)
            )
        lot.departures.append(LotDeparture(entry, order.time, mass_kg))
        lot.remaining_booked_kg -= mass_kg

    def _format_time(self, time: float) -> str:
        return f"on {datetime.fromtimestamp(time, self._zone):%Y-%m-%d at %H:%M %Z}"

    def _describe_stock(self, lot: Lot, time: float) -> str:
        return (
            f'"{lot.name}" has {lot.remaining_booked_kg:.10g} kg of its booked mass in store {self._format_time(time)}'
        )


def _lot_names_in(entry: JournalEntry) -> list[str]:
    order = entry.order
    return [] if order is None else [order.lot, order.into] if isinstance(order, orders.Split) else [order.lot]
