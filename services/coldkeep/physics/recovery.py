"""Heat recovery in a shell-and-tube exchanger: exhaust in the tubes, and an equal mass of outdoor air across them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from coldkeep.physics import cooler, moist_air, saturation, transport
from coldkeep.physics.moist_air import Air

# Tsubanov's round figures for air.
DENSITY_KG_M3, HEAT_KJ_KG_K = 1.2, 1.01
_TRANSFER_UNITS, _FILM_RATIO = (0.3, 1.5), (1.0, 3.0)
_MIN_INNER_REYNOLDS, _MIN_OUTER_REYNOLDS = 5000.0, 1000.0
_LAMINAR_REYNOLDS, _TURBULENT_REYNOLDS = 2300.0, 10_000.0
# Closer to saturation than this, the heat flow from Tsubanov's wet relation falls to zero.
_MIN_DRYNESS = 0.04
# Assumed. The wet relation ignores how much water the air holds. Above this dew point, it gives more heat than the
# tubes can transfer.
_MAX_DEW_C = 20.0
_PRANDTL = 0.71


@dataclass(frozen=True)
class Exchanger:
    """The size and the airflow of a heat-recovery exchanger."""

    area_m2: float
    bore_m: float
    airflow_m3_h: float
    exhaust_speed_m_s: float
    supply_speed_m_s: float
    fouling: float = 1.0
    """The remaining share of the clean heat transfer coefficient."""

    @property
    def air_kg_s(self) -> float:
        return DENSITY_KG_M3 * self.airflow_m3_h / 3600.0

    def transfer_units(self, coefficient_w_m2_k: float) -> float:
        return 1e-3 * coefficient_w_m2_k * self.area_m2 / (HEAT_KJ_KG_K * self.air_kg_s)


@dataclass(frozen=True)
class Rating:
    """The performance of an exchanger for one state of the exhaust and the outdoor air."""

    coefficient_w_m2_k: float
    transfer_units: float
    exhaust_out: Air
    supply_out: Air
    heat_kw: float
    """The heat given to the supply air. Negative if the exhaust cools the supply air."""
    effectiveness: float
    """The supply's change of temperature, as a share of the difference between the inlets."""
    condensate_kg_h: float
    heat_ratio: float
    """The total heat of the warmer stream divided by its sensible heat."""
    wall_c: float
    """The wall temperature in the coldest corner, where the warmer stream leaves and the colder stream enters."""
    has_frost_risk: bool
    beyond: tuple[str, ...]
    """The reasons why Tsubanov's relations are not valid here. If there are any, textbook relations are used."""

    @property
    def is_wet(self) -> bool:
        return self.condensate_kg_h > 0.0

    @property
    def is_icing(self) -> bool:
        return self.has_frost_risk and self.is_wet

    @property
    def warnings(self) -> list[str]:
        frost = f"The tubes reach {self.wall_c:z.1f} °C, below the frost point. Preheat the air, or defrost."
        textbook = f"Textbook relations are used instead of Tsubanov's, because {', and '.join(self.beyond)}."
        return [frost] * self.has_frost_risk + [textbook] * bool(self.beyond)


class _FilmCoefficients(NamedTuple):
    warm_w_m2_k: float
    cold_w_m2_k: float

    @property
    def overall_w_m2_k(self) -> float:
        return 1.0 / (1.0 / self.warm_w_m2_k + 1.0 / self.cold_w_m2_k)


def coefficient_w_m2_k(it: Exchanger, inner_reynolds: float) -> float:
    """Tsubanov's overall heat transfer coefficient for dry tubes, with Ramm's factor below turbulent flow."""
    transition = 1.0 - 6e5 / inner_reynolds**1.8 if inner_reynolds < _TURBULENT_REYNOLDS else 1.0
    speeds = it.exhaust_speed_m_s**0.512 * it.supply_speed_m_s**0.216
    return float(2.3 * it.fouling * transition**0.64 * speeds * it.bore_m**-0.272)


def wet_below(transfer_units: float) -> float:
    """The dryness of the exhaust below which the tubes are wet.

    Dryness is (exhaust temperature - dew point) / (exhaust temperature - outdoor temperature).
    """
    return 0.62 - 0.541 * math.exp(-1.17 * transfer_units)


def wet_cooling(transfer_units: float, dryness: float) -> float:
    """The temperature drop of the exhaust in wet tubes, as a multiple of (exhaust temperature - dew point)."""
    return float((0.637 - 0.538 * math.exp(-1.5 * transfer_units)) * dryness**-0.805)


