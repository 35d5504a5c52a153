"""The advice of an audit: what a logger's file allows of the advice that a recorded chamber gets."""

import numpy as np
from pydantic import Field

from coldkeep.advice import assessment
from coldkeep.advice.inputs import MAX_DAYS, AdviceInputs, Prices, Signal
from coldkeep.advice.result import Advice
from coldkeep.audit import logged_cycles
from coldkeep.audit.inputs import AuditInputs
from coldkeep.audit.losses import YEAR_S
from coldkeep.ledger import orders, room_drying
from coldkeep.ledger.air_log import AirSpan
from coldkeep.ledger.air_timeline import DAY_S
from coldkeep.ledger.inventory import ChamberStay, Lot
from coldkeep.ledger.lot_statement import MassEstimate
from coldkeep.ledger.room_drying import RoomDrying
from coldkeep.ledger.room_history import RoomHistory, known_mean
from coldkeep.ledger.stock_hours import LotHours, StockHours
from coldkeep.loggers.log import AirReadings
from coldkeep.physics import fog
from coldkeep.physics.arrays import FloatArray
from coldkeep.room_log.hours import HOUR_S, HourGrid
from coldkeep.status.advice import AdviceView
from coldkeep.trials.effect import measured_mass_kg

_REMEDIES: dict[Signal, str] = {
    "compressor": "To show the cooling cycles, log the air near the cooler once a minute.",
    "coil_temperature": "If you know the coil's temperature, give it with --coil-temp.",
    "fans": "If you know which, give --fans cycling or --fans continuous.",
    "defrost": "A logger shows only defrosts that warm the air at regular times.",
    "door": "A logger does not show the door.",
}


class LoggedAdvice(AdviceView):
    """The advice from a logger's file, with what its temperature shows of the cooling."""

    cooling_share: float | None
    starts_per_hour: float | None
    swing_k: float | None
    defrosts_per_day: float | None
    cannot_see: list[str] = Field(description="What the file does not show.")


def advice_from(
    log: AirReadings, spans: list[AirSpan], inputs: AuditInputs, yearly_loss: MassEstimate, *, has_humidity: bool
) -> LoggedAdvice:
    """Returns the advice from the last weeks of the log. `yearly_loss` is the audit's figure for the whole log."""
    whole = _history(spans, inputs, HourGrid.covering(spans[0].start, spans[-1].end))
    grid = HourGrid.covering(max(whole.grid.start, whole.grid.end - MAX_DAYS * DAY_S), whole.grid.end)
    cycles = logged_cycles.detect(log, grid)
    history = _history(spans, inputs, grid, cycles)

    def scale_of(model: RoomDrying) -> FloatArray:
        mean = room_drying.mean_drying(model.drying_in(whole), measured_mass_kg(whole))
        return room_drying.matching_scale(model.rate_samples(mean) * inputs.mass_kg * YEAR_S / HOUR_S, yearly_loss)

    advice = Advice(summary="There is no advice, because the log has no usable humidity.")
    if has_humidity:
        advice = assessment.advise(
            AdviceInputs(
                history=history,
                scale_of=scale_of,
                prices=Prices(
                    per_kg=inputs.price_per_kg,
                    per_kwh=inputs.energy_price_per_kwh,
                    humidifier_cost=inputs.humidifier_cost,
                ),
                pressure_pa=inputs.pressure_pa,
                cop=inputs.cop,
                droplet_limit_um=fog.DROPLET_LIMIT_UM[inputs.cooling],
                remedies=_REMEDIES,
                highest_pct=inputs.target_pct,
                run_on_share={"cycling": 0.0, "continuous": 1.0, None: None}[inputs.fans],
                coil_c=inputs.coil_c,
            )
        )
    used = (~np.isnan(history.temperature_c)).astype(np.float64)
    defrosts_per_day = known_mean(24.0 * cycles.signals.defrosts_per_hour, used)
    return LoggedAdvice(
        **vars(AdviceView.of(advice)),
        cooling_share=known_mean(cycles.signals.cooling_share, used),
        starts_per_hour=known_mean(cycles.signals.starts_per_hour, used),
        swing_k=None if np.isnan(cycles.swing_k).all() else float(np.nanmedian(cycles.swing_k)),
        defrosts_per_day=defrosts_per_day,
        cannot_see=_cannot_see(inputs, cycles.limit, has_defrosts=defrosts_per_day is not None),
    )


def _history(
    spans: list[AirSpan], inputs: AuditInputs, grid: HourGrid, cycles: logged_cycles.LoggedCycles | None = None
) -> RoomHistory:
    """Returns the history that the service would have recorded in a room that is always full."""
    table = np.array([span for span in spans if span.start >= grid.start])
    temperature_c, humidity_pct, error_pct, speed_m_s, fans = grid.means(table[:, 0], table[:, 2], table[:, 3:])
    origin = orders.In(lot="goods", chamber="room", product=inputs.product, mass_kg=inputs.mass_kg)
    lot = Lot(origin.lot, 0, origin, inputs.mass_kg, None, [ChamberStay(grid.start, origin.chamber)])
    stock = StockHours(grid, [LotHours(lot, inputs.goods, slice(None), np.full(grid.count, inputs.mass_kg))])
    swing_k, signals, _ = cycles or logged_cycles.none_on(grid)
    return RoomHistory(stock, temperature_c, humidity_pct, error_pct, speed_m_s, fans, swing_k, signals)


def _cannot_see(inputs: AuditInputs, limit: str | None, *, has_defrosts: bool) -> list[str]:
    unseen = ["the door", "the energy", "a humidifier", *["the fans"] * (inputs.fans is None)]
    unseen += ["the coil's temperature"] * (inputs.coil_c is None)
    lines = [f"A logger does not show {', '.join(unseen[:-1])} or {unseen[-1]}. The advice assumes no humidifier."]
    if limit:
        return [*lines, limit]
    lines.append("The cooling time is the time in which the logged air becomes colder. A slow logger distorts it.")
    return lines + ["No regular defrosts were found. They may warm the air too little to show."] * (not has_defrosts)
