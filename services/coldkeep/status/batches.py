"""The API view of a batch (cooling, freezing or thawing), with its warnings. The field names are public."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel, Field

from coldkeep.batches.batch import Batch, BatchState
from coldkeep.ledger.lot_statement import LossRate
from coldkeep.physics.body import Shape
from coldkeep.physics.process import Treatment
from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.runtime.clock import as_datetime
from coldkeep.status.site_state import SiteState

# How long a forecast stays valid after the last reading of the air.
_FORECAST_VALID_S = 600.0
_MAX_FIT_DEVIATIONS, _SURFACE_FROZEN_FRACTION, _MAX_AIR_DEVIATION_K = 3.0, 0.005, 10.0


class BatchView(BaseModel):
    """A cooling, freezing or thawing batch: its settings, readings and forecast."""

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
    finish: datetime | None = Field(
        description="The forecast finish time. Null after the batch has ended, and while there is no forecast."
    )
    finish_interval: tuple[datetime, datetime] | None = Field(description="The 90 % interval of the finish time.")
    hours_left: float | None
    hours_left_interval: tuple[float, float] | None
    is_late: bool | None = Field(
        description="Whether the batch ended, or will end, after its due time. Null while this is not known."
    )
    core_c: float | None = Field(description="The measured core temperature. Null without a usable core probe.")
    air_c: float | None
    plateau_c: float | None = Field(
        description="The cryoscopic (initial freezing) point that the probe has shown during freezing."
    )
    mean_c: float | None = Field(
        description="The mean temperature of the goods. This field and the next five come from the fitted model. "
        "They are null while the air is not measured."
    )
    frozen_pct: float | None = Field(description="The frozen percentage of the water in the goods.")
    heat_kj_kg: float | None = Field(description="The heat removed so far. Negative during thawing.")
    heat_kwh: float | None
    loss_pct: float | None
    loss_kg: float | None
    alpha_w_m2_k: float = Field(
        description="The heat transfer coefficient, fitted to the probe's readings. Use it to start a similar batch."
    )
    ledger: str | None = Field(description="How the batch's weight loss was handled in the ledger.")
    warnings: list[str]


class BatchSample(BaseModel):
    """The air and core temperatures of a batch at one time."""

    time: datetime
    air_c: float
    core_c: float | None


class BatchWithSamples(BatchView):
    """A batch with its recorded temperatures."""

    samples: list[BatchSample]


def batch_view(site_state: SiteState, batch: Batch) -> BatchView:
    order, forecast, now = batch.order, batch.forecast, site_state.clock.now()
    assert forecast is not None
    assert order.due is not None
    has_recent_air = _has_recent_air(site_state, batch)
    finish_times = [max(batch.started + each, now) for each in forecast.finish_s] if forecast.finish_s else []
    finish_times = finish_times if batch.is_running and has_recent_air else []
    # The forecast curve is valid only for the air that it assumed. If the air is far from that, do not extrapolate.
    air_has_changed = abs(batch.samples[-1].air_c - forecast.air_c) > _MAX_AIR_DEVIATION_K
    modelled = (
        batch.forecast_at(batch.started + forecast.made_s if air_has_changed else now) if has_recent_air else None
    )
    mass_kg = order.mass_kg
    end = batch.ended or (finish_times[0] if finish_times else now)
    is_late = end > order.due.timestamp() or (batch.is_running and has_recent_air and not finish_times)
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
        finish=as_datetime(finish_times[0]) if finish_times else None,
        finish_interval=(as_datetime(finish_times[1]), as_datetime(finish_times[2])) if finish_times else None,
        hours_left=(finish_times[0] - now) / 3600.0 if finish_times else None,
        hours_left_interval=((finish_times[1] - now) / 3600.0, (finish_times[2] - now) / 3600.0)
        if finish_times
        else None,
        is_late=is_late if has_recent_air or is_late else None,
        core_c=core_c,
        air_c=air_c,
        plateau_c=forecast.plateau_c,
        mean_c=modelled.mean_c if modelled else None,
        frozen_pct=100.0 * modelled.frozen_share if modelled else None,
        heat_kj_kg=modelled.removed_kj_kg if modelled else None,
        heat_kwh=modelled.removed_kj_kg * mass_kg / 3600.0 if modelled and mass_kg else None,
        loss_pct=100.0 * modelled.lost_kg_kg if modelled else None,
        loss_kg=modelled.lost_kg_kg * mass_kg if modelled and mass_kg else None,
        alpha_w_m2_k=forecast.alpha_w_m2_k,
        ledger=batch.ledger_note or None,
        warnings=_warnings(site_state, batch, has_recent_air),
    )


def with_samples(site_state: SiteState, batch: Batch) -> BatchWithSamples:
    """Returns the batch's view with its recorded temperatures."""
    samples = [
        BatchSample(time=as_datetime(batch.started + sample.seconds), air_c=sample.air_c, core_c=sample.core_c)
        for sample in batch.samples
    ]
    return BatchWithSamples(**vars(batch_view(site_state, batch)), samples=samples)


