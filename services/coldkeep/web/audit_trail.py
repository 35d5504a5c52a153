"""The API route for the audit trail, which merges the events and the ledger entries into one list."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field, ValidationError

from coldkeep.ledger.orders import ORDER_ADAPTER
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import as_datetime
from coldkeep.storage import journal
from coldkeep.storage.journal import AuditTrailRow
from coldkeep.storage.state_db import StateDatabase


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


def _describe_entry(row: AuditTrailRow) -> str:
    text = f"Entry {row.entry}"
    if row.replaces:
        text += f" {'corrects' if row.content else 'cancels'} entry {row.replaces} ({row.reason})"
    if not row.content:
        return f"{text}."
    try:
        order = ORDER_ADAPTER.validate_json(row.content)
    except ValidationError:
        return f"{text} is damaged, and cannot be read."
    return f"{text}: lot {order.lot}, {order.summary}, at {order.at:%Y-%m-%d %H:%M} UTC."


def read_trail_page(state: StateDatabase, before: str, limit: int, who: str, kind: str) -> Trail:
    """Reads one page of the audit trail, newest first. An empty `before`, `who` or `kind` does not filter."""
    rows = journal.audit_trail(state, int(before) if before else None, limit + 1, who, kind)
    changes = [
        Change(
            time=as_datetime(row.time),
            who=row.who,
            kind=row.kind,
            detail=_describe_entry(row) if row.entry else row.content,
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
