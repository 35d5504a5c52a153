"""The ledger's views, which the API and the command line share. They are public, like all views."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from pydantic import BaseModel, Field

from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.lot_statement import LossForecast, LossRate, LotStatement
from coldkeep.ledger.orders import Order
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.views import LotView, QueryView


class EntryView(BaseModel):
    id: int
    made: datetime
    who: str
    order: Order | None = Field(description="Null where it cancels the entry that it replaces.")
    replaces: int | None
    reason: str | None
    replaced_by: int | None


class Entries(BaseModel):
    entries: list[EntryView]


class Lots(BaseModel):
    lots: list[LotView]


class LotWithTrail(LotView):
    entries: list[EntryView]


class Booked(BaseModel):
    entry: EntryView
    query: str | None = Field(description="Set for a weighing that is kept, but too unlikely to be used.")
    lots: list[LotView] = Field(description="Those that it concerns, as they now stand.")


def entry_views(shown: Iterable[JournalEntry], journal: Sequence[JournalEntry]) -> list[EntryView]:
    later = {entry.replaces: entry.id for entry in journal}
    return [
        EntryView(**vars(entry) | {"made": as_datetime(entry.made)}, replaced_by=later.get(entry.id)) for entry in shown
    ]


def booked_view(entry: JournalEntry, journal: Sequence[JournalEntry], lots: Sequence[LotStatement]) -> Booked:
    query = next((query.message for each in lots for query in each.queries if query.entry == entry.id), None)
    return Booked(entry=entry_views([entry], journal)[0], query=query, lots=[lot_view(each) for each in lots])


def lot_view(found: LotStatement, rate: LossRate | None = None) -> LotView:
    lot, loss = found.lot, found.loss
    at_exit, exit_allowance_kg, passes_allowance_on = found.forecast or LossForecast(None, None, None)
    return LotView(
        name=lot.name,
        chamber=lot.chamber,
        product=lot.origin.product,
        packaging=lot.origin.packaging,
        split_from=lot.split_from,
        since=as_datetime(lot.since),
        left=as_datetime(lot.left_at) if lot.left_at else None,
        reckoned=as_datetime(found.time),
        mass_kg=lot.booked_kg,
        in_store_kg=found.in_store_kg,
        out_kg=found.out_kg,
        loss_kg=loss.kg,
        loss_interval_kg=(loss.low_kg, loss.high_kg),
        loss_pct=100.0 * loss.kg / lot.booked_kg,
        price_per_kg=lot.origin.price_per_kg,
        loss_money=found.value_of(loss.kg),
        loss_rate_kg_h=rate.kg_h if rate else None,
        condensation_kg_h=rate.condensation_kg_h if rate else None,
        respiration_kg=sum(part.carbon_kg for part in found.segments),
        bridged_kg=sum(part.gap_kg for part in found.segments),
        bridged_hours=sum(part.gap_s for part in found.segments) / 3600.0,
        weighings=found.weighings,
        lots_learned_from=found.lots_learned_from,
        queries=[QueryView(entry=entry, message=message) for entry, message in found.queries],
        allowance_kg=found.allowance_kg,
        planned_exit=lot.planned_exit,
        exit_loss_kg=at_exit.kg if at_exit else None,
        exit_loss_interval_kg=(at_exit.low_kg, at_exit.high_kg) if at_exit else None,
        exit_allowance_kg=exit_allowance_kg,
        passes_allowance_on=passes_allowance_on,
    )
