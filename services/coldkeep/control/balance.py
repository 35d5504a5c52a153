"""A room's heat and moisture balance, estimated from its cooler, and the marginal prices of water and energy."""

import math
from dataclasses import dataclass

from coldkeep.control.control_inputs import ControlInputs
from coldkeep.ledger import drying_rate
from coldkeep.physics import cooler
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.plant.schema.humidifiers import FilmHumidifier
from coldkeep.plant.schema.plant import Plant

# The moving average must be slow enough to smooth a compressor cycle.
_TIME_CONSTANT_S = 1800.0


@dataclass(frozen=True)
class RoomBalance:
    """The heat and moisture flows of a room at the target humidity, with humidifier and heater off."""

    need_kg_h: float
    """The water demand: what the cooler or a duct's air removes, minus what the goods and fresh air supply."""
    sink_kg_h_per_pct: float
    """The extra water that is needed to keep the humidity 1 %RH higher."""
    heat_kw: float = 0.0
    moisture_kg_h: float = 0.0
    removed_kg_h: float = 0.0
    drying_kg_h_per_kw: float = 0.0
    """The extra water that the coil removes for each kW of added heat, because the heat makes the coil run colder."""


@dataclass(frozen=True)
class ProcessLine:
    """The ratios of heat to moisture (process lines) of a room and its cooler, in kJ/kg.

    A ratio is infinite if no water is absorbed or removed.
    """

    room_kj_kg: float
    cooler_kj_kg: float
    limit_kj_kg: float
    """The lowest ratio that any coil temperature can give."""
    advised_coil_c: float

    @property
    def needs_water(self) -> bool:
        return self.room_kj_kg >= max(self.cooler_kj_kg, self.limit_kj_kg)

    @property
    def cooler_alone_suffices(self) -> bool:
        return self.room_kj_kg >= self.limit_kj_kg


@dataclass(frozen=True)
class MarginalPrices:
    """The value of one more kilogram of water, and the cost of one more kilowatt-hour, in a room."""

    per_kg_of_water: float
    per_kwh: float
    """The cost of the energy, of removing it again as heat, and of the extra drying that this causes."""


@dataclass(frozen=True)
class _GoodsLossRates:
    """The nominal loss rate of the stock at saturation, and its rise in kg and money for each %RH below that."""

    at_saturation_kg_h: float
    kg_h_per_pct: float
    money_h_per_pct: float | None


def moving_average(previous: RoomBalance | None, latest: RoomBalance | None, elapsed_s: float) -> RoomBalance | None:
    """One step of an exponential moving average of the balance."""
    if previous is None or latest is None:
        return latest or previous
    weight = min(elapsed_s / _TIME_CONSTANT_S, 1.0)
    pairs = zip(vars(previous).values(), vars(latest).values(), strict=True)
    return RoomBalance(*(old + weight * (new - old) for old, new in pairs))


