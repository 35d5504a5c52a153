"""Cold mist: whether it evaporates in a room's air, and what it costs."""

import math
from enum import StrEnum
from typing import ClassVar

import numpy as np

from coldkeep.calculators.air import OVER_ICE_NOTE
from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, number_field, option_field
from coldkeep.physics import fog, mist, saturation
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import Catalogue


class FoggerType(StrEnum):
    ULTRASONIC = "ultrasonic"
    HIGH_PRESSURE = "high-pressure"
    DRY_FOG = "dry-fog"
    CENTRIFUGAL = "centrifugal"
    PAD = "pad"


class Mist(Calculator):
    """A fogger's cold mist: will it evaporate in this air before it settles?

    Its droplet sizes are physical ones. Do not compare them with those of "fog", which are an index for a warm jet.
    """

    title: ClassVar = "Cold mist"
    example: ClassVar = {"type": "high-pressure", "chamber_temp": "2", "chamber_rh": "95", "capacity_kg_h": "6"}

    type: FoggerType = option_field("Fogger", FoggerType.ULTRASONIC)
    chamber_temp: float = number_field("Chamber's air", "°C", -40, 40)
    chamber_rh: float = number_field("Its humidity", "%", 1, 100, meaning=OVER_ICE_NOTE)
    capacity_kg_h: float = number_field("Its capacity", "kg/h", 0.01, 10_000, 1.0)
    demand_pct: float = number_field("Its output", "%", 1, 100, 100.0)
    droplet_um: float | None = number_field(
        "Mean droplet", "µm", 0, 500, None, "Without it, the usual one of its type."
    )
    kwh_per_kg: float | None = number_field("Electricity", "kWh/kg", 0, 2, None, "Without it, the usual for its type.")
    free_fall_m: float = number_field("Height above the goods", "m", 0.1, 20, mist.FREE_FALL_M)

    def answer(self, known: Catalogue) -> CalculatorResult:
        fogger = mist.Fogger.of_type(self.type, self.capacity_kg_h, self.droplet_um, self.kwh_per_kg, self.free_fall_m)
        air, share = self._air(self.chamber_rh), self.demand_pct / 100.0
        limit_um, water_kg_h, (life_s, fall_m) = (
            fogger.limit_um(air, share),
            share * self.capacity_kg_h,
            fogger.flight(air, share),
        )
        warnings = []
        if self.chamber_temp < 0.0:
            warnings.append("The air is below 0 °C. The unit, its water line and its mist may freeze: ask its maker.")
        figures = {
            "diameter_um": fogger.droplet_um,
            "limit_um": limit_um,
            "verdict": fog.verdict(fogger.droplet_um, limit_um).value,
            "life_s": life_s if math.isfinite(life_s) else None,
            "fall_m": fall_m if math.isfinite(fall_m) else None,
            "highest_humidity_pct": min(fogger.highest_humidity_pct(air, share), 100.0),
            "most_water_kg_h": fogger.largest_share(air) * self.capacity_kg_h,
            "water_kg_h": water_kg_h,
            "power_kw": fogger.kwh_per_kg * water_kg_h,
            "evaporative_cooling_kw": water_kg_h * float(saturation.evaporation_heat_kj_kg(self.chamber_temp)) / 3600.0,
            "warnings": warnings,
        }

        def plots() -> list[Plot]:
            along_pct = np.linspace(80.0, 100.0, 41).tolist()
            limits_um = [fogger.limit_um(self._air(pct), share) for pct in along_pct]
            lines = {"Droplets": ((80.0, 100.0), [fogger.droplet_um] * 2), "Limit": (along_pct, limits_um)}
            return [Plot("Droplets in µm, against the chamber's humidity in %", lines)]

        return CalculatorResult(figures, plots)

    def _air(self, humidity_pct: float) -> Air:
        return Air.from_humidity(self.chamber_temp, humidity_pct, self.pressure_pa)
