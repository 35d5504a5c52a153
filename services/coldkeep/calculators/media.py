"""The calculators for the medium (moist air or steam) that a humidifier blows: its fog and its energy."""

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
_MAX_MOIST_AIR_C = 50.0
DROPLET_LABELS = {
    "verdict": "Result for the fog",
    "diameter_um": "Droplet size",
    "limit_um": "Largest droplet that evaporates",
}
_ENERGY_LABELS = {
    "total_kwh_kg": "Total energy per kg of water",
    "heat_kwh_kg": "Heating energy per kg of water",
    "compressor_kwh_kg": "Compressor energy per kg of water",
}


class MediumKind(StrEnum):
    """What a humidifier blows into the chamber: moist air or steam."""

    AIR = "air"
    STEAM = "steam"


class ChamberFogCalculator(Calculator):
    """The base class of calculators that check the fog of a warm jet against a chamber's droplet limit."""

    chamber_temp: float = number_field("Chamber temperature", "°C", -60, 40)
    chamber_rh: float = number_field("Chamber humidity", "%", 1, 110, meaning=OVER_ICE_NOTE)
    cooling: fog.Cooling = option_field(
        "Type of cooling", fog.Cooling.FORCED_AIR, "The type of cooling sets the droplet limit."
    )
    limit_um: float | None = number_field("Your own droplet limit", "µm", 0.1, 1000, None)

    @property
    def chamber(self) -> Air:
        return Air.from_humidity(self.chamber_temp, self.chamber_rh, self.pressure_pa)

    @property
    def droplet_limit_um(self) -> float:
        return self.limit_um or fog.DROPLET_LIMIT_UM[self.cooling]

    def droplets(self, medium: Medium) -> dict[str, Any]:
        """The figures of the fog that forms when the medium mixes with the chamber's air."""
        mixed = fog.mix(medium, self.chamber, NUCLEATION)
        return {
            "diameter_um": (diameter_um := float(mixed.diameter_um)),
            "limit_um": self.droplet_limit_um,
            "max_supersaturation": float(mixed.max_supersaturation),
            "verdict": fog.verdict(diameter_um, self.droplet_limit_um).value,
        }

    def droplet_plot(self, x_label: str, temperatures_c: list[float], media: list[Medium]) -> Plot:
        """A chart of the droplet size and its limit, with one medium for each temperature."""
        sizes_um = [self.droplets(medium)["diameter_um"] for medium in media]
        lines = {
            "Droplets": (temperatures_c, sizes_um),
            "Limit": ((temperatures_c[0], temperatures_c[-1]), [self.droplet_limit_um] * 2),
        }
        return Plot(f"Droplet size in µm, against {x_label} in °C", lines)


class _MediumEnergyCalculator(ChamberFogCalculator):
    """The base class of calculators that also give a medium's energy per kg of absorbed water."""

    cop: float = number_field("Refrigeration COP", "N", 0.1, 20, 2.0)

    @property
    def boiling_c(self) -> float:
        return float(saturation.dew_point_c(self.pressure_pa))

    def steam(self, temperature_c: float) -> Medium:
        if temperature_c < round(self.boiling_c, 1) - 0.1:
            raise InputError(
                f"Steam at this pressure is at least {self.boiling_c:.1f} °C. Below that, choose moist air."
            )
        return Medium.steam(temperature_c)

    def moist_air(self, temperature_c: float, humidity_pct: float) -> Medium:
        return Medium.of(require_physical_air(Air.from_humidity(temperature_c, humidity_pct, self.pressure_pa)))

    def energy_figures(self, medium: Medium, *, outdoor: bool = False) -> dict[str, Any]:
        """The fog figures and the energy of one medium. The energy is None if the medium is too dry to humidify."""
        droplets, cost, warnings = self.droplets(medium), None, []
        diameter_um, limit_um = droplets["diameter_um"], self.droplet_limit_um
        try:
            cost = medium_energy.energy_cost(
                medium, self.chamber, diameter_um=diameter_um, limit_um=limit_um, cop=self.cop, outdoor=outdoor
            )
        except InputError as error:
            warnings.append(str(error))
        if diameter_um > limit_um:
            warnings.append("Above the droplet limit, the absorbed share and the energy per kg are assumptions.")
        return droplets | {
            "specific_surface_m2_kg": float(fog.specific_surface_m2_kg(diameter_um)) if diameter_um else None,
            "absorbed_share": float(fog.absorbed_share(diameter_um, limit_um)),
            "heat_kwh_kg": cost.heat_kwh_kg if cost else None,
            "compressor_kwh_kg": cost.compressor_kwh_kg if cost else None,
            "total_kwh_kg": cost.total_kwh_kg if cost else None,
            "warnings": warnings,
        }


