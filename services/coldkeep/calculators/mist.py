"""The calculator for a fogger's cold mist: whether it evaporates in a room's air, and what power it needs."""

import math
from enum import StrEnum
from typing import ClassVar

import numpy as np

from coldkeep.calculators.air import OVER_ICE_NOTE
from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, number_field, option_field
from coldkeep.calculators.media import DROPLET_LABELS
from coldkeep.physics import fog, mist, saturation
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import Catalogue


class FoggerType(StrEnum):
    """The type of fogger, which sets the default droplet size and electricity use."""

    ULTRASONIC = "ultrasonic"
    HIGH_PRESSURE = "high-pressure"
    DRY_FOG = "dry-fog"
    CENTRIFUGAL = "centrifugal"
    PAD = "pad"


class Mist(Calculator):
    """Check whether a fogger's cold mist evaporates before it settles.

    The droplet sizes here are real sizes. Do not compare them with the sizes from the fog check, which are an
    index for a warm jet.
    """

    title: ClassVar = "Fogger (cold mist)"
    result_labels: ClassVar = {
        **DROPLET_LABELS,
        "life_s": "Time until a droplet evaporates",
        "fall_m": "Distance that a droplet falls",
        "highest_humidity_pct": "Highest humidity at which the mist evaporates",
        "most_water_kg_h": "Highest output that evaporates",
        "water_kg_h": "Fogger output",
        "power_kw": "Electric power",
        "evaporative_cooling_kw": "Cooling by evaporation",
    }
    example: ClassVar = {"type": "high-pressure", "chamber_temp": "2", "chamber_rh": "95", "capacity_kg_h": "6"}

    type: FoggerType = option_field("Fogger type", FoggerType.ULTRASONIC)
    chamber_temp: float = number_field("Chamber temperature", "°C", -40, 40)
    chamber_rh: float = number_field("Chamber humidity", "%", 1, 100, meaning=OVER_ICE_NOTE)
    capacity_kg_h: float = number_field("Fogger capacity", "kg/h", 0.01, 10_000, 1.0)
    demand_pct: float = number_field("Fogger output", "%", 1, 100, 100.0)
    droplet_um: float | None = number_field(
        "Mean droplet size", "µm", 0, 500, None, "By default, the usual size for the fogger type."
    )
    kwh_per_kg: float | None = number_field(
        "Electricity use", "kWh/kg", 0, 2, None, "By default, the usual value for the fogger type."
    )
    free_fall_m: float = number_field("Height above the goods", "m", 0.1, 20, mist.FREE_FALL_M)

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        fogger = mist.Fogger.of_type(self.type, self.capacity_kg_h, self.droplet_um, self.kwh_per_kg, self.free_fall_m)
        air, output_share = self._air(self.chamber_rh), self.demand_pct / 100.0
        limit_um = fogger.limit_um(air, output_share)
        water_kg_h = output_share * self.capacity_kg_h
        life_s, fall_m = fogger.flight(air, output_share)
        warnings = []
        if self.chamber_temp < 0.0:
            warnings.append(
                "The air is below 0 °C. The fogger, its water line and its mist may freeze. Ask the manufacturer."
            )
        figures = {
            "diameter_um": fogger.droplet_um,
            "limit_um": limit_um,
            "verdict": fog.verdict(fogger.droplet_um, limit_um).value,
            "life_s": life_s if math.isfinite(life_s) else None,
            "fall_m": fall_m if math.isfinite(fall_m) else None,
            "highest_humidity_pct": min(fogger.highest_humidity_pct(air, output_share), 100.0),
            "most_water_kg_h": fogger.largest_share(air) * self.capacity_kg_h,
            "water_kg_h": water_kg_h,
            "power_kw": fogger.kwh_per_kg * water_kg_h,
            "evaporative_cooling_kw": water_kg_h * float(saturation.evaporation_heat_kj_kg(self.chamber_temp)) / 3600.0,
            "warnings": warnings,
        }

        def plots() -> list[Plot]:
            humidities_pct = np.linspace(80.0, 100.0, 41).tolist()
            limits_um = [fogger.limit_um(self._air(pct), output_share) for pct in humidities_pct]
            lines = {"Droplets": ((80.0, 100.0), [fogger.droplet_um] * 2), "Limit": (humidities_pct, limits_um)}
            return [Plot("Droplet size in µm, against chamber humidity in %", lines)]

        return CalculatorResult(figures, plots)

    def _air(self, humidity_pct: float) -> Air:
        return Air.from_humidity(self.chamber_temp, humidity_pct, self.pressure_pa)
