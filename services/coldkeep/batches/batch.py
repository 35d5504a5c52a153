"""The stored record of one batch, and the checks that turn an order into a new batch."""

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
# A room that has just been loaded takes hours to reach the air temperature in the order. The forecast therefore changes
# from that temperature to the measured one with this time constant.
_ORDERED_AIR_DECAY_S = 2 * 3600.0
_MAX_START_DIFFERENCE_K = 5.0
# The future air is the mean over this time, or over this share of the batch so far if that is longer.
_RECENT_S, _RECENT_SHARE = 1800.0, 0.15


class BatchState(StrEnum):
    """The state of a batch: running, done (the core has reached the target), or stopped before that."""

    RUNNING = "running"
    DONE = "done"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Batch:
    """One load of goods that is being cooled, frozen or thawed, with its readings and its latest forecast."""

    id: int
    order: BatchOrder
    """The order, with the defaults for goods, probe and due time filled in."""
    who: str
    """The user who started the batch."""
    started: float
    process: Process
    pressure_pa: float
    samples: tuple[BatchReading, ...]
    forecast: BatchForecast | None = None
    has_slipped: bool = False
    """Whether the core probe seems to have slipped out of the goods."""
    unread_s: float = 0.0
    """The total length of the gaps in the air readings."""
    state: BatchState = BatchState.RUNNING
    ended: float | None = None
    ended_by: str | None = None
    ledger_note: str | None = None
    """The result of booking the weight loss, as a sentence. Empty without a lot. None until the batch is settled."""

    @property
    def name(self) -> str:
        return f"Batch {self.id}"

    @property
    def is_running(self) -> bool:
        return self.state is BatchState.RUNNING

    def forecast_at(self, now: float) -> ForecastPoint:
        """Returns the modelled state of the goods at the time `now`, or at the end if the batch has ended."""
        assert self.forecast is not None
        return self.forecast.at((self.ended or now) - self.started)

    def heat_kw(self, now: float) -> float | None:
        """Returns the heat that the goods give to the air. None if the batch has no mass."""
        if self.order.mass_kg is None:
            return None
        return (
            self.order.mass_kg
            * (self.forecast_at(now + 30.0).removed_kj_kg - self.forecast_at(now - 30.0).removed_kj_kg)
            / 60
        )

    def loss_kg_h(self, now: float) -> float:
        """Returns the rate of weight loss. The batch must have a mass."""
        assert self.order.mass_kg is not None
        return (
            60.0
            * self.order.mass_kg
            * (self.forecast_at(now + 30.0).lost_kg_kg - self.forecast_at(now - 30.0).lost_kg_kg)
        )

    def new_forecast(self) -> BatchForecast:
        """Fits the model to the readings so far and returns a new forecast. This can take most of a second."""
        seconds, *air = np.array([each[:3] for each in self.samples]).T
        is_recent = seconds >= seconds[-1] - max(_RECENT_S, _RECENT_SHARE * seconds[-1])
        weights = np.diff(seconds, prepend=-1e-3)[is_recent]
        air_c, vapour_pa = (float(np.average(each[is_recent], weights=weights)) for each in air)
        humidity_pct = min(Air(air_c, vapour_pa).humidity_pct, 100.0)
        if self.order.air_c is not None:
            air_c += (self.order.air_c - air_c) * math.exp(-seconds[-1] / _ORDERED_AIR_DECAY_S)
        future_air = Ambient(air_c, Air.from_humidity(air_c, humidity_pct).vapour_pressure_pa)
        return forecast(
            self.process,
            self.samples,
            future_air,
            self.forecast.fitted if self.forecast else FitParameters(),
            self.pressure_pa,
        )


def chamber_air(room: Estimator) -> Air:
    """Returns the chamber's current air. Raises UnusableInputError if the temperature is unknown.

    Humidity has little effect on a batch, so an assumed value is used if it is unknown.
    """
    if (state := room.state()).temperature_c is None:
        raise UnusableInputError("; ".join(state.faults))
    return Air.from_humidity(state.temperature_c, state.humidity_pct or ASSUMED_HUMIDITY_PCT, state.pressure_pa)


