"""Alarm rules for batches: a batch is done, a batch is late, or its core probe is faulty."""

from collections.abc import Callable, Sequence
from datetime import datetime

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.batches.batch import Batch, BatchState
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.batches import BatchView, batch_view, probe_fault
from coldkeep.status.site_state import SiteState

# How long the `batch-done` condition stays present after a batch has finished.
_DONE_CONDITION_S = 3600.0


def check(conditions: Conditions, site_state: SiteState, are_all_offline: Callable[[Sequence[str]], bool]) -> None:
    """Adds the conditions of all current batches. `are_all_offline` says whether points are on offline devices."""
    for batch in site_state.batches.current():
        if batch.is_running and batch.order.chamber in site_state.estimators:
            _check_running(conditions, site_state, batch, are_all_offline)
        elif (
            batch.state is BatchState.DONE
            and site_state.clock.now() - batch.started - batch.samples[-1].seconds < _DONE_CONDITION_S
        ):
            view = batch_view(site_state, batch)
            reached = "reached" if view.probe else "has no core probe. According to the forecast, it reached"
            message = f"{_batch_label(view)} {reached} {view.target_c:g} °C at {_local_time(site_state, view.ended)}."
            conditions.add(batch.name, Kind.BATCH_DONE, message, chambers=[view.chamber])


def _check_running(
    conditions: Conditions, site_state: SiteState, batch: Batch, are_all_offline: Callable[[Sequence[str]], bool]
) -> None:
    view = batch_view(site_state, batch)
    if (fault := probe_fault(site_state, batch)) and not are_all_offline([view.probe or ""]):
        conditions.add(view.chamber, Kind.PROBE, fault)
    if view.is_late is None:
        conditions.mark_unknown(batch.name, Kind.BATCH_LATE)
    elif view.is_late:
        if view.finish and not fault:
            outlook = f"It is expected to finish at {_local_time(site_state, view.finish)}."
        else:
            outlook = view.warnings[0]
        message = f"{_batch_label(view)} is late. It must end by {_local_time(site_state, view.due)}. {outlook}"
        conditions.add(batch.name, Kind.BATCH_LATE, message, chambers=[view.chamber])


def _batch_label(view: BatchView) -> str:
    goods = f'"{view.lot}"' if view.lot else view.product
    return f"Batch {view.id}, {goods} in {view.chamber},"


def _local_time(site_state: SiteState, moment: datetime | None) -> str:
    assert moment is not None
    return f"{moment.astimezone(site_state.plant.site.zone):%H:%M on %d %b}"
