"""The calculators for moist air, for a room's process line, and for the size of its cooler."""

from typing import Any, ClassVar

import numpy as np

from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, finite_or_none, number_field
from coldkeep.physics import cooler, cooler_sizing, saturation
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import Catalogue
from coldkeep.runtime.errors import InputError

OVER_ICE_NOTE = "Over ice below 0 °C."

_PROCESS_LINE_LABELS = {
    "process_line_kj_kg": "Heat per kg of water in this room (process line)",
    "cooler_limit_kj_kg": "Lowest heat per kg of condensate for any cooler",
}


def require_physical_air(air: Air) -> Air:
    """Returns the air. Raises InputError if its vapour pressure is almost the total pressure."""
    if air.vapour_pressure_pa >= 0.99 * air.pressure_pa:
        raise InputError(f"At {air.temperature_c:g} °C that humidity is not possible: the air would be pure steam.")
    return air


def _psychrometric_chart(air: Air, label: str, to_c: float, to_kg_kg: float) -> list[Plot]:
    """A psychrometric chart with the saturation curve, and a line from `air` to another state."""
    temperatures_c = np.linspace(min(to_c, air.temperature_c) - 3.0, air.temperature_c + 1.0, 40)
    lines: dict[str, Any] = {
        label: ((air.temperature_c, to_c), (1e3 * air.ratio_kg_kg, 1e3 * to_kg_kg)),
        "Saturation": (temperatures_c, 1e3 * cooler.saturated(temperatures_c, air.pressure_pa)[1]),
    }
    return [Plot("Humidity ratio in g/kg, against temperature in °C", lines)]


def _cooler_chart(air: Air, surface_c: float) -> list[Plot]:
    return _psychrometric_chart(
        air, "From the room to the coil", surface_c, float(cooler.saturated(surface_c, air.pressure_pa)[1])
    )


class MoistAir(Calculator):
    """Calculate the properties of moist air.

    The results include the humidity over water and over ice, the dew point, the frost point and the enthalpy.
    """

    title: ClassVar = "Air properties"
    result_labels: ClassVar = {
        "temperature_c": "Air temperature",
        "humidity_pct": "Humidity (over ice below 0 °C)",
        "probe_humidity_pct": "Probe reading (humidity over water)",
        "dew_point_c": "Dew point",
        "frost_point_c": "Frost point",
        "wet_bulb_c": "Wet-bulb temperature",
    }
    example: ClassVar = {"temp": "-18", "probe_rh": "80"}

    temp: float = number_field("Air temperature", "°C", -80, 80)
    rh: float | None = number_field("Humidity", "%", 0.01, 200, None, OVER_ICE_NOTE)
    probe_rh: float | None = number_field(
        "Probe reading", "%", 0.01, 110, None, "The humidity over liquid water. Use it instead of --rh."
    )

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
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
        saturation_c = dew_point_c if frost_point_c is None else frost_point_c
        return CalculatorResult(
            figures,
            lambda: _psychrometric_chart(state, "Cooled until it is saturated", saturation_c, state.ratio_kg_kg),
        )


class _RoomLoadCalculator(Calculator):
    """The base class of calculators whose inputs are a room's air and its heat and moisture loads."""

    temp: float = number_field("Room temperature", "°C", -60, 40)
    rh: float = number_field("Room humidity", "%", 1, 100, meaning=OVER_ICE_NOTE)
    heat_kw: float = number_field("Heat load", "kW", -1e6, 1e6, meaning="All the heat that the room air absorbs.")
    moisture_kg_h: float = number_field(
        "Moisture load", "kg/h", -1e6, 1e6, meaning="All the water that the room air absorbs."
    )
    rise_kj_kg: float = number_field(
        "Allowed rise in enthalpy", "kJ/kg", 0.01, 100, 2.0, "The rise as the air crosses the room."
    )
    rise_g_kg: float = number_field("Allowed rise in humidity ratio", "g/kg", 0.001, 100, 0.3)

    @property
    def air(self) -> Air:
        return Air.from_humidity(self.temp, self.rh, self.pressure_pa)

    @property
    def rises(self) -> tuple[float, float]:
        return self.rise_kj_kg, self.rise_g_kg / 1e3


