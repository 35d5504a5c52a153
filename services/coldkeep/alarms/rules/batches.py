"""Batches that are done, that will be late, or whose probe cannot be believed."""

from collections.abc import Callable, Sequence
from datetime import datetime

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.batches.batch import Batch, BatchState
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.batches import BatchView, batch_view, probe_fault
from coldkeep.status.site_state import SiteState

_NEWS_FOR_S = 3600.0


def check(found: Conditions, site_state: SiteState, is_lost: Callable[[Sequence[str]], bool]) -> None:
    for batch in site_state.batches.current():
        if batch.is_running and batch.order.chamber in site_state.estimators:
            _check_running(found, site_state, batch, is_lost)
        elif (
            batch.state is BatchState.DONE
            and site_state.clock.now() - batch.started - batch.samples[-1].seconds < _NEWS_FOR_S
        ):
            view = batch_view(site_state, batch)
            reached = "reached" if view.probe else "has no probe, and by the forecast has reached"
            message = f"{_named(view)} {reached} {view.target_c:g} °C at {_time(site_state, view.ended)}."
            found.add(batch.name, Kind.BATCH_DONE, message, chambers=[view.chamber])


def _check_running(
    found: Conditions, site_state: SiteState, batch: Batch, is_lost: Callable[[Sequence[str]], bool]
) -> None:
    view = batch_view(site_state, batch)
    if (fault := probe_fault(site_state, batch)) and not is_lost([view.probe or ""]):
        found.add(view.chamber, Kind.PROBE, fault)
    if view.is_late is None:
        found.mark_unknown(batch.name, Kind.BATCH_LATE)
    elif view.is_late:
        outlook = (
            f"It should be done at {_time(site_state, view.finish)}." if view.finish and not fault else view.warnings[0]
        )
        message = f"{_named(view)} is due at {_time(site_state, view.due)}, and is late. {outlook}"
        found.add(batch.name, Kind.BATCH_LATE, message, chambers=[view.chamber])


def _named(view: BatchView) -> str:
    goods = f'"{view.lot}"' if view.lot else view.product
    return f"Batch {view.id}, {goods} in {view.chamber},"


def _time(site_state: SiteState, moment: datetime | None) -> str:
    assert moment is not None
    return f"{moment.astimezone(site_state.plant.site.zone):%H:%M on %d %b}"
