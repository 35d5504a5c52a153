"""What a humidifier blows: its fog, and its energy."""

from enum import StrEnum
from typing import Any, ClassVar

import numpy as np

from coldkeep.calculators.air import OVER_ICE_NOTE, require_physical_air
from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, number_field, option_field
from coldkeep.physics import fog, medium_energy, saturation
from coldkeep.physics.fog import Medium
from coldkeep.physics.moist_air import Air
from coldkeep.plant.products import Catalogue
from coldkeep.runtime.errors import InputError

NUCLEATION = fog.Nucleation()
_WARMEST_MOIST_AIR_C = 50.0


class MediumKind(StrEnum):
    AIR = "air"
    STEAM = "steam"


class ChamberFogCalculator(Calculator):
    chamber_temp: float = number_field("Chamber's air", "°C", -60, 40)
    chamber_rh: float = number_field("Its humidity", "%", 1, 110, meaning=OVER_ICE_NOTE)
    cooling: fog.Cooling = option_field("Cooling", fog.Cooling.FORCED_AIR, "It sets the droplet limit.")
    limit_um: float | None = number_field("Your own droplet limit", "µm", 0.1, 1000, None)

    @property
    def chamber(self) -> Air:
        return Air.from_humidity(self.chamber_temp, self.chamber_rh, self.pressure_pa)

    @property
    def droplet_limit_um(self) -> float:
        return self.limit_um or fog.DROPLET_LIMIT_UM[self.cooling]

    def droplets(self, medium: Medium) -> dict[str, Any]:
        mixed = fog.mix(medium, self.chamber, NUCLEATION)
        return {
            "diameter_um": (diameter_um := float(mixed.diameter_um)),
            "limit_um": self.droplet_limit_um,
            "max_supersaturation": float(mixed.max_supersaturation),
            "verdict": fog.verdict(diameter_um, self.droplet_limit_um).value,
        }

    def droplet_plot(self, what: str, along_c: list[float], media: list[Medium]) -> Plot:
        sizes_um = [self.droplets(medium)["diameter_um"] for medium in media]
        lines = {"Droplets": (along_c, sizes_um), "Limit": ((along_c[0], along_c[-1]), [self.droplet_limit_um] * 2)}
        return Plot(f"Droplets in µm, against {what} in °C", lines)


class _MediumEnergyCalculator(ChamberFogCalculator):
    cop: float = number_field("Refrigeration's COP", "N", 0.1, 20, 2.0)

    @property
    def boiling_c(self) -> float:
        return float(saturation.dew_point_c(self.pressure_pa))

    def steam(self, temperature_c: float) -> Medium:
        if temperature_c < round(self.boiling_c, 1) - 0.1:
            raise InputError(f"Steam at this pressure is at least {self.boiling_c:.1f} °C. Cooler mist is moist air.")
        return Medium.steam(temperature_c)

    def moist_air(self, temperature_c: float, humidity_pct: float) -> Medium:
        return Medium.of(require_physical_air(Air.from_humidity(temperature_c, humidity_pct, self.pressure_pa)))

    def energy_figures(self, medium: Medium, *, outdoor: bool = False) -> dict[str, Any]:
        droplets, cost, warnings = self.droplets(medium), None, []
        diameter_um, limit_um = droplets["diameter_um"], self.droplet_limit_um
        try:
            cost = medium_energy.energy_cost(
                medium, self.chamber, diameter_um=diameter_um, limit_um=limit_um, cop=self.cop, outdoor=outdoor
            )
        except InputError as too_dry:
            warnings.append(str(too_dry))
        if diameter_um > limit_um:
            warnings.append("Past the limit the absorbed share is an assumption, and so is the energy for each kg.")
        return droplets | {
            "specific_surface_m2_kg": float(fog.specific_surface_m2_kg(diameter_um)) if diameter_um else None,
            "absorbed_share": float(fog.absorbed_share(diameter_um, limit_um)),
            "heat_kwh_kg": cost.heat_kwh_kg if cost else None,
            "compressor_kwh_kg": cost.compressor_kwh_kg if cost else None,
            "total_kwh_kg": cost.total_kwh_kg if cost else None,
            "warnings": warnings,
        }


