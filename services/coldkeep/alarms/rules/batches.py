"""Batches that are done, that will be late, or whose probe cannot be believed."""

from collections.abc import Callable, Sequence
from datetime import datetime

from coldkeep.alarms.rules.conditions import Findings
from coldkeep.batches.batch import Batch, BatchState
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.batches import BatchView, batch_view, probe_fault
from coldkeep.status.site_state import Board

_NEWS_FOR_S = 3600.0


def check(found: Findings, board: Board, is_lost: Callable[[Sequence[str]], bool]) -> None:
    for batch in board.batches.current():
        if batch.is_running and batch.order.chamber in board.estimators:
            _check_running(found, board, batch, is_lost)
        elif (
            batch.state is BatchState.DONE
            and board.clock.now() - batch.started - batch.samples[-1].seconds < _NEWS_FOR_S
        ):
            view = batch_view(board, batch)
            reached = "reached" if view.probe else "has no probe, and by the forecast has reached"
            message = f"{_named(view)} {reached} {view.target_c:g} °C at {_time(board, view.ended)}."
            found.add(batch.name, Kind.BATCH_DONE, message, chambers=[view.chamber])


def _check_running(found: Findings, board: Board, batch: Batch, is_lost: Callable[[Sequence[str]], bool]) -> None:
    view = batch_view(board, batch)
    if (fault := probe_fault(board, batch)) and not is_lost([view.probe or ""]):
        found.add(view.chamber, Kind.PROBE, fault)
    if view.is_late is None:
        found.cannot_tell(batch.name, Kind.BATCH_LATE)
    elif view.is_late:
        outlook = (
            f"It should be done at {_time(board, view.finish)}." if view.finish and not fault else view.warnings[0]
        )
        message = f"{_named(view)} is due at {_time(board, view.due)}, and is late. {outlook}"
        found.add(batch.name, Kind.BATCH_LATE, message, chambers=[view.chamber])


def _named(view: BatchView) -> str:
    goods = f'"{view.lot}"' if view.lot else view.product
    return f"Batch {view.id}, {goods} in {view.chamber},"


def _time(board: Board, moment: datetime | None) -> str:
    assert moment is not None
    return f"{moment.astimezone(board.plant.site.zone):%H:%M on %d %b}"
