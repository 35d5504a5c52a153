"""The film humidifier: water runs down parallel plates, and air passes between them."""

import math
from dataclasses import dataclass

from coldkeep.physics import film_cells, moist_air, transport
from coldkeep.physics.film_cells import Flow
from coldkeep.physics.moist_air import WATER_DENSITY_KG_M3, WATER_HEAT_KJ_KG_K, Air
from coldkeep.runtime.errors import InputError

# Assumed to be the same as for the pan humidifier: faster air carries drops away.
FASTEST_AIR_M_S = 4.0
WARMEST_WATER_C = 40.0
# For each cubic metre of air. With less water, hot dry air could evaporate all of it.
LEAST_WATER_KG_M3 = 0.1
_LAMINAR_FILM_REYNOLDS = 1600.0
_TRANSITION_REYNOLDS = (2300.0, 10_000.0)
_PRANDTL = 0.71
_GRAVITY_M_S2 = 9.81
# At 5 °C. The film thickness depends only on the cube root of the viscosity.
_WATER_VISCOSITY_PA_S = 1.52e-3


@dataclass(frozen=True)
class Packing:
    """The plates of a film humidifier, and the flows of air and water through them."""

    flow: Flow
    channels: int
    """The number of gaps between plates. Both walls of each gap are wet."""
    gap_m: float
    width_m: float
    height_m: float
    airflow_m3_h: float
    water_flow_kg_h: float

    @property
    def wetted_m2(self) -> float:
        return 2.0 * self.channels * self.width_m * self.height_m

    @property
    def film_reynolds(self) -> float:
        return 4.0 * self.water_flow_kg_h / 3600.0 / (2.0 * self.channels * self.width_m) / _WATER_VISCOSITY_PA_S

    @property
    def film_m(self) -> float:
        """Nusselt's thickness of a smooth falling film."""
        viscosity_m2_s = _WATER_VISCOSITY_PA_S / WATER_DENSITY_KG_M3
        return math.cbrt(0.75 * viscosity_m2_s**2 * self.film_reynolds / _GRAVITY_M_S2)

    @property
    def open_gap_m(self) -> float:
        if (open_m := self.gap_m - 2.0 * self.film_m) <= 0.0:
            raise InputError("That much water floods the gaps. Use less water, or wider gaps.")
        return open_m

    @property
    def air_path_m(self) -> float:
        return self.width_m if self.flow is Flow.CROSS_FLOW else self.height_m

    @property
    def air_speed_m_s(self) -> float:
        face_m = self.width_m * self.height_m / self.air_path_m
        return self.airflow_m3_h / 3600.0 / (self.channels * self.open_gap_m * face_m)


@dataclass(frozen=True)
class Rating:
    """The performance of a film humidifier at one operating point."""

    reynolds: float
    alpha_w_m2_k: float
    transfer_units: float
    dry_air_kg_s: float
    outlet: Air
    water_kg_h: float
    """The water that the air absorbs."""
    water_in_c: float
    water_out_c: float
    coldest_water_c: float
    heater_kw: float
    """The power that keeps the sump at `water_in_c`, with make-up water at that temperature."""


def nusselt(reynolds: float, diameters_long: float) -> float:
    """The mean Nusselt number between isothermal plates.

    It uses Stephan's correlation for laminar entry flow, Gnielinski's for turbulent flow, and linear interpolation
    between them.
    """

    def laminar(reynolds: float) -> float:
        graetz = reynolds * _PRANDTL / diameters_long
        return float(7.55 + 0.024 * graetz**1.14 / (1.0 + 0.0358 * _PRANDTL**0.17 * graetz**0.64))

    def turbulent(reynolds: float) -> float:
        friction = (0.79 * math.log(reynolds) - 1.64) ** -2 / 8.0
        developed = friction * (reynolds - 1000.0) * _PRANDTL / (1.0 + 12.7 * friction**0.5 * (_PRANDTL ** (2 / 3) - 1))
        return float(developed * (1.0 + diameters_long ** (-2 / 3)))

    low, high = _TRANSITION_REYNOLDS
    share = min(max((reynolds - low) / (high - low), 0.0), 1.0)
    return (1.0 - share) * laminar(min(reynolds, low)) + share * turbulent(max(reynolds, high))