def cross_flow_effectiveness(transfer_units: float, capacity_ratio: float = 1.0) -> float:
    """The effectiveness-NTU relation for cross-flow, with the stream of the smaller heat capacity mixed."""
    return -math.expm1(math.expm1(-transfer_units * capacity_ratio) / capacity_ratio)


def rate(it: Exchanger, exhaust: Air, outdoor: Air) -> Rating:
    """Calculates the performance by Tsubanov's relations, or by textbook relations outside their valid range."""
    is_heating = exhaust.temperature_c >= outdoor.temperature_c
    warm, cold = (exhaust, outdoor) if is_heating else (outdoor, exhaust)
    mean_c, span_k = (warm.temperature_c + cold.temperature_c) / 2.0, warm.temperature_c - cold.temperature_c
    viscosity = float(transport.kinematic_viscosity_m2_s(mean_c, warm.pressure_pa))
    reynolds = it.exhaust_speed_m_s * it.bore_m / viscosity, it.supply_speed_m_s * it.bore_m / viscosity
    per_nusselt = it.fouling * float(transport.conductivity_w_m_k(mean_c)) / it.bore_m
    inner, outer = per_nusselt * _tube_nusselt(reynolds[0]), per_nusselt * _bank_nusselt(reynolds[1])
    films = _FilmCoefficients(inner, outer) if is_heating else _FilmCoefficients(outer, inner)
    dew_c = _dew_or_frost_point_c(warm)
    dryness = (warm.temperature_c - dew_c) / max(span_k, 1e-9)

    coefficient = coefficient_w_m2_k(it, max(reynolds[0], _MIN_INNER_REYNOLDS))
    # Tsubanov's own example has a ratio of 2.8, so the textbook film coefficients get a margin of 10 %.
    checks = {
        "the outdoor air is warmer than the exhaust": is_heating,
        "NTU is outside 0.3 to 1.5": _TRANSFER_UNITS[0] <= it.transfer_units(coefficient) <= _TRANSFER_UNITS[1],
        "Re in the tubes is below 5,000": reynolds[0] >= _MIN_INNER_REYNOLDS,
        "Re across the tubes is below 1,000": reynolds[1] >= _MIN_OUTER_REYNOLDS,
        "the outer film coefficient is not 1 to 3 times the inner one": _FILM_RATIO[0]
        <= outer / inner
        <= 1.1 * _FILM_RATIO[1],
        "the exhaust is almost saturated": dryness >= _MIN_DRYNESS or not is_heating,
        "the exhaust's dew point is above 20 °C": dew_c <= _MAX_DEW_C or not is_heating,
    }
    if beyond := tuple(reason for reason, holds in checks.items() if not holds):
        coefficient = films.overall_w_m2_k
    units = it.transfer_units(coefficient)
    dry_c = warm.temperature_c - cross_flow_effectiveness(units) * span_k
    outlets = [Air(dry_c, warm.vapour_pressure_pa, warm.pressure_pa)]
    if beyond and dew_c > cold.temperature_c:
        outlets.append(_over_wet_wall(it, films, warm, cold))
    elif not beyond and dryness < wet_below(units):
        wet_c = warm.temperature_c - wet_cooling(units, dryness) * (warm.temperature_c - dew_c)
        wet_pa = min(float(saturation.over_ice_or_water_pa(wet_c)), warm.vapour_pressure_pa)
        outlets.append(Air(wet_c, wet_pa, warm.pressure_pa))
    # Water on the wall never reduces the heat flow, and the air never absorbs water.
    warm_out = _condensed(min(outlets, key=lambda air: air.enthalpy_kj_kg))
    water_kg_kg = max(warm.ratio_kg_kg - warm_out.ratio_kg_kg, 0.0)
    water_kg_kg *= water_kg_kg > 1e-9
    drained_kj_kg = water_kg_kg * moist_air.WATER_HEAT_KJ_KG_K * warm_out.temperature_c
    passed_kj_kg = warm.enthalpy_kj_kg - warm_out.enthalpy_kj_kg - drained_kj_kg
    cold_c = cold.temperature_c + passed_kj_kg / float(moist_air.humid_heat_kj_kg_k(cold.ratio_kg_kg))
    cold_out = Air(min(cold_c, warm.temperature_c), cold.vapour_pressure_pa, cold.pressure_pa)
    sensible = float(moist_air.humid_heat_kj_kg_k(warm.ratio_kg_kg)) * (warm.temperature_c - warm_out.temperature_c)
    heat_ratio = max(passed_kj_kg / sensible, 1.0) if water_kg_kg and sensible > 1e-9 else 1.0
    warm_film = heat_ratio * films.warm_w_m2_k
    wall_c = cold.temperature_c + (warm_out.temperature_c - cold.temperature_c) / (1.0 + films.cold_w_m2_k / warm_film)
    exhaust_out, supply_out = (warm_out, cold_out) if is_heating else (cold_out, warm_out)
    changed_k = abs(supply_out.temperature_c - outdoor.temperature_c)
    return Rating(
        coefficient_w_m2_k=coefficient,
        transfer_units=units,
        exhaust_out=exhaust_out,
        supply_out=supply_out,
        heat_kw=it.air_kg_s * (passed_kj_kg if is_heating else -passed_kj_kg),
        effectiveness=changed_k / span_k if span_k > 1e-6 else cross_flow_effectiveness(units),
        condensate_kg_h=3600.0 * it.air_kg_s * water_kg_kg,
        heat_ratio=heat_ratio,
        wall_c=wall_c,
        has_frost_risk=wall_c < min(dew_c, 0.0),
        beyond=beyond,
    )