def create_batch(
    number: int, order: BatchOrder, room: Estimator, busy_probes: Container[str | None], who: str, now: float
) -> Batch:
    """Checks an order and returns the new batch, still without a forecast. Raises InputError if it cannot start."""
    order = _fill_in_goods(order, room)
    probe = _choose_probe(order, room, busy_probes)
    order = order.model_copy(update={"probe": probe})
    if order.due and order.due.timestamp() <= now:
        raise InputError("The due time is in the past.")
    try:
        air, core_c = chamber_air(room), usable_value(room.read(probe), GOODS_C) if probe else None
    except UnusableInputError as fault:
        raise InputError(f"A batch cannot start while {fault}.") from None
    if (start_c := core_c if order.start_c is None else order.start_c) is None:
        raise InputError("With no core probe, give the goods' temperature at the start.")
    if core_c is not None and abs(start_c - core_c) > _MAX_START_DIFFERENCE_K:
        raise InputError(
            f"{probe} reads {core_c:z.1f} °C, far from the {start_c:g} °C given. "
            "Wait until the reading is stable, or leave out the start temperature."
        )
    assert order.product is not None
    product, packaging = room.plant.catalogue.goods(order.product, order.packaging)
    piece = body.Body.of(order.shape, order.thickness_m, order.width_m, order.length_m)
    air_c = air.temperature_c if order.air_c is None else order.air_c
    speed_m_s = room.chamber.air_speed_m_s if order.air_speed_m_s is None else order.air_speed_m_s
    unpackaged_alpha = body.blown_alpha_w_m2_k(piece, speed_m_s, air_c, air.pressure_pa)
    alpha = order.alpha_w_m2_k or (packaging.alpha_through_w_m2_k(unpackaged_alpha) if packaging else unpackaged_alpha)
    food, skin = product.food(order.product), product.skin(packaging)
    process = Process(order.treatment, piece, food, alpha, start_c, order.target_c, skin)
    is_at_target = core_c is not None and order.treatment.sign * (core_c - order.target_c) >= 0.0
    if is_at_target:
        raise InputError(
            f"{probe} reads {core_c:z.1f} °C, so the target is already reached. Check that the probe is in the goods."
        )
    try:
        process.check(air_c)
    except InputError as error:
        is_caused_by_current_air = order.air_c is None and str(error) == process.why_not(air_c)
        hint = " If the room will reach a suitable temperature later, give that air temperature."
        raise InputError(f"{error}{hint * is_caused_by_current_air}") from None
    first_reading = BatchReading(0.0, air.temperature_c, air.vapour_pressure_pa, core_c)
    return Batch(number, order, who, now, process, air.pressure_pa, (first_reading,))


def _fill_in_goods(order: BatchOrder, room: Estimator) -> BatchOrder:
    """Returns the order with the product, packaging and mass of its lot, if it names a lot."""
    if order.lot is None:
        if order.product is None:
            raise InputError("Give the product, or a lot.")
        return order
    if order.product or order.packaging or order.mass_kg:
        raise InputError("A lot has its own product, packaging and mass. Leave them out, or split the lot first.")
    lots = {each.lot.name: each.lot for each in room.stock}
    if (lot := lots.get(order.lot)) is None:
        hint = suggestion(order.lot, lots) if lots else "First book the lot in, or move it to this chamber."
        raise InputError(f'No lot named "{order.lot}" is in {room.name}. {hint}')
    return order.model_copy(
        update={"product": lot.origin.product, "packaging": lot.origin.packaging, "mass_kg": lot.remaining_booked_kg}
    )


def _choose_probe(order: BatchOrder, room: Estimator, busy_probes: Container[str | None]) -> str | None:
    """Returns the ordered core probe, or by default the first free one. None for a batch without a probe."""
    probes = room.chamber.core_temperature
    if order.probe == NO_PROBE or not (order.probe or probes):
        return None
    if order.probe and order.probe not in probes:
        raise InputError(
            f'"{order.probe}" is not a core probe of {room.name}. {suggestion(order.probe, [*probes, NO_PROBE])}'
        )
    if free := [each for each in probes if each not in busy_probes and order.probe in (None, each)]:
        return free[0]
    raise InputError(
        f'{order.probe or "Every core probe"} is in a running batch. Stop that batch, or choose the probe "none".'
    )
