"""The views of lots and ledger entries, shared by the API and the command line. The field names are public."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from pydantic import BaseModel, Field

from coldkeep.ledger.entries import JournalEntry
from coldkeep.ledger.lot_statement import LossForecast, LossRate, LotStatement
from coldkeep.ledger.orders import Order
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.views import LotView, QueryView


class EntryView(BaseModel):
    """One entry in the ledger's journal, such as a booking, a weighing or a correction."""

    id: int
    made: datetime
    who: str
    order: Order | None = Field(description="What was booked. Null if this entry cancels the entry that it replaces.")
    replaces: int | None
    reason: str | None
    replaced_by: int | None


class Entries(BaseModel):
    """A list of ledger entries."""

    entries: list[EntryView]


class Lots(BaseModel):
    """A list of lots."""

    lots: list[LotView]


class LotWithTrail(LotView):
    """A lot with its audit trail of ledger entries."""

    entries: list[EntryView]


class Booked(BaseModel):
    """The result of a booking: the new entry and the lots that it affects."""

    entry: EntryView
    query: str | None = Field(
        description="A warning if the weighing is implausible. Such a weighing is recorded but not used."
    )
    lots: list[LotView] = Field(description="The lots that the entry affects, in their state after the booking.")


def entry_views(entries: Iterable[JournalEntry], journal: Sequence[JournalEntry]) -> list[EntryView]:
    """Returns the views of `entries`. `journal` is searched for the entries that replace them."""
    replaced_by = {entry.replaces: entry.id for entry in journal}
    return [
        EntryView(**vars(entry) | {"made": as_datetime(entry.made)}, replaced_by=replaced_by.get(entry.id))
        for entry in entries
    ]


def booked_view(entry: JournalEntry, journal: Sequence[JournalEntry], lots: Sequence[LotStatement]) -> Booked:
    query = next((query.message for each in lots for query in each.queries if query.entry == entry.id), None)
    return Booked(entry=entry_views([entry], journal)[0], query=query, lots=[lot_view(each) for each in lots])


def lot_view(statement: LotStatement, rate: LossRate | None = None) -> LotView:
    lot, loss = statement.lot, statement.loss
    at_exit, exit_allowance_kg, exceeds_allowance_on = statement.forecast or LossForecast(None, None, None)
    return LotView(
        name=lot.name,
        chamber=lot.chamber,
        product=lot.origin.product,
        packaging=lot.origin.packaging,
        split_from=lot.split_from,
        since=as_datetime(lot.since),
        left=as_datetime(lot.left_at) if lot.left_at else None,
        reckoned=as_datetime(statement.time),
        mass_kg=lot.booked_kg,
        in_store_kg=statement.in_store_kg,
        out_kg=statement.out_kg,
        loss_kg=loss.kg,
        loss_interval_kg=(loss.low_kg, loss.high_kg),
        loss_pct=100.0 * loss.kg / lot.booked_kg,
        price_per_kg=lot.origin.price_per_kg,
        loss_money=statement.value_of(loss.kg),
        loss_rate_kg_h=rate.kg_h if rate else None,
        condensation_kg_h=rate.condensation_kg_h if rate else None,
        respiration_kg=sum(segment.carbon_kg for segment in statement.segments),
        bridged_kg=sum(segment.gap_kg for segment in statement.segments),
        bridged_hours=sum(segment.gap_s for segment in statement.segments) / 3600.0,
        weighings=statement.weighings,
        lots_learned_from=statement.lots_learned_from,
        water_balance_days=statement.water_balance_s / 86400.0,
        queries=[QueryView(entry=entry, message=message) for entry, message in statement.queries],
        allowance_kg=statement.allowance_kg,
        planned_exit=lot.planned_exit,
        exit_loss_kg=at_exit.kg if at_exit else None,
        exit_loss_interval_kg=(at_exit.low_kg, at_exit.high_kg) if at_exit else None,
        exit_allowance_kg=exit_allowance_kg,
        passes_allowance_on=exceeds_allowance_on,
    )