class Fog(_MediumEnergyCalculator):
    """Will the chamber's air take up a jet's water, and at what energy?"""

    title: ClassVar = "Fog"
    example: ClassVar = {
        "medium": "air",
        "medium_temp": "20",
        "medium_rh": "70",
        "chamber_temp": "-18",
        "chamber_rh": "95",
    }

    medium: MediumKind = option_field("Medium", meaning="What the humidifier blows.")
    medium_temp: float = number_field("Medium's temperature", "°C", -40, 200)
    medium_rh: float | None = number_field("Medium's humidity", "%", 0, 100, None, "For air.")
    outdoor: bool = option_field("It is outdoor air", False, "That costs no heat.")

    def answer(self, known: Catalogue) -> CalculatorResult:
        if self.medium is MediumKind.STEAM and (self.medium_rh not in (None, 100) or self.outdoor):
            raise InputError("--medium-rh and --outdoor are for air, not steam.")
        if self.medium is MediumKind.AIR and self.medium_rh is None:
            raise InputError("--medium air needs --medium-rh.")

        def plots() -> list[Plot]:
            is_steam = self.medium is MediumKind.STEAM
            ends_c = (self.boiling_c, 200.0) if is_steam else (self.chamber_temp, max(self.medium_temp, 40.0))
            along_c = np.linspace(*ends_c, 40).tolist()
            return [self.droplet_plot("the medium's temperature", along_c, [self._at(each) for each in along_c])]

        return CalculatorResult(self.energy_figures(self._at(self.medium_temp), outdoor=self.outdoor), plots)

    def _at(self, celsius: float) -> Medium:
        return (
            self.steam(celsius) if self.medium is MediumKind.STEAM else self.moist_air(celsius, self.medium_rh or 0.0)
        )


class Media(_MediumEnergyCalculator):
    """Compare moist air, steam and outdoor air, by their energy for each kg that is absorbed.

    Unless its temperature is given, the moist air is the warmest whose fog still evaporates, which is the cheapest.
    """

    title: ClassVar = "Air or steam"
    example: ClassVar = {"chamber_temp": "-18", "chamber_rh": "95"}

    air_temp: float | None = number_field("Moist air", "°C", -40, 70, None)
    air_rh: float = number_field("Moist air's humidity", "%", 1, 100, 70.0)
    steam_temp: float = number_field("Superheated steam", "°C", 80, 200, 140.0)
    outdoor_temp: float = number_field("Outdoor air", "°C", -40, 50, 8.0)
    outdoor_rh: float = number_field("Outdoor humidity", "%", 1, 100, 70.0)

    def answer(self, known: Catalogue) -> CalculatorResult:
        along_c = np.arange(np.ceil(self.chamber_temp), _WARMEST_MOIST_AIR_C + 0.1, 0.5).tolist()
        airs = [self.energy_figures(self.moist_air(each, self.air_rh)) for each in along_c]
        safe_c = [each for each, air in zip(along_c, airs, strict=True) if air["verdict"] != fog.Verdict.FALLOUT]
        air_c = max(safe_c, default=along_c[0]) if self.air_temp is None else self.air_temp
        found = {
            "moist_air": self.energy_figures(self.moist_air(air_c, self.air_rh)),
            "saturated_steam": self.energy_figures(self.steam(self.boiling_c)),
            "superheated_steam": self.energy_figures(self.steam(self.steam_temp)),
            "outdoor_air": self.energy_figures(self.moist_air(self.outdoor_temp, self.outdoor_rh), outdoor=True),
        }
        costs = {name: each["total_kwh_kg"] for name, each in found.items() if each["total_kwh_kg"] is not None}
        usable = [name for name in costs if found[name]["verdict"] != fog.Verdict.FALLOUT]
        cheapest = min(usable, key=costs.__getitem__).replace("_", "-") if usable else "none"
        figures: dict[str, Any] = {"cheapest": cheapest, "moist_air_c": air_c}
        keys = ("total_kwh_kg", "heat_kwh_kg", "compressor_kwh_kg", "diameter_um", "verdict")
        figures |= {f"{name}_{key}": each[key] for name, each in found.items() for key in keys}
        figures["warnings"] = [
            *(f"{_label(name)} is no wetter than the chamber's, and cannot humidify." for name in found.keys() - costs),
            *["What falls out is never the cheapest. Its absorbed share is assumed."] * (len(usable) < len(costs)),
            *["Outdoor air is not clean, and is too dry in winter."] * (cheapest == "outdoor-air"),
        ]

        def plots() -> list[Plot]:
            most = 3.0 * costs.get("moist_air", np.inf)
            drawn = [
                (c, cost) for c, air in zip(along_c, airs, strict=True) if 0 < (cost := air["total_kwh_kg"] or 0) < most
            ]
            lines: dict[str, Any] = {"Moist air": tuple(zip(*drawn, strict=True))} if drawn else {}
            ends_c = (drawn[0][0], drawn[-1][0]) if drawn else (along_c[0], along_c[-1])
            lines |= {
                _label(name): (ends_c, [costs[name]] * 2)
                for name in costs
                if name != "moist_air" and costs[name] < 2 * most
            }
            media = [self.moist_air(each, self.air_rh) for each in along_c]
            return [
                Plot("kWh for each kg absorbed, against the moist air's temperature in °C", lines),
                self.droplet_plot("the moist air's temperature", along_c, media),
            ]

        return CalculatorResult(figures, plots)


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()