def estimate_balance(
    chamber: Chamber, inputs: ControlInputs, target_pct: float, water_kg_h: float, power_kw: float
) -> RoomBalance | None:
    """Estimates the room's balance. Returns None if a required setting or reading is missing.

    `water_kg_h` and `power_kw` are what the humidifier and the heater add now.
    """
    air, humidifier = inputs.air, chamber.humidifier
    target = Air.from_humidity(air.temperature_c, target_pct, air.pressure_pa)
    per_pct = 3600.0 * target.ratio_kg_kg / target_pct
    if isinstance(humidifier, FilmHumidifier) and inputs.humidifier and (inlet := inputs.humidifier.inlet):
        dry_air_kg_s = humidifier.airflow_m3_h / 3600.0 * inlet.dry_air_density_kg_m3
        return RoomBalance(3600.0 * dry_air_kg_s * (target.ratio_kg_kg - inlet.ratio_kg_kg), dry_air_kg_s * per_pct)
    if chamber.cooler is None or inputs.coil_c is None:
        return None
    goods = _goods_loss_rates(chamber, inputs)
    contacted_kg_s = chamber.cooler.airflow_m3_h / 3600.0 * air.dry_air_density_kg_m3 * chamber.cooler.contact_factor
    heat_kw, present_removal_kg_h = cooler.taken_out(air, inputs.coil_c, contacted_kg_s)
    enthalpy_slope, ratio_slope = cooler.curve_slopes(round(inputs.coil_c) + 0.1, air.pressure_pa)
    unloaded_coil_c = min(inputs.coil_c + power_kw / (contacted_kg_s * enthalpy_slope), air.temperature_c)
    _, removed_kg_h = cooler.taken_out(target, unloaded_coil_c, contacted_kg_s)
    fresh_kg_h = sum(each.moisture_kg_h(target) for each in inputs.supply_air)
    source_kg_h_per_pct = goods.kg_h_per_pct + per_pct * sum(each.dry_air_kg_s for each in inputs.supply_air)
    return RoomBalance(
        need_kg_h=removed_kg_h - goods.at_saturation_kg_h - goods.kg_h_per_pct * (100.0 - target_pct) - fresh_kg_h,
        sink_kg_h_per_pct=contacted_kg_s * per_pct + source_kg_h_per_pct,
        heat_kw=heat_kw - power_kw,
        moisture_kg_h=present_removal_kg_h - water_kg_h - source_kg_h_per_pct * (target_pct - air.humidity_pct),
        removed_kg_h=removed_kg_h,
        drying_kg_h_per_kw=3600.0 * ratio_slope / enthalpy_slope,
    )


def process_line(chamber: Chamber, balance: RoomBalance | None, air: Air, target_pct: float) -> ProcessLine | None:
    """The process lines of a room. None without a balance or a cooler, and for a humidifier in a duct."""
    if balance is None or chamber.cooler is None or (chamber.humidifier and chamber.humidifier.is_in_duct):
        return None
    reach = cooler.reach(Air.from_humidity(round(air.temperature_c, 1), round(target_pct, 1), air.pressure_pa))
    room_kj_kg = cooler.process_line_kj_kg(balance.heat_kw, balance.moisture_kg_h)
    cooler_kj_kg = cooler.process_line_kj_kg(balance.heat_kw, balance.removed_kg_h)
    return ProcessLine(room_kj_kg, cooler_kj_kg, reach.limit_kj_kg, reach.surface_for_c(room_kj_kg))


def marginal_prices(
    plant: Plant, chamber: Chamber, balance: RoomBalance | None, inputs: ControlInputs
) -> MarginalPrices | None:
    """The marginal prices in a room. None unless energy and every lot have a price."""
    if (energy_price := plant.site.energy_price_per_kwh) is None:
        return None
    if (goods := _goods_loss_rates(chamber, inputs)).money_h_per_pct is None:
        return None
    # Without a balance, assume the best case: each kilogram of water saves one kilogram of goods.
    sink_kg_h_per_pct = max(balance.sink_kg_h_per_pct if balance else 0.0, goods.kg_h_per_pct, 1e-12)
    per_kg = goods.money_h_per_pct / sink_kg_h_per_pct
    removal_price = energy_price / chamber.cop
    return MarginalPrices(
        per_kg, energy_price + removal_price + per_kg * (balance.drying_kg_h_per_kw if balance else 0.0)
    )


def _goods_loss_rates(chamber: Chamber, inputs: ControlInputs) -> _GoodsLossRates:
    """The weight loss rates of the stock, from handbook values, so that a wrong weighing cannot change a setpoint."""
    air, at_saturation, slope, money_slope = inputs.air, 0.0, 0.0, 0.0
    for statement in inputs.stock:
        line = drying_rate.rate_line_at(statement.goods, air.temperature_c, chamber.air_speed_m_s, air.pressure_pa)
        per_h, price = 3600.0 * statement.lot.remaining_booked_kg, statement.lot.origin.price_per_kg
        at_saturation, slope = at_saturation + per_h * line.at_saturation, slope + per_h * line.per_pct
        money_slope += math.nan if price is None else per_h * line.per_pct * price
    return _GoodsLossRates(at_saturation, slope, None if math.isnan(money_slope) else money_slope)