def lot_rates(site_state: SiteState, chamber: str) -> dict[str, LossRate]:
    """Returns the current loss rate of each lot in a chamber, by lot name.

    A lot in a running batch gets the batch's rate, because it loses weight much faster than in storage.
    """
    if (estimator := site_state.estimators.get(chamber)) is None:
        return {}
    rates = dict(estimator.latest.rates)
    for batch in site_state.batches.running(chamber):
        if batch.order.lot and _has_recent_air(site_state, batch):
            kg_h = batch.loss_kg_h(site_state.clock.now())
            rates[batch.order.lot] = LossRate(max(kg_h, 0.0), max(-kg_h, 0.0))
    return rates


def _has_recent_air(site_state: SiteState, batch: Batch) -> bool:
    """Whether the last air reading is recent enough for the forecast. Always true once the batch has ended."""
    age_s = site_state.clock.now() - batch.started - batch.samples[-1].seconds
    return not batch.is_running or abs(age_s) <= max(_FORECAST_VALID_S, 3 * site_state.plant.schedule.estimate)


def probe_fault(site_state: SiteState, batch: Batch) -> str | None:
    """Returns a sentence that describes the fault of a running batch's core probe, or None."""
    if not batch.is_running or (probe := batch.order.probe) is None:
        return None
    if batch.has_slipped:
        return f"{probe} suddenly reads the air temperature. It has probably slipped out of {batch.name.lower()}."
    if (reading := site_state.live.reading(probe)).good_value is None:
        return f"{probe}, the core probe of {batch.name.lower()}, is {reading.quality} ({reading.reason})."
    return None


def _readings(site_state: SiteState, batch: Batch) -> tuple[float | None, float | None]:
    """Returns the core and air temperatures: the current values, or the last values if the batch has ended."""
    if not batch.is_running:
        return batch.samples[-1].core_c, batch.samples[-1].air_c
    estimator, probe = site_state.estimators.get(batch.order.chamber), batch.order.probe
    core_c = site_state.live.reading(probe).good_value if probe and not batch.has_slipped else None
    return core_c, estimator.state().temperature_c if estimator else None


def _warnings(site_state: SiteState, batch: Batch, has_recent_air: bool) -> list[str]:
    assert batch.forecast is not None
    warnings = []
    air_c = batch.forecast.air_c if batch.order.air_c is None else batch.samples[-1].air_c
    if not has_recent_air:
        warnings.append("The air in the room cannot be measured, so there is no forecast.")
    elif batch.is_running and batch.forecast.finish_s is None:
        stall_message = f"With the air at {air_c:z.1f} °C, the core will not reach the target temperature."
        warnings.append(stall_message if batch.process.can_arrive(air_c) else batch.process.why_not(air_c))
    warnings += _model_warnings(site_state, batch)
    if fault := probe_fault(site_state, batch):
        warnings.append(f"{fault} The forecast continues without the probe, but the batch cannot be marked as done.")
    if batch.order.probe is None:
        warnings.append("The batch has no core probe, so no measurement confirms the forecast.")
    if batch.unread_s:
        warnings.append(
            f"Earlier in this batch, there was no air temperature reading for {hours_and_minutes(batch.unread_s)}. "
            "For that time, the forecast uses the next measured value."
        )
    return warnings


def _model_warnings(site_state: SiteState, batch: Batch) -> Iterator[str]:
    assert batch.forecast is not None
    order, forecast = batch.order, batch.forecast
    if max(map(abs, forecast.fitted)) > _MAX_FIT_DEVIATIONS:
        yield "The probe and the model disagree, so the forecast is unreliable. Check the piece size and the probe."
    end = forecast.at(forecast.finish_s[0] if forecast.finish_s else forecast.made_s)
    if (
        order.treatment is Treatment.COOL
        and end.frozen_share > forecast.curve[0].frozen_share + _SURFACE_FROZEN_FRACTION
    ):
        is_unfrozen = batch.process.start_c >= batch.process.food.freezing_c
        yield from ["The surface freezes before the core is cool. Use warmer air."] * is_unfrozen
    units = [
        name
        for name, unit in site_state.plant.refrigeration.items()
        if order.chamber in unit.chambers and unit.heat_leak_w_k
    ]
    if batch.is_running and order.mass_kg is None and units:
        yield (
            "No mass was given for the batch, so its heat load is unknown. "
            f"The compressor cycles of {units[0]} are not counted while the batch runs."
        )
