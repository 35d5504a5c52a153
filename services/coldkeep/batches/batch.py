"""One batch, as it is stored, and how a new one is set up."""

import math
from collections.abc import Container
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from coldkeep.batches.forecast import BatchForecast, FitParameters, ForecastPoint, forecast
from coldkeep.batches.order import BatchOrder
from coldkeep.batches.readings import BatchReading
from coldkeep.estimate.chamber_state import UnusableInputError, usable_value
from coldkeep.estimate.estimator import Estimator
from coldkeep.ledger.air_timeline import ASSUMED_HUMIDITY_PCT
from coldkeep.physics import body
from coldkeep.physics.enthalpy import Ambient
from coldkeep.physics.moist_air import Air
from coldkeep.physics.process import GOODS_C, Process
from coldkeep.plant.diagnostics import suggestion
from coldkeep.runtime.errors import InputError

NO_PROBE = "none"
# A room that has just been loaded takes hours to reach the air that was promised for it.
_PROMISE_FADES_S = 2 * 3600.0
_START_AGREES_K = 5.0
_RECENT_S, _RECENT_SHARE = 1800.0, 0.15


class BatchState(StrEnum):
    RUNNING = "running"
    DONE = "done"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Batch:
    id: int
    order: BatchOrder
    """With its goods, probe and due time filled in."""
    who: str
    started: float
    process: Process
    pressure_pa: float
    samples: tuple[BatchReading, ...]
    forecast: BatchForecast | None = None
    has_slipped: bool = False
    unread_s: float = 0.0
    state: BatchState = BatchState.RUNNING
    ended: float | None = None
    ended_by: str | None = None
    ledger_note: str | None = None
    """What became of its loss. None until that is settled."""

    @property
    def name(self) -> str:
        return f"Batch {self.id}"

    @property
    def is_running(self) -> bool:
        return self.state is BatchState.RUNNING

    def forecast_at(self, now: float) -> ForecastPoint:
        assert self.forecast is not None
        return self.forecast.at((self.ended or now) - self.started)

    def heat_kw(self, now: float) -> float | None:
        """What it gives to the air. None without its mass."""
        if self.order.mass_kg is None:
            return None
        return (
            self.order.mass_kg
            * (self.forecast_at(now + 30.0).removed_kj_kg - self.forecast_at(now - 30.0).removed_kj_kg)
            / 60
        )

    def loss_kg_h(self, now: float) -> float:
        """Of a batch with a mass."""
        assert self.order.mass_kg is not None
        return (
            60.0
            * self.order.mass_kg
            * (self.forecast_at(now + 30.0).lost_kg_kg - self.forecast_at(now - 30.0).lost_kg_kg)
        )

    def new_forecast(self) -> BatchForecast:
        """It takes a good part of a second."""
        seconds, *air = np.array([each[:3] for each in self.samples]).T
        is_recent = seconds >= seconds[-1] - max(_RECENT_S, _RECENT_SHARE * seconds[-1])
        weights = np.diff(seconds, prepend=-1e-3)[is_recent]
        air_c, vapour_pa = (float(np.average(each[is_recent], weights=weights)) for each in air)
        humidity_pct = min(Air(air_c, vapour_pa).humidity_pct, 100.0)
        if self.order.air_c is not None:
            air_c += (self.order.air_c - air_c) * math.exp(-seconds[-1] / _PROMISE_FADES_S)
        ahead = Ambient(air_c, Air.from_humidity(air_c, humidity_pct).vapour_pressure_pa)
        return forecast(
            self.process,
            self.samples,
            ahead,
            self.forecast.fitted if self.forecast else FitParameters(),
            self.pressure_pa,
        )


def chamber_air(room: Estimator) -> Air:
    """Raises Unusable. Humidity matters little to a batch, so it is assumed where it is not known."""
    if (state := room.state()).temperature_c is None:
        raise UnusableInputError("; ".join(state.faults))
    return Air.from_humidity(state.temperature_c, state.humidity_pct or ASSUMED_HUMIDITY_PCT, state.pressure_pa)