class Room(_RoomLoadCalculator):
    """Find out whether a room needs humidification or reheat.

    This does not check your present coil temperature. The result is true only if you can run your cooler with the
    required coil temperature and the required airflow.

    If the cooler cannot be adjusted to suit the room, give --design-line-kj-kg. To get this value, multiply the cooling
    capacity in kW by 3600, and divide by the condensate in kg/h.
    """

    title: ClassVar = "Water or reheat?"
    main_inputs: ClassVar = ("design_line_kj_kg",)
    result_labels: ClassVar = {
        "coil_temperature_c": "Required coil temperature",
        "airflow_m3_h": "Required airflow",
        "action": "Water or reheat, if you run the required coil and airflow",
        "water_kg_h": "Required humidifier output",
        "reheat_kw": "Required reheat",
        "cooler_alone_suffices": "Could an adjusted cooler keep the humidity alone?",
        **_PROCESS_LINE_LABELS,
        "tangent_c": "Coil temperature that removes most water per kW",
        "design_coil_c": "Design coil temperature of your cooler",
    }
    example: ClassVar = {"temp": "2", "rh": "90", "heat_kw": "10", "moisture_kg_h": "3"}

    design_line_kj_kg: float | None = number_field(
        "Your cooler's heat per kg of condensate", "kJ/kg", 100, 1e7, None, "The process line that it is set for."
    )

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        state, heat_kw, moisture_kg_h, design_kj_kg = self.air, self.heat_kw, self.moisture_kg_h, self.design_line_kj_kg
        reach, line_kj_kg = cooler.reach(state), cooler.process_line_kj_kg(heat_kw, moisture_kg_h)
        if design_kj_kg is not None and design_kj_kg < reach.limit_kj_kg:
            raise InputError(
                f"No cooler gives this air a process line below {reach.limit_kj_kg:.0f} kJ/kg. "
                "Raise --design-line-kj-kg."
            )
        cooler_line_kj_kg = design_kj_kg or max(line_kj_kg, reach.limit_kj_kg)
        suffices = heat_kw >= 0.0 and moisture_kg_h >= 0.0 and line_kj_kg >= reach.limit_kj_kg
        is_matched = suffices and design_kj_kg is None
        water_kg_h = 0.0 if is_matched else max(3600.0 * max(heat_kw, 0.0) / cooler_line_kj_kg - moisture_kg_h, 0.0)
        balanced_kw = cooler_line_kj_kg * moisture_kg_h / 3600.0 if moisture_kg_h > 0.0 else 0.0
        reheat_kw = 0.0 if is_matched else max(balanced_kw - heat_kw, 0.0)
        needed_kg_s = cooler.dry_air_needed_kg_s(heat_kw + reheat_kw, moisture_kg_h + water_kg_h, *self.rises)
        warnings = ["The room loses heat, so it needs heating at any humidity."] if heat_kw < 0.0 else []
        if finite_or_none(line_kj_kg) is None:
            warnings.append("The air absorbs no water, so its process line is vertical, and the coil must stay dry.")
        figures = {
            "process_line_kj_kg": finite_or_none(line_kj_kg),
            "cooler_limit_kj_kg": reach.limit_kj_kg,
            "tangent_c": reach.tangent_c,
            "cooler_alone_suffices": suffices,
            "action": "humidify" if water_kg_h else "reheat" if reheat_kw else "none",
            "water_kg_h": water_kg_h,
            "reheat_kw": reheat_kw,
            "coil_temperature_c": reach.surface_for_c(cooler_line_kj_kg),
            "design_coil_c": cooler.design_surface_c(design_kj_kg, state) if design_kj_kg else None,
            "airflow_m3_h": 3600.0 * needed_kg_s / state.dry_air_density_kg_m3,
            "warnings": warnings,
        }
        return CalculatorResult(figures, lambda: _cooler_chart(state, reach.surface_for_c(cooler_line_kj_kg)))


class Cooler(_RoomLoadCalculator):
    """Size a cooler that holds a room's humidity without a humidifier."""

    title: ClassVar = "Air cooler size"
    result_labels: ClassVar = {
        "area_m2": "Required coil surface area",
        "duty_kw": "Required cooling capacity",
        "coil_temperature_c": "Required coil temperature",
        "airflow_m3_h": "Required airflow",
        "reheat_kw": "Required reheat",
        "outlet_c": "Air temperature after the cooler",
        "contact_factor": "Contact factor of the coil",
        **_PROCESS_LINE_LABELS,
    }
    example: ClassVar = {"temp": "2", "rh": "90", "heat_kw": "10", "moisture_kg_h": "3"}

    alpha_w_m2_k: float = number_field(
        "Heat transfer coefficient", "W/(m² K)", 1, 500, 30.0, "From the air to the cooler's surface."
    )

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        air = self.air
        if self.heat_kw < 0.001:
            raise InputError("--heat-kw must be above 0: a room with no heat load needs no cooler.")
        if self.moisture_kg_h < 0.0:
            raise InputError("--moisture-kg-h is below 0, and a cooler cannot add water. The room needs a humidifier.")
        if self.rh > 99.5:
            raise InputError(
                "A cooler alone cannot hold air so close to saturation: its coil would have to be as warm as the air."
            )
        design = cooler_sizing.size(air, self.heat_kw, self.moisture_kg_h, self.rises, self.alpha_w_m2_k)
        warnings = ["No cooler removes that much water with so little heat, so the air must be reheated."]
        warnings *= design.reheat_kw > 0.0
        if self.temp - design.surface_c < 2.0:
            warnings.append("A coil within 2 K of the air is large. A colder coil with a humidifier may cost less.")
        if design.surface_c < 0.0 < self.moisture_kg_h:
            warnings.append("The coil is below 0 °C. The result does not include frost: add area and time for it.")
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
