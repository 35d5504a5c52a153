"""Moist air, a room's process line, and its cooler."""

from typing import Any, ClassVar

import numpy as np

from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, finite_or_none, number_field
from coldkeep.physics import cooler, cooler_sizing, saturation
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import Catalogue
from coldkeep.runtime.errors import InputError

OVER_ICE_NOTE = "Over ice below 0 °C."


def require_physical_air(air: Air) -> Air:
    if air.vapour_pressure_pa >= 0.99 * air.pressure_pa:
        raise InputError(f"At {air.temperature_c:g} °C that humidity leaves no air: it would be steam.")
    return air


def _chart(air: Air, label: str, to_c: float, to_kg_kg: float) -> list[Plot]:
    along_c = np.linspace(min(to_c, air.temperature_c) - 3.0, air.temperature_c + 1.0, 40)
    lines: dict[str, Any] = {
        label: ((air.temperature_c, to_c), (1e3 * air.ratio_kg_kg, 1e3 * to_kg_kg)),
        "Saturation": (along_c, 1e3 * cooler.saturated(along_c, air.pressure_pa)[1]),
    }
    return [Plot("Water in g/kg, against temperature in °C", lines)]


def _cooler_chart(air: Air, surface_c: float) -> list[Plot]:
    return _chart(air, "From the room to the coil", surface_c, float(cooler.saturated(surface_c, air.pressure_pa)[1]))


class MoistAir(Calculator):
    """Moist air: both kinds of humidity, dew and frost point, enthalpy."""

    title: ClassVar = "Moist air"
    example: ClassVar = {"temp": "-18", "probe_rh": "80"}

    temp: float = number_field("Air", "°C", -80, 80)
    rh: float | None = number_field("Humidity", "%", 0.01, 200, None, OVER_ICE_NOTE)
    probe_rh: float | None = number_field(
        "Probe's reading", "%", 0.01, 110, None, "Over liquid water; in place of --rh."
    )

    def answer(self, known: Catalogue) -> CalculatorResult:
        if self.rh is not None and self.probe_rh is None:
            state = require_physical_air(Air.from_humidity(self.temp, self.rh, self.pressure_pa))
        elif self.probe_rh is not None and self.rh is None:
            state = require_physical_air(Air.from_probe(self.temp, self.probe_rh, self.pressure_pa))
        else:
            raise InputError("Give either --rh (over ice below 0 °C) or --probe-rh (over liquid water).")
        dew_point_c = float(saturation.dew_point_c(state.vapour_pressure_pa))
        frost_point_c = float(saturation.frost_point_c(state.vapour_pressure_pa)) if dew_point_c < 0.0 else None
        figures = {
            "temperature_c": state.temperature_c,
            "humidity_pct": state.humidity_pct,
            "probe_humidity_pct": state.humidity_over_water_pct,
            "vapour_pressure_pa": state.vapour_pressure_pa,
            "humidity_ratio_g_kg": 1e3 * state.ratio_kg_kg,
            "enthalpy_kj_kg": state.enthalpy_kj_kg,
            "density_kg_m3": state.density_kg_m3,
            "wet_bulb_c": state.wet_bulb_c,
            "dew_point_c": dew_point_c,
            "frost_point_c": frost_point_c,
        }
        wet_c = dew_point_c if frost_point_c is None else frost_point_c
        return CalculatorResult(
            figures, lambda: _chart(state, "Cooled until it is saturated", wet_c, state.ratio_kg_kg)
        )


class _RoomLoadCalculator(Calculator):
    temp: float = number_field("Room's air", "°C", -60, 40)
    rh: float = number_field("Its humidity", "%", 1, 100, meaning=OVER_ICE_NOTE)
    heat_kw: float = number_field("Heat load", "kW", -1e6, 1e6, meaning="All the heat that its air takes up.")
    moisture_kg_h: float = number_field(
        "Moisture load", "kg/h", -1e6, 1e6, meaning="All the water that its air takes up."
    )
    rise_kj_kg: float = number_field(
        "Allowed rise in enthalpy", "kJ/kg", 0.01, 100, 2.0, "Of the air, across the room."
    )
    rise_g_kg: float = number_field("Allowed rise in water", "g/kg", 0.001, 100, 0.3)

    @property
    def air(self) -> Air:
        return Air.from_humidity(self.temp, self.rh, self.pressure_pa)

    @property
    def rises(self) -> tuple[float, float]:
        return self.rise_kj_kg, self.rise_g_kg / 1e3