def create_batch(
    number: int, order: BatchOrder, room: Estimator, busy_probes: Container[str | None], who: str, now: float
) -> Batch:
    """Raises InputError."""
    order = _with_goods(order, room).model_copy(update={"probe": (probe := _probe(order, room, busy_probes))})
    if order.due and order.due.timestamp() <= now:
        raise InputError("It is due in the past.")
    try:
        air, core_c = chamber_air(room), usable_value(room.read(probe), GOODS_C) if probe else None
    except UnusableInputError as fault:
        raise InputError(f"A batch cannot start while {fault}.") from None
    if (start_c := core_c if order.start_c is None else order.start_c) is None:
        raise InputError("With no core probe, give the goods' temperature at the start.")
    if core_c is not None and abs(start_c - core_c) > _START_AGREES_K:
        raise InputError(
            f"{probe} reads {core_c:z.1f} °C, far from the {start_c:g} °C given. Let it settle, or leave that out."
        )
    assert order.product is not None
    product, packaging = room.plant.catalogue.goods(order.product, order.packaging)
    piece = body.Body.of(order.shape, order.thickness_m, order.width_m, order.length_m)
    air_c = air.temperature_c if order.air_c is None else order.air_c
    speed_m_s = room.chamber.air_speed_m_s if order.air_speed_m_s is None else order.air_speed_m_s
    blown = body.blown_alpha_w_m2_k(piece, speed_m_s, air_c, air.pressure_pa)
    alpha = order.alpha_w_m2_k or (packaging.alpha_through_w_m2_k(blown) if packaging else blown)
    food, skin = product.food(order.product), product.skin(packaging)
    process = Process(order.treatment, piece, food, alpha, start_c, order.target_c, skin)
    is_there = core_c is not None and order.treatment.sign * (core_c - order.target_c) >= 0.0
    if is_there:
        raise InputError(f"{probe} reads {core_c:z.1f} °C, which is past the target already. Is it in the goods?")
    try:
        process.check(air_c)
    except InputError as error:
        is_the_air = order.air_c is None and str(error) == process.why_not(air_c)
        raise InputError(
            f"{error}{' If the room will get there, give the air that it will hold.' * is_the_air}"
        ) from None
    first = BatchReading(0.0, air.temperature_c, air.vapour_pressure_pa, core_c)
    return Batch(number, order, who, now, process, air.pressure_pa, (first,))


def _with_goods(order: BatchOrder, room: Estimator) -> BatchOrder:
    if order.lot is None:
        if order.product is None:
            raise InputError("Give the product, or a lot.")
        return order
    if order.product or order.packaging or order.mass_kg:
        raise InputError("A lot has its own product, packaging and mass. Leave them out, or split the lot first.")
    lots = {each.lot.name: each.lot for each in room.stock}
    if (lot := lots.get(order.lot)) is None:
        hint = suggestion(order.lot, lots) if lots else "Book it in, or move it there, first."
        raise InputError(f'No lot named "{order.lot}" is in {room.name}. {hint}')
    return order.model_copy(
        update={"product": lot.origin.product, "packaging": lot.origin.packaging, "mass_kg": lot.remaining_booked_kg}
    )


def _probe(order: BatchOrder, room: Estimator, busy: Container[str | None]) -> str | None:
    probes = room.chamber.core_temperature
    if order.probe == NO_PROBE or not (order.probe or probes):
        return None
    if order.probe and order.probe not in probes:
        raise InputError(
            f'"{order.probe}" is not a core probe of {room.name}. {suggestion(order.probe, [*probes, NO_PROBE])}'
        )
    if free := [each for each in probes if each not in busy and order.probe in (None, each)]:
        return free[0]
    raise InputError(
        f'{order.probe or "Every core probe"} is in a running batch. Stop that, or choose the probe "none".'
    )