def _tube_nusselt(reynolds: float) -> float:
    """Mikheev's correlation for turbulent flow in a tube, with Ramm's factor down to laminar flow."""
    transition = 1.0 - 6e5 / max(reynolds, _LAMINAR_REYNOLDS) ** 1.8 if reynolds < _TURBULENT_REYNOLDS else 1.0
    return float(max(0.021 * reynolds**0.8 * _PRANDTL**0.43 * transition, 3.66))


def _bank_nusselt(reynolds: float) -> float:
    """Zukauskas's correlation for a staggered tube bank."""
    return float(max(0.4 * reynolds**0.6, 0.71 * reynolds**0.5) * _PRANDTL**0.36)


def _dew_or_frost_point_c(air: Air) -> float:
    dew_c = float(saturation.dew_point_c(air.vapour_pressure_pa))
    return dew_c if dew_c >= 0.0 else float(saturation.frost_point_c(air.vapour_pressure_pa))


def _condensed(air: Air) -> Air:
    """The air at the same enthalpy, after any water above saturation has condensed."""
    if air.humidity_pct <= 100.0 + 1e-6:
        return air
    return _saturated_with(air.enthalpy_kj_kg, air.temperature_c, air)


def _saturated_with(enthalpy_kj_kg: float, low_c: float, drier_than: Air) -> Air:
    high_c = _dew_or_frost_point_c(drier_than)
    for _ in range(30):
        middle_c = (low_c + high_c) / 2.0
        is_under = float(cooler.saturated(middle_c, drier_than.pressure_pa)[0]) < enthalpy_kj_kg
        low_c, high_c = (middle_c, high_c) if is_under else (low_c, middle_c)
    return Air.from_humidity(low_c, 100.0, drier_than.pressure_pa)


def _over_wet_wall(exchanger: Exchanger, films: _FilmCoefficients, warm: Air, cold: Air) -> Air:
    """Braun's method: the same effectiveness, with the saturated air's enthalpy in place of the wall's temperature."""
    coldest, warmest = (
        float(cooler.saturated(c, warm.pressure_pa)[0]) for c in (cold.temperature_c, _dew_or_frost_point_c(warm))
    )
    slope_ratio = max((warmest - coldest) / (_dew_or_frost_point_c(warm) - cold.temperature_c) / HEAT_KJ_KG_K, 1.0)
    units = slope_ratio * exchanger.transfer_units(
        _FilmCoefficients(films.warm_w_m2_k, films.cold_w_m2_k / slope_ratio).overall_w_m2_k
    )
    fall_kj_kg = cross_flow_effectiveness(units, 1.0 / slope_ratio) * (warm.enthalpy_kj_kg - coldest) / slope_ratio
    contact = -math.expm1(-exchanger.transfer_units(films.warm_w_m2_k))
    wall = _saturated_with(warm.enthalpy_kj_kg - fall_kj_kg / contact, cold.temperature_c, warm)
    ratio = warm.ratio_kg_kg - contact * (warm.ratio_kg_kg - wall.ratio_kg_kg)
    outlet_c = float(moist_air.temperature_at_c(warm.enthalpy_kj_kg - fall_kj_kg, ratio))
    return Air.from_ratio(max(outlet_c, cold.temperature_c), ratio, warm.pressure_pa)
