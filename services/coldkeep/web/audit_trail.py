"""The API route for the audit trail, which merges the events and the ledger entries into one list."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field, ValidationError

from coldkeep.ledger import orders
from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import as_datetime
from coldkeep.storage import journal
from coldkeep.storage.journal import AuditTrailRow
from coldkeep.storage.state_db import StateDatabase
from coldkeep.web.templates import typeset

# The sentence for each optional field of an order that `_describe_action` does not include.
_DETAIL_SENTENCES = {
    "packaging": "Packaging: {}.",
    "price_per_kg": "Price per kg: {}.",
    "airflow_m3_h_t": "Airflow through the pile: {} m³/h per t.",
    "planned_exit": "Planned exit: {}.",
    "weighed_kg": "Weight on the scale: {} kg.",
    "error_kg": "Tolerance of the scale: {} kg.",
    "is_new": "The sample was replaced or refilled.",
    "confirmed": "The weight is confirmed.",
    "note": 'Note: "{}".',
}


class Change(BaseModel):
    """One row of the audit trail."""

    time: datetime
    who: str | None = Field(description="Null for the service's own actions, and for an unknown user.")
    kind: str
    detail: str


class Trail(BaseModel):
    """One page of the audit trail."""

    trail: list[Change]
    next: str | None = Field(description='Pass this as "before" to get the next page. Null on the last page.')


def _text(value: object) -> str:
    return typeset(f"{value:,.10g}") if isinstance(value, float) else str(value)


def _describe_action(order: orders.AnyOrder) -> str:
    lot = f'lot "{order.lot}"'
    match order:
        case orders.In():
            return f"Booked {_text(order.mass_kg)} kg of {order.product} into {order.chamber}, as {lot}."
        case orders.Move():
            return f"Moved {lot} to {order.chamber}."
        case orders.Split():
            place = f" in {order.chamber}" if order.chamber else ""
            return f'Split {_text(order.mass_kg)} kg of {lot} into the new lot "{order.into}"{place}.'
        case orders.Weigh():
            return f'Weighed the sample "{order.sample}" of {lot}.' if order.sample else f"Weighed {lot}."
        case orders.Out():
            return f"Booked out {f'{_text(order.mass_kg)} kg' if order.mass_kg else 'all remaining goods'} of {lot}."
        case orders.Batch():
            batch, duration = f"Batch {order.batch}" if order.batch else "A batch", 3600.0 * order.hours
            return f"{batch} of {lot} took {hours_and_minutes(duration)}, with a weight loss of {order.loss_pct:g} %."


def _describe_order(order: orders.AnyOrder) -> str:
    given = order.model_dump(exclude_defaults=True)
    details = (sentence.format(_text(given[key])) for key, sentence in _DETAIL_SENTENCES.items() if key in given)
    time_label = "Start" if isinstance(order, orders.Batch) else "Time"
    return " ".join([_describe_action(order), *details, f"{time_label}: {order.at:%Y-%m-%d %H:%M} UTC."])


def _describe_entry(row: AuditTrailRow, in_sentences: bool) -> str:
    text = f"Entry {row.entry}"
    if row.replaces:
        reason = f'reason: "{row.reason}"' if in_sentences else row.reason
        text += f" {'corrects' if row.content else 'cancels'} entry {row.replaces} ({reason})"
    if not row.content:
        return f"{text}."
    try:
        order = orders.ORDER_ADAPTER.validate_json(row.content)
    except ValidationError:
        return f"{text} is damaged, and cannot be read."
    if in_sentences:
        return f"{text}: {_describe_order(order)}"
    return f"{text}: lot {order.lot}, {order.summary}, at {order.at:%Y-%m-%d %H:%M} UTC."


def read_trail_page(
    state: StateDatabase, before: str, limit: int, who: str, kind: str, in_sentences: bool = False
) -> Trail:
    """Reads one page of the audit trail, newest first. An empty `before`, `who` or `kind` does not filter.

    The console shows bookings `in_sentences`. The API gives them as key=value pairs, which programs may parse.
    """
    rows = journal.audit_trail(state, int(before) if before else None, limit + 1, who, kind)
    changes = [
        Change(
            time=as_datetime(row.time),
            who=row.who,
            kind=row.kind,
            detail=_describe_entry(row, in_sentences) if row.entry else row.content,
        )
        for row in rows[:limit]
    ]
    return Trail(trail=changes, next=str(rows[limit - 1].key) if len(rows) > limit else None)


def router(state: StateDatabase) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    @routes.get("/trail")
    async def trail(
        before: Annotated[str, Query(pattern=r"^[0-9]{0,18}$", description='The "next" of the previous page.')] = "",
        limit: Annotated[int, Query(ge=1, le=1000)] = 100,
        who: Annotated[str, Query(description="Only the changes by this user.")] = "",
        kind: Annotated[str, Query(description='Only this kind, such as "booking", "alarm" or "sign-in".')] = "",
    ) -> Trail:
        """List who changed what, newest first."""
        return await tasks.run_in_thread(read_trail_page, state, before, limit, who, kind)

    return routes