class Room(_RoomLoadCalculator):
    """A room and its cooler: humidify, reheat, or only set the coil?

    With no design line, the coil is taken to be set to whatever suits.
    """

    title: ClassVar = "Room"
    example: ClassVar = {"temp": "2", "rh": "90", "heat_kw": "10", "moisture_kg_h": "3"}

    design_line_kj_kg: float | None = number_field(
        "Design line", "kJ/kg", 100, 1e7, None, "That its cooler is set for."
    )

    def answer(self, known: Catalogue) -> CalculatorResult:
        state, heat_kw, moisture_kg_h, design_kj_kg = self.air, self.heat_kw, self.moisture_kg_h, self.design_line_kj_kg
        reach, line_kj_kg = cooler.reach(state), cooler.process_line_kj_kg(heat_kw, moisture_kg_h)
        if design_kj_kg is not None and design_kj_kg < reach.limit_kj_kg:
            raise InputError(
                f"No cooler gives this air a line below {reach.limit_kj_kg:.0f} kJ/kg. Raise the design line."
            )
        held_kj_kg = design_kj_kg or max(line_kj_kg, reach.limit_kj_kg)
        suffices = heat_kw >= 0.0 and moisture_kg_h >= 0.0 and line_kj_kg >= reach.limit_kj_kg
        is_matched = suffices and design_kj_kg is None
        water_kg_h = 0.0 if is_matched else max(3600.0 * max(heat_kw, 0.0) / held_kj_kg - moisture_kg_h, 0.0)
        balanced_kw = held_kj_kg * moisture_kg_h / 3600.0 if moisture_kg_h > 0.0 else 0.0
        reheat_kw = 0.0 if is_matched else max(balanced_kw - heat_kw, 0.0)
        needed_kg_s = cooler.dry_air_needed_kg_s(heat_kw + reheat_kw, moisture_kg_h + water_kg_h, *self.rises)
        warnings = ["The room loses heat, so it needs heating whatever its humidity."] if heat_kw < 0.0 else []
        if finite_or_none(line_kj_kg) is None:
            warnings.append("The air takes up no water, so its line is vertical, and the coil must stay dry.")
        figures = {
            "process_line_kj_kg": finite_or_none(line_kj_kg),
            "cooler_limit_kj_kg": reach.limit_kj_kg,
            "tangent_c": reach.tangent_c,
            "cooler_alone_suffices": suffices,
            "action": "humidify" if water_kg_h else "reheat" if reheat_kw else "none",
            "water_kg_h": water_kg_h,
            "reheat_kw": reheat_kw,
            "coil_temperature_c": reach.surface_for_c(held_kj_kg),
            "design_coil_c": cooler.design_surface_c(design_kj_kg, state) if design_kj_kg else None,
            "airflow_m3_h": 3600.0 * needed_kg_s / state.dry_air_density_kg_m3,
            "warnings": warnings,
        }
        return CalculatorResult(figures, lambda: _cooler_chart(state, reach.surface_for_c(held_kj_kg)))


class Cooler(_RoomLoadCalculator):
    """Size a cooler that holds a room's humidity by itself."""

    title: ClassVar = "Cooler"
    example: ClassVar = {"temp": "2", "rh": "90", "heat_kw": "10", "moisture_kg_h": "3"}

    alpha_w_m2_k: float = number_field("Heat transfer", "W/(m² K)", 1, 500, 30.0, "From the air to its surface.")

    def answer(self, known: Catalogue) -> CalculatorResult:
        air = self.air
        if self.heat_kw < 0.001:
            raise InputError("--heat-kw must be above 0: a room that takes up no heat needs no cooler.")
        if self.moisture_kg_h < 0.0:
            raise InputError("--moisture-kg-h is below 0, and a cooler cannot add water. The room needs a humidifier.")
        if self.rh > 99.5:
            raise InputError("No cooler alone holds air that near to saturation: its coil would have to be as warm.")
        design = cooler_sizing.size(air, self.heat_kw, self.moisture_kg_h, self.rises, self.alpha_w_m2_k)
        warnings = ["No cooler takes that much water with so little heat, so the air must be reheated."]
        warnings *= design.reheat_kw > 0.0
        if self.temp - design.surface_c < 2.0:
            warnings.append("A coil within 2 K of the air is large. A colder one with a humidifier may cost less.")
        if design.surface_c < 0.0 < self.moisture_kg_h:
            warnings.append("The coil is below 0 °C. Add area and time for its frost, which is not allowed for.")
        figures = {
            "process_line_kj_kg": finite_or_none(design.line_kj_kg),
            "cooler_limit_kj_kg": cooler.reach(air).limit_kj_kg,
            "duty_kw": design.duty_kw,
            "reheat_kw": design.reheat_kw,
            "airflow_m3_h": 3600.0 * design.dry_air_kg_s / air.dry_air_density_kg_m3,
            "coil_temperature_c": design.surface_c,
            "contact_factor": design.contact_factor,
            "outlet_c": design.outlet_c,
            "area_m2": design.area_m2,
            "warnings": warnings,
        }
        return CalculatorResult(figures, lambda: _cooler_chart(air, design.surface_c))
