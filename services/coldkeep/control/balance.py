"""The room's own heat and moisture, told from its cooler; and what a kilogram of water is worth in it."""

import math
from dataclasses import dataclass

from coldkeep.control.control_inputs import ControlInputs
from coldkeep.ledger import drying_rate
from coldkeep.physics import cooler
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import DEFAULT_COP, Chamber
from coldkeep.plant.schema.humidifiers import FilmHumidifier
from coldkeep.plant.schema.plant import Plant

# Long enough to ride out a compressor's cycle.
_AVERAGED_OVER_S = 1800.0


@dataclass(frozen=True)
class RoomBalance:
    """At the target humidity, with neither humidifier nor heater running."""

    need_kg_h: float
    """What the cooler, or a duct's air, would take beyond what the goods and any fresh air give."""
    sink_kg_h_per_pct: float
    heat_kw: float = 0.0
    moisture_kg_h: float = 0.0
    removed_kg_h: float = 0.0
    drying_kg_h_per_kw: float = 0.0
    """Any heat that is added makes the coil colder, and so dries the air by this much."""


@dataclass(frozen=True)
class ProcessLine:
    """In kJ/kg. A line is infinite where no water is taken up, or taken out."""

    room_kj_kg: float
    cooler_kj_kg: float
    limit_kj_kg: float
    advised_coil_c: float

    @property
    def needs_water(self) -> bool:
        return self.room_kj_kg >= max(self.cooler_kj_kg, self.limit_kj_kg)

    @property
    def cooler_alone_suffices(self) -> bool:
        return self.room_kj_kg >= self.limit_kj_kg


@dataclass(frozen=True)
class MarginalPrices:
    per_kg_of_water: float
    per_kwh: float
    """For the energy, for taking it out again, and for the drying that this brings."""


@dataclass(frozen=True)
class _GoodsLossRates:
    at_saturation_kg_h: float
    kg_h_per_pct: float
    money_h_per_pct: float | None


def moving_average(before: RoomBalance | None, now: RoomBalance | None, elapsed_s: float) -> RoomBalance | None:
    if before is None or now is None:
        return now or before
    share = min(elapsed_s / _AVERAGED_OVER_S, 1.0)
    pairs = zip(vars(before).values(), vars(now).values(), strict=True)
    return RoomBalance(*(old + share * (new - old) for old, new in pairs))


def estimate_balance(
    chamber: Chamber, seen: ControlInputs, target_pct: float, water_kg_h: float, power_kw: float
) -> RoomBalance | None:
    """From what the equipment adds now. None where too little is wired."""
    air, humidifier = seen.air, chamber.humidifier
    target = Air.from_humidity(air.temperature_c, target_pct, air.pressure_pa)
    per_pct = 3600.0 * target.ratio_kg_kg / target_pct
    if isinstance(humidifier, FilmHumidifier) and seen.humidifier and (inlet := seen.humidifier.inlet):
        dry_air_kg_s = humidifier.airflow_m3_h / 3600.0 * inlet.dry_air_density_kg_m3
        return RoomBalance(3600.0 * dry_air_kg_s * (target.ratio_kg_kg - inlet.ratio_kg_kg), dry_air_kg_s * per_pct)
    if chamber.cooler is None or seen.coil_c is None:
        return None
    goods = _goods_in(chamber, seen)
    contacted_kg_s = chamber.cooler.airflow_m3_h / 3600.0 * air.dry_air_density_kg_m3 * chamber.cooler.contact_factor
    heat_kw, taken_kg_h = cooler.taken_out(air, seen.coil_c, contacted_kg_s)
    enthalpy_slope, ratio_slope = cooler.curve_slopes(round(seen.coil_c) + 0.1, air.pressure_pa)
    own_coil_c = min(seen.coil_c + power_kw / (contacted_kg_s * enthalpy_slope), air.temperature_c)
    _, removed_kg_h = cooler.taken_out(target, own_coil_c, contacted_kg_s)
    fresh_kg_h = sum(each.moisture_kg_h(target) for each in seen.supply_air)
    yielding = goods.kg_h_per_pct + per_pct * sum(each.dry_air_kg_s for each in seen.supply_air)
    return RoomBalance(
        need_kg_h=removed_kg_h - goods.at_saturation_kg_h - goods.kg_h_per_pct * (100.0 - target_pct) - fresh_kg_h,
        sink_kg_h_per_pct=contacted_kg_s * per_pct + yielding,
        heat_kw=heat_kw - power_kw,
        moisture_kg_h=taken_kg_h - water_kg_h - yielding * (target_pct - air.humidity_pct),
        removed_kg_h=removed_kg_h,
        drying_kg_h_per_kw=3600.0 * ratio_slope / enthalpy_slope,
    )


def process_line(chamber: Chamber, balance: RoomBalance | None, air: Air, target_pct: float) -> ProcessLine | None:
    if balance is None or chamber.cooler is None or (chamber.humidifier and chamber.humidifier.is_in_duct):
        return None
    reach = cooler.reach(Air.from_humidity(round(air.temperature_c, 1), round(target_pct, 1), air.pressure_pa))
    room_kj_kg = cooler.process_line_kj_kg(balance.heat_kw, balance.moisture_kg_h)
    cooler_kj_kg = cooler.process_line_kj_kg(balance.heat_kw, balance.removed_kg_h)
    return ProcessLine(room_kj_kg, cooler_kj_kg, reach.limit_kj_kg, reach.surface_for_c(room_kj_kg))


def marginal_prices(
    plant: Plant, chamber: Chamber, balance: RoomBalance | None, seen: ControlInputs
) -> MarginalPrices | None:
    """None unless energy and every lot have a price."""
    if (energy := plant.site.energy_price_per_kwh) is None or (
        goods := _goods_in(chamber, seen)
    ).money_h_per_pct is None:
        return None
    # With no balance, all that is known is that water saves at most its own weight.
    sink_kg_h_per_pct = max(balance.sink_kg_h_per_pct if balance else 0.0, goods.kg_h_per_pct, 1e-12)
    per_kg = goods.money_h_per_pct / sink_kg_h_per_pct
    removal = energy / (chamber.cooler.cop if chamber.cooler else DEFAULT_COP)
    return MarginalPrices(per_kg, energy + removal + per_kg * (balance.drying_kg_h_per_kw if balance else 0.0))


def _goods_in(chamber: Chamber, seen: ControlInputs) -> _GoodsLossRates:
    """By the handbook's figures, so that a wrong weighing cannot move a setpoint."""
    air, wet, slope, money = seen.air, 0.0, 0.0, 0.0
    for each in seen.stock:
        line = drying_rate.rate_line_at(each.goods, air.temperature_c, chamber.air_speed_m_s, air.pressure_pa)
        per_h, price = 3600.0 * each.lot.remaining_booked_kg, each.lot.origin.price_per_kg
        wet, slope = wet + per_h * line.at_saturation, slope + per_h * line.per_pct
        money += math.nan if price is None else per_h * line.per_pct * price
    return _GoodsLossRates(wet, slope, None if math.isnan(money) else money)
