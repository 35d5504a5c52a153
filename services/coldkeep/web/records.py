"""API routes for stored records: the history of points and chambers, writes to devices, and events."""

from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException
from fastapi import Query as Parameter
from pydantic import BaseModel, Field

from coldkeep.history import series
from coldkeep.history.series import Sample, SeriesQuery
from coldkeep.history.store.scan_series import Tier
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.scan import QUALITY_OF_CODE, Quality
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import as_datetime
from coldkeep.status import history_figures
from coldkeep.status.site_state import SiteState
from coldkeep.storage import journal
from coldkeep.storage.journal import Outcome

_MAX_SAMPLES = 10_000
_CHAMBER_SERIES = history_figures.UNITS["chamber"]


class SampleView(BaseModel):
    """One stored value, with its time and quality."""

    time: datetime
    value: float | None
    quality: Quality
    reason: str | None


class RollupView(SampleView):
    """The summary of one minute or one hour. The time is its start, and the value is the mean of its good values."""

    min: float | None
    max: float | None
    coverage: float = Field(description="The share of the expected scans that arrived and were good.")


class Samples(BaseModel):
    """One page of a time series."""

    samples: list[RollupView | SampleView]
    next: str | None = Field(description='Pass this as "cursor" to get the next page. Null on the last page.')


class WriteView(BaseModel):
    """One write to a device, with its result."""

    time: datetime
    who: str
    point: str
    value: float
    unit: str | None
    why: str
    outcome: Outcome
    read_back: float | None
    detail: str | None


class Writes(BaseModel):
    """A list of writes to devices."""

    writes: list[WriteView]


class EventView(BaseModel):
    """One event in the audit trail."""

    time: datetime
    kind: str
    detail: str
    who: str | None


class Events(BaseModel):
    """A list of events."""

    events: list[EventView]


class HistoryWindow:
    """The query parameters of a history request: time range, paging and resolution."""

    def __init__(
        self,
        start: Annotated[datetime | None, Parameter(alias="from", description="UTC unless it has an offset.")] = None,
        end: Annotated[datetime | None, Parameter(alias="to")] = None,
        limit: Annotated[int, Parameter(ge=1, le=_MAX_SAMPLES, description="The page size.")] = _MAX_SAMPLES,
        cursor: Annotated[str | None, Parameter(pattern=r"^-?[0-9]{1,16}_[0-9]{1,16}$")] = None,
        thin: Annotated[
            int | None,
            Parameter(
                ge=3,
                le=_MAX_SAMPLES,
                description="Downsample to at most this many samples. Extremes and faults are kept.",
            ),
        ] = None,
        resolution: Annotated[
            Tier, Parameter(description="Every scan, or one summary for each minute or hour.")
        ] = Tier.SCAN,
    ) -> None:
        self.start, self.end = _to_timestamp(start), _to_timestamp(end)
        self.limit, self.cursor, self.thin, self.resolution = limit, cursor, thin, resolution
        if thin and resolution is not Tier.SCAN:
            raise HTTPException(422, '"thin" chooses its own resolution. Give either "thin" or "resolution".')
        if self.start is not None and self.end is not None and self.start > self.end:
            raise HTTPException(422, '"from" is after "to".')


def _to_timestamp(moment: datetime | None) -> float | None:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None


async def latest_writes(site_state: SiteState, limit: int) -> list[WriteView]:
    views = []
    for record in await tasks.run_in_thread(journal.latest_writes, site_state.folder.state, limit):
        point = site_state.plant.find_point(record.point)
        display_fields = {"time": as_datetime(record.time), "unit": point.shown_unit if point else None}
        views.append(WriteView.model_validate(vars(record) | display_fields))
    return views


async def _read_samples(
    site_state: SiteState, query: SeriesQuery, window: HistoryWindow, *, is_configured: bool
) -> Samples:
    query = replace(query, start=window.start, end=window.end)
    if window.cursor:
        time_ms, rank = window.cursor.split("_")
        query = replace(query, after=(int(time_ms), int(rank)))
    database = site_state.folder.scans_database
    if window.thin:
        samples = await tasks.run_in_thread(series.downsample, database, query, window.thin)
    else:
        samples = await tasks.run_in_thread(series.page, database, query, window.limit + 1, window.resolution)
    if samples is None and not is_configured:
        raise HTTPException(404, "That name is neither in the plant file nor in the history.")
    page = (samples or [])[: window.thin or window.limit]
    return Samples(
        samples=[_sample_view(sample) for sample in page],
        next=f"{page[-1].time_ms}_{page[-1].rank}" if len(samples or []) > len(page) else None,
    )


def _sample_view(sample: Sample) -> SampleView:
    time, quality = as_datetime(sample.time_ms / 1e3), QUALITY_OF_CODE[sample.quality]
    view = SampleView(time=time, value=sample.value, quality=quality, reason=sample.reason)
    if sample.coverage is None:
        return view
    return RollupView(**vars(view), min=sample.low, max=sample.high, coverage=sample.coverage)


def router(site_state: SiteState) -> APIRouter:
    routes = APIRouter(prefix="/api/v1")

    @routes.get("/points/{name:path}/history")
    async def point_history(name: str, window: Annotated[HistoryWindow, Depends()]) -> Samples:
        """Get a point's samples, oldest first. This also works for a point that was removed from the plant file."""
        device, _, point = name.partition(".")
        is_configured = site_state.plant.find_point(name) is not None
        return await _read_samples(
            site_state, SeriesQuery("device", device, point), window, is_configured=is_configured
        )

    @routes.get("/chambers/{name:path}/history")
    async def chamber_history(
        name: str,
        window: Annotated[HistoryWindow, Depends()],
        figure: Annotated[str, Parameter(alias="series", description=", ".join(_CHAMBER_SERIES))] = "humidity_pct",
    ) -> Samples:
        """Get the history of one of a chamber's estimates, oldest first."""
        if figure not in _CHAMBER_SERIES:
            raise HTTPException(422, f"That is not a series. {suggestion(figure, _CHAMBER_SERIES)}")
        is_configured = name in site_state.plant.chambers
        return await _read_samples(
            site_state, SeriesQuery("chamber", name, figure), window, is_configured=is_configured
        )

    @routes.get("/writes")
    async def writes(limit: Annotated[int, Parameter(ge=1, le=_MAX_SAMPLES)] = 100) -> Writes:
        """List the writes to devices, newest first."""
        return Writes(writes=await latest_writes(site_state, limit))

    @routes.get("/events")
    async def events(limit: Annotated[int, Parameter(ge=1, le=_MAX_SAMPLES)] = 100) -> Events:
        """List the audit trail without the ledger entries, newest first."""
        rows = await tasks.run_in_thread(journal.latest_events, site_state.folder.state, limit)
        return Events(events=[EventView(**vars(each) | {"time": as_datetime(each.time)}) for each in rows])

    return routes