def rate(packing: Packing, inlet: Air, water_c: float | None) -> Rating:
    """Calculates the performance. Without `water_c`, the water is recirculated unheated and reaches equilibrium."""
    diameter_m = 2.0 * packing.open_gap_m
    viscosity_m2_s = float(transport.kinematic_viscosity_m2_s(inlet.temperature_c, inlet.pressure_pa))
    reynolds = packing.air_speed_m_s * diameter_m / viscosity_m2_s
    conductivity = float(transport.conductivity_w_m_k(inlet.temperature_c))
    alpha = nusselt(reynolds, packing.air_path_m / diameter_m) * conductivity / diameter_m
    dry_air_kg_s = packing.airflow_m3_h / 3600.0 * inlet.dry_air_density_kg_m3
    # By the Lewis relation the same number serves for heat and for water.
    units = 1e-3 * alpha * packing.wetted_m2 / (dry_air_kg_s * float(moist_air.humid_heat_kj_kg_k(inlet.ratio_kg_kg)))

    water_per_air = packing.water_flow_kg_h / 3600.0 / dry_air_kg_s
    solution = film_cells.solve(packing.flow, inlet, units, water_per_air, water_c)
    gained_kj_kg = solution.enthalpy_rise_kj_kg - solution.ratio_rise * WATER_HEAT_KJ_KG_K * solution.water_in_c
    ratio = inlet.ratio_kg_kg + solution.ratio_rise
    outlet_c = float(moist_air.temperature_at_c(inlet.enthalpy_kj_kg + solution.enthalpy_rise_kj_kg, ratio))
    return Rating(
        reynolds=reynolds,
        alpha_w_m2_k=alpha,
        transfer_units=units,
        dry_air_kg_s=dry_air_kg_s,
        outlet=Air.from_ratio(outlet_c, ratio, inlet.pressure_pa),
        water_kg_h=3600.0 * dry_air_kg_s * solution.ratio_rise,
        water_in_c=solution.water_in_c,
        water_out_c=solution.water_out_c,
        coldest_water_c=solution.coldest_water_c,
        heater_kw=0.0 if water_c is None else dry_air_kg_s * gained_kj_kg,
    )


def unheated_c(inlet: Air) -> float:
    """The equilibrium temperature of recirculated water: the wet bulb, over liquid water even below 0 °C."""
    return float(moist_air.wet_bulb_c(inlet.temperature_c, inlet.ratio_kg_kg, inlet.pressure_pa))


def rate_heated(packing: Packing, inlet: Air, setpoint_c: float | None) -> Rating:
    """Calculates the performance with water that is recirculated through a heater. The heater cannot cool."""
    return rate(packing, inlet, setpoint_c if setpoint_c is not None and setpoint_c > unheated_c(inlet) else None)


def range_warnings(packing: Packing, rating: Rating) -> list[str]:
    """One warning for each condition that is unsafe or outside the range of the model."""
    warnings = []
    if rating.coldest_water_c <= 0.0:
        warnings.append(f"The water would reach {rating.coldest_water_c:.1f} °C, and freeze on the plates.")
    if packing.air_speed_m_s > FASTEST_AIR_M_S:
        warnings.append(
            f"Air at {packing.air_speed_m_s:.1f} m/s carries drops away. The maximum is {FASTEST_AIR_M_S:g} m/s."
        )
    if packing.film_reynolds > _LAMINAR_FILM_REYNOLDS:
        warnings.append("With this much water the film is turbulent, but the model assumes a smooth film.")
    if rating.outlet.humidity_over_water_pct > 100.5:
        warnings.append("The air leaves supersaturated, so fog forms in the packing. Cool the water.")
    return warnings
