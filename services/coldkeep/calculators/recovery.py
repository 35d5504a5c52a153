"""The calculator for heat recovery from ventilation air."""

from typing import ClassVar

import numpy as np

from coldkeep.calculators.air import OVER_ICE_NOTE
from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, number_field
from coldkeep.physics import recovery
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import Catalogue


class Recovery(Calculator):
    """Calculate the heat recovered from exhaust air.

    The heat exchanger is of the shell-and-tube type. The results include its condensate and its risk of frost.
    """

    title: ClassVar = "Heat recovery"
    result_labels: ClassVar = {
        "heat_kw": "Heat recovered",
        "effectiveness": "Effectiveness (1 is ideal)",
        "supply_out_c": "Supply air out",
        "supply_out_humidity_pct": "Humidity of the supply air out",
        "exhaust_out_c": "Exhaust air out",
        "exhaust_out_humidity_pct": "Humidity of the exhaust air out",
        "regime": "State of the tubes",
        "condensate_kg_h": "Condensate",
        "coldest_wall_c": "Coldest tube wall",
        "frost_risk": "Frost risk",
        "total_over_sensible_heat": "Total heat divided by sensible heat",
        "coefficient_w_m2_k": "Overall heat transfer coefficient",
        "transfer_units": "Number of transfer units (NTU)",
    }
    example: ClassVar = {
        "exhaust_temp": "18",
        "exhaust_rh": "75",
        "outdoor_temp": "-5",
        "airflow_m3_h": "8000",
        "area_m2": "80",
    }

    exhaust_temp: float = number_field("Exhaust temperature", "°C", -40, 60)
    exhaust_rh: float = number_field("Exhaust humidity", "%", 1, 100, meaning=OVER_ICE_NOTE)
    outdoor_temp: float = number_field("Outdoor temperature", "°C", -60, 50)
    outdoor_rh: float = number_field("Outdoor humidity", "%", 1, 100, 80.0, OVER_ICE_NOTE)
    airflow_m3_h: float = number_field("Airflow", "m³/h", 10, 1e6, meaning="The flow of each of the two air streams.")
    area_m2: float = number_field("Tube surface area", "m²", 0.1, 1e5)
    bore: float = number_field("Tube bore", "m", 0.003, 0.3, 0.03)
    exhaust_speed: float = number_field("Air speed in the tubes", "m/s", 0.1, 40, 8.0)
    supply_speed: float = number_field("Air speed between the tubes", "m/s", 0.1, 40, 8.0)
    fouling: float = number_field(
        "Fouling factor", "N", 0.05, 1, 1.0, "The share of the clean heat transfer coefficient that remains."
    )

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        rating = self._rating_at(self.outdoor_temp)
        figures = {
            "regime": "wet" if rating.is_wet else "dry",
            "heat_kw": rating.heat_kw,
            "effectiveness": rating.effectiveness,
            "supply_out_c": rating.supply_out.temperature_c,
            "supply_out_humidity_pct": rating.supply_out.humidity_pct,
            "exhaust_out_c": rating.exhaust_out.temperature_c,
            "exhaust_out_humidity_pct": rating.exhaust_out.humidity_pct,
            "condensate_kg_h": rating.condensate_kg_h,
            "total_over_sensible_heat": rating.heat_ratio,
            "coefficient_w_m2_k": rating.coefficient_w_m2_k,
            "transfer_units": rating.transfer_units,
            "coldest_wall_c": rating.wall_c,
            "frost_risk": rating.has_frost_risk,
            "warnings": rating.warnings,
        }
        return CalculatorResult(figures, self._plots)

    def _rating_at(self, outdoor_c: float) -> recovery.Rating:
        speeds = self.exhaust_speed, self.supply_speed
        exchanger = recovery.Exchanger(self.area_m2, self.bore, self.airflow_m3_h, *speeds, self.fouling)
        exhaust = Air.from_humidity(self.exhaust_temp, self.exhaust_rh, self.pressure_pa)
        return recovery.rate(exchanger, exhaust, Air.from_humidity(outdoor_c, self.outdoor_rh, self.pressure_pa))

    def _plots(self) -> list[Plot]:
        outdoor_range_c = np.linspace(
            min(self.outdoor_temp, -25.0), max(self.outdoor_temp, self.exhaust_temp), 40
        ).tolist()
        ratings = [self._rating_at(each) for each in outdoor_range_c]
        temperatures = {
            "Supply": (outdoor_range_c, [each.supply_out.temperature_c for each in ratings]),
            "Exhaust": (outdoor_range_c, [each.exhaust_out.temperature_c for each in ratings]),
            "Coldest wall": (outdoor_range_c, [each.wall_c for each in ratings]),
        }
        return [
            Plot(
                "Heat in kW, against outdoor temperature in °C",
                {"Heat": (outdoor_range_c, [each.heat_kw for each in ratings])},
            ),
            Plot("Outlet temperatures in °C, against outdoor temperature in °C", temperatures),
        ]
