"""A batch's view. Its shape is public."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel, Field

from coldkeep.batches.batch import Batch, BatchState
from coldkeep.ledger.lot_statement import LossRate
from coldkeep.physics.body import Shape
from coldkeep.physics.process import Treatment
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.site_state import SiteState

# How long a forecast outlives the last reading of the air.
_FORECAST_LASTS_S = 600.0
_STRAINED_DEVIATIONS, _FROST_SHARE, _STRAYED_K = 3.0, 0.005, 10.0


class BatchView(BaseModel):
    id: int
    chamber: str
    treatment: Treatment
    state: BatchState
    product: str
    packaging: str | None
    lot: str | None
    mass_kg: float | None
    shape: Shape
    sides_m: list[float]
    probe: str | None
    started: datetime
    started_by: str
    ended: datetime | None
    stopped_by: str | None
    due: datetime
    target_c: float
    finish: datetime | None = Field(description="The forecast. Null once it has ended, and while there can be none.")
    finish_interval: tuple[datetime, datetime] | None = Field(description="90 %.")
    hours_left: float | None
    hours_left_interval: tuple[float, float] | None
    is_late: bool | None = Field(
        description="Whether it ended, or will end, after it is due. Null while that is not known."
    )
    core_c: float | None = Field(description="As measured; null unless the probe is believed.")
    air_c: float | None
    plateau_c: float | None = Field(description="The cryoscopic point as the probe has shown it, in freezing.")
    mean_c: float | None = Field(
        description="Like the next five, from the fitted model. Null while the air is not read."
    )
    frozen_pct: float | None = Field(description="Of its water.")
    heat_kj_kg: float | None = Field(description="Removed; below zero in thawing.")
    heat_kwh: float | None
    loss_pct: float | None
    loss_kg: float | None
    alpha_w_m2_k: float = Field(description="The heat transfer that fits the probe. It can start the next such batch.")
    ledger: str | None = Field(description="What became of its loss.")
    warnings: list[str]


class BatchSample(BaseModel):
    time: datetime
    air_c: float
    core_c: float | None


class BatchWithSamples(BatchView):
    samples: list[BatchSample]


def batch_view(site_state: SiteState, batch: Batch) -> BatchView:
    order, forecast, now = batch.order, batch.forecast, site_state.clock.now()
    assert forecast is not None
    assert order.due is not None
    is_read = _is_read(site_state, batch)
    times = [max(batch.started + each, now) for each in forecast.finish_s] if forecast.finish_s else []
    times = times if batch.is_running and is_read else []
    # The model's course ahead is that of the air which it expected.
    has_strayed = abs(batch.samples[-1].air_c - forecast.air_c) > _STRAYED_K
    at = batch.forecast_at(batch.started + forecast.made_s if has_strayed else now) if is_read else None
    mass_kg = order.mass_kg
    end = batch.ended or (times[0] if times else now)
    is_late = end > order.due.timestamp() or (batch.is_running and is_read and not times)
    core_c, air_c = _readings(site_state, batch)
    return BatchView(
        **order.model_dump(include={"chamber", "treatment", "product", "packaging", "lot", "mass_kg", "shape"}),
        **order.model_dump(include={"probe", "due", "target_c"}),
        id=batch.id,
        state=batch.state,
        sides_m=[2.0 * each for each in batch.process.body.radii_m],
        started=as_datetime(batch.started),
        started_by=batch.who,
        ended=as_datetime(batch.ended) if batch.ended else None,
        stopped_by=batch.ended_by,
        finish=as_datetime(times[0]) if times else None,
        finish_interval=(as_datetime(times[1]), as_datetime(times[2])) if times else None,
        hours_left=(times[0] - now) / 3600.0 if times else None,
        hours_left_interval=((times[1] - now) / 3600.0, (times[2] - now) / 3600.0) if times else None,
        is_late=is_late if is_read or is_late else None,
        core_c=core_c,
        air_c=air_c,
        plateau_c=forecast.plateau_c,
        mean_c=at.mean_c if at else None,
        frozen_pct=100.0 * at.frozen_share if at else None,
        heat_kj_kg=at.removed_kj_kg if at else None,
        heat_kwh=at.removed_kj_kg * mass_kg / 3600.0 if at and mass_kg else None,
        loss_pct=100.0 * at.lost_kg_kg if at else None,
        loss_kg=at.lost_kg_kg * mass_kg if at and mass_kg else None,
        alpha_w_m2_k=forecast.alpha_w_m2_k,
        ledger=batch.ledger_note or None,
        warnings=_warnings(site_state, batch, is_read),
    )


def with_samples(site_state: SiteState, batch: Batch) -> BatchWithSamples:
    samples = [
        BatchSample(time=as_datetime(batch.started + it.seconds), air_c=it.air_c, core_c=it.core_c)
        for it in batch.samples
    ]
    return BatchWithSamples(**vars(batch_view(site_state, batch)), samples=samples)


def lot_rates(site_state: SiteState, chamber: str) -> dict[str, LossRate]:
    """Of its lots. One that is in a batch loses far more than in storage."""
    if (room := site_state.estimators.get(chamber)) is None:
        return {}
    rates = dict(room.latest.rates)
    for batch in site_state.batches.running(chamber):
        if batch.order.lot and _is_read(site_state, batch):
            kg_h = batch.loss_kg_h(site_state.clock.now())
            rates[batch.order.lot] = LossRate(max(kg_h, 0.0), max(-kg_h, 0.0))
    return rates


def _is_read(site_state: SiteState, batch: Batch) -> bool:
    age_s = site_state.clock.now() - batch.started - batch.samples[-1].seconds
    return not batch.is_running or abs(age_s) <= max(_FORECAST_LASTS_S, 3 * site_state.plant.schedule.estimate)


def probe_fault(site_state: SiteState, batch: Batch) -> str | None:
    if not batch.is_running or (probe := batch.order.probe) is None:
        return None
    if batch.has_slipped:
        return f"{probe} has jumped to the air's temperature, and seems to have slipped out of {batch.name.lower()}."
    if (reading := site_state.live.reading(probe)).good_value is None:
        return f"{probe}, the core probe of {batch.name.lower()}, is {reading.quality} ({reading.reason})."
    return None


def _readings(site_state: SiteState, batch: Batch) -> tuple[float | None, float | None]:
    if not batch.is_running:
        return batch.samples[-1].core_c, batch.samples[-1].air_c
    room, probe = site_state.estimators.get(batch.order.chamber), batch.order.probe
    core_c = site_state.live.reading(probe).good_value if probe and not batch.has_slipped else None
    return core_c, room.state().temperature_c if room else None


def _warnings(site_state: SiteState, batch: Batch, is_read: bool) -> list[str]:
    assert batch.forecast is not None
    found, air_c = [], batch.forecast.air_c if batch.order.air_c is None else batch.samples[-1].air_c
    if not is_read:
        found.append("The room's air is not being read, so there is no forecast.")
    elif batch.is_running and batch.forecast.finish_s is None:
        stalls = f"In air at {air_c:z.1f} °C the core will stall short of the target."
        found.append(stalls if batch.process.can_arrive(air_c) else batch.process.why_not(air_c))
    found += _doubts(site_state, batch)
    if fault := probe_fault(site_state, batch):
        found.append(f"{fault} The forecast goes on without it, but the batch cannot be called done.")
    if batch.order.probe is None:
        found.append("It has no core probe, so nothing has checked the model.")
    if batch.unread_s:
        found.append(
            f"For {batch.unread_s / 60.0:.0f} min the air was not read, and is taken to have been as it was after."
        )
    return found


def _doubts(site_state: SiteState, batch: Batch) -> Iterator[str]:
    assert batch.forecast is not None
    order, forecast = batch.order, batch.forecast
    if max(map(abs, forecast.fitted)) > _STRAINED_DEVIATIONS:
        yield "The probe and the model disagree, so the forecast is doubtful. Check the sizes and the probe."
    end = forecast.at(forecast.finish_s[0] if forecast.finish_s else forecast.made_s)
    if order.treatment is Treatment.COOL and end.frozen_share > forecast.curve[0].frozen_share + _FROST_SHARE:
        is_unfrozen = batch.process.start_c >= batch.process.food.freezing_c
        yield from ["The surface freezes before the core is cool. Use warmer air."] * is_unfrozen
    units = [
        name for name, it in site_state.plant.refrigeration.items() if order.chamber in it.chambers and it.heat_leak_w_k
    ]
    if batch.is_running and order.mass_kg is None and units:
        yield f"With no mass its heat is not known, so the cycles of {units[0]} are not counted meanwhile."