class Fog(_MediumEnergyCalculator):
    """Check whether a chamber absorbs a jet of moist air or steam.

    The results include the droplet size of the fog, and the energy per kg of water.
    """

    title: ClassVar = "Fog check (air or steam)"
    result_labels: ClassVar = {
        **DROPLET_LABELS,
        "absorbed_share": "Absorbed share of the water (1 is all)",
        **_ENERGY_LABELS,
        "max_supersaturation": "Highest saturation ratio (above 1 is OK if droplets evaporate)",
        "specific_surface_m2_kg": "Droplet surface per kg of water",
    }
    example: ClassVar = {
        "medium": "air",
        "medium_temp": "20",
        "medium_rh": "70",
        "chamber_temp": "-18",
        "chamber_rh": "95",
    }

    medium: MediumKind = option_field("The humidifier blows")
    medium_temp: float = number_field("Temperature of the air or steam", "°C", -40, 200)
    medium_rh: float | None = number_field("Humidity of the blown air", "%", 0, 100, None, "Only for air.")
    outdoor: bool = option_field("The blown air is outdoor air", False, "Outdoor air needs no heating.")

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        if self.medium is MediumKind.STEAM and (self.medium_rh not in (None, 100) or self.outdoor):
            raise InputError("--medium-rh and --outdoor are for air, not steam.")
        if self.medium is MediumKind.AIR and self.medium_rh is None:
            raise InputError("--medium air needs --medium-rh.")

        def plots() -> list[Plot]:
            is_steam = self.medium is MediumKind.STEAM
            range_c = (self.boiling_c, 200.0) if is_steam else (self.chamber_temp, max(self.medium_temp, 40.0))
            temperatures_c = np.linspace(*range_c, 40).tolist()
            return [
                self.droplet_plot(
                    "the temperature of the air or steam",
                    temperatures_c,
                    [self._medium_at(each) for each in temperatures_c],
                )
            ]

        return CalculatorResult(self.energy_figures(self._medium_at(self.medium_temp), outdoor=self.outdoor), plots)

    def _medium_at(self, celsius: float) -> Medium:
        return (
            self.steam(celsius) if self.medium is MediumKind.STEAM else self.moist_air(celsius, self.medium_rh or 0.0)
        )


class Media(_MediumEnergyCalculator):
    """Compare moist air, steam and outdoor air for humidification.

    They are compared by their energy per kg of absorbed water. By default, the moist air has the highest temperature at
    which its fog still evaporates, because that temperature is the cheapest.
    """

    title: ClassVar = "Compare air and steam"
    result_labels: ClassVar = {
        "cheapest": "Cheapest choice",
        "moist_air_c": "Moist air temperature",
        **{
            f"{name}_{key}": f"{name.replace('_', ' ').capitalize()}: {label.lower()}"
            for name in ("moist_air", "saturated_steam", "superheated_steam", "outdoor_air")
            for key, label in (DROPLET_LABELS | _ENERGY_LABELS).items()
        },
    }
    example: ClassVar = {"chamber_temp": "-18", "chamber_rh": "95"}

    air_temp: float | None = number_field("Moist air temperature", "°C", -40, 70, None)
    air_rh: float = number_field("Moist air humidity", "%", 1, 100, 70.0)
    steam_temp: float = number_field("Superheated steam temperature", "°C", 80, 200, 140.0)
    outdoor_temp: float = number_field("Outdoor temperature", "°C", -40, 50, 8.0)
    outdoor_rh: float = number_field("Outdoor humidity", "%", 1, 100, 70.0)

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        temperatures_c = np.arange(np.ceil(self.chamber_temp), _MAX_MOIST_AIR_C + 0.1, 0.5).tolist()
        air_figures = [self.energy_figures(self.moist_air(each, self.air_rh)) for each in temperatures_c]
        safe_c = [
            each for each, air in zip(temperatures_c, air_figures, strict=True) if air["verdict"] != fog.Verdict.FALLOUT
        ]
        air_c = max(safe_c, default=temperatures_c[0]) if self.air_temp is None else self.air_temp
        by_medium = {
            "moist_air": self.energy_figures(self.moist_air(air_c, self.air_rh)),
            "saturated_steam": self.energy_figures(self.steam(self.boiling_c)),
            "superheated_steam": self.energy_figures(self.steam(self.steam_temp)),
            "outdoor_air": self.energy_figures(self.moist_air(self.outdoor_temp, self.outdoor_rh), outdoor=True),
        }
        costs = {name: each["total_kwh_kg"] for name, each in by_medium.items() if each["total_kwh_kg"] is not None}
        usable = [name for name in costs if by_medium[name]["verdict"] != fog.Verdict.FALLOUT]
        cheapest = min(usable, key=costs.__getitem__).replace("_", "-") if usable else "none"
        figures: dict[str, Any] = {"cheapest": cheapest, "moist_air_c": air_c}
        keys = ("total_kwh_kg", "heat_kwh_kg", "compressor_kwh_kg", "diameter_um", "verdict")
        figures |= {f"{name}_{key}": each[key] for name, each in by_medium.items() for key in keys}
        figures["warnings"] = [
            *(
                f"{_label(name)} contains no more water than the chamber's air, and cannot humidify."
                for name in by_medium.keys() - costs
            ),
            *["Air or steam whose fog settles is never chosen as the cheapest. Its absorbed share is assumed."]
            * (len(usable) < len(costs)),
            *["Outdoor air is not clean, and is too dry in winter."] * (cheapest == "outdoor-air"),
        ]

        def plots() -> list[Plot]:
            max_plotted_cost = 3.0 * costs.get("moist_air", np.inf)
            points = [
                (c, cost)
                for c, air in zip(temperatures_c, air_figures, strict=True)
                if 0 < (cost := air["total_kwh_kg"] or 0) < max_plotted_cost
            ]
            lines: dict[str, Any] = {"Moist air": tuple(zip(*points, strict=True))} if points else {}
            range_c = (points[0][0], points[-1][0]) if points else (temperatures_c[0], temperatures_c[-1])
            lines |= {
                _label(name): (range_c, [costs[name]] * 2)
                for name in costs
                if name != "moist_air" and costs[name] < 2 * max_plotted_cost
            }
            media = [self.moist_air(each, self.air_rh) for each in temperatures_c]
            return [
                Plot("kWh per kg absorbed, against moist air temperature in °C", lines),
                self.droplet_plot("moist air temperature", temperatures_c, media),
            ]

        return CalculatorResult(figures, plots)


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()
