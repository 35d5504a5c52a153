"""Cooling, freezing and thawing: the numerical answer, with the classical one beside it."""

from dataclasses import asdict, replace
from typing import Any, ClassVar

from coldkeep.calculators.air import OVER_ICE_NOTE
from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, number_field, option_field
from coldkeep.physics import body, plank, thaw_room
from coldkeep.physics.body import THICKNESS_M, Body, Shape
from coldkeep.physics.moist_air import Air
from coldkeep.physics.process import AIR_C, GOODS_C, LONGEST_S, Process, Treatment
from coldkeep.plant.products import Catalogue
from coldkeep.runtime.errors import InputError

_OWN_FIGURES = (
    "water_pct",
    "freezing_c",
    "density_kg_m3",
    "heat_kj_kg_k",
    "conductivity_w_m_k",
    "frozen_conductivity_w_m_k",
)
# Assumed: the span of forced convection in air over which the blown-air relation is trusted.
_REYNOLDS = (1000.0, 200_000.0)
# Above it, the surface of thawing meat spoils while its core is still ice.
_WARMEST_THAWED_SURFACE_C = 15.0
_SHORTEST_RAIL_M = 2.0
_BY_WATER = "By default it follows from the water."


class _PieceCalculator(Calculator):
    treatment: ClassVar[Treatment]

    product: str = option_field("Product", "beef-chilled", '"coldkeep products" lists them.')
    shape: Shape = option_field("Shape", Shape.SLAB, "The air reaches every face.")
    thickness: float = number_field("Thickness or diameter", "m", *THICKNESS_M)
    width: float | None = number_field("A brick's width", "m", THICKNESS_M[0], 10, None)
    length: float | None = number_field("A brick's length", "m", THICKNESS_M[0], 10, None)
    start_temp: float = number_field("Goods at the start", "°C", *GOODS_C)
    target_temp: float = number_field("Target for the core", "°C", *GOODS_C)
    air_temp: float = number_field("Air", "°C", *AIR_C)
    air_speed: float = number_field("Air speed", "m/s", 0, 20, 3.0)
    alpha_w_m2_k: float | None = number_field(
        "Heat transfer", "W/(m² K)", 1, 2000, None, "With any packaging, in place of the air speed."
    )
    air_rh: float | None = number_field(
        "Air's humidity", "%", 1, 100, None, f"With it, evaporation and dew count. {OVER_ICE_NOTE}"
    )
    packaging: str | None = option_field("Packaging", None, "Such as carton.")
    water_pct: float | None = number_field("Your own water content", "%", 5, 99, None)
    freezing_c: float | None = number_field("Your own freezing point", "°C", -15, 0, None)
    density_kg_m3: float | None = number_field("Your own density", "kg/m³", 100, 2000, None)
    heat_kj_kg_k: float | None = number_field("Heat capacity, unfrozen", "kJ/(kg K)", 1, 4.3, None, _BY_WATER)
    conductivity_w_m_k: float | None = number_field("Conductivity, unfrozen", "W/(m K)", 0.05, 3, None, _BY_WATER)
    frozen_conductivity_w_m_k: float | None = number_field("Conductivity, frozen", "W/(m K)", 0.05, 3, None, _BY_WATER)

    @property
    def air(self) -> Air:
        return Air.from_humidity(self.air_temp, self.air_rh or 90.0, self.pressure_pa)

    def classical(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        raise NotImplementedError

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        return {}

    def answer(self, known: Catalogue) -> CalculatorResult:
        warnings: list[str] = []
        process = self._process(known, warnings)
        course, seconds = process.in_steady(self.air)
        if seconds > LONGEST_S:
            warnings.append("That is over a month. The model knows nothing of spoiling or respiration.")

        def at_end(values: Any) -> float:
            return float(course.at(values, seconds))

        figures = {
            "numerical_time_h": seconds / 3600.0,
            **self.classical(process, warnings),
            "alpha_w_m2_k": process.alpha_w_m2_k,
            "biot": plank.unfrozen(process.body, process.food, process.alpha_w_m2_k).biot,
            "surface_c": at_end(course.surface_c),
            "mean_c": at_end(course.mean_c),
            "frozen_pct": 100.0 * at_end(course.frozen_share),
            "heat_kj_kg": abs(at_end(course.removed_kj_kg)),
            "mass_loss_pct": 100.0 * at_end(course.lost_kg_kg) if process.skin else None,
            **self.extra_figures(process, seconds / 3600.0, at_end(course.surface_c), warnings),
            "warnings": warnings,
        }
        hours = course.seconds / 3600.0
        curves = {"Core": course.core_c, "Mean": course.mean_c, "Surface": course.surface_c}
        plots = [
            Plot("Temperature in °C, against hours", {name: (hours, each[:, 0]) for name, each in curves.items()}),
            Plot("Heat in kJ/kg, against hours", {"Heat": (hours, abs(course.removed_kj_kg[:, 0]))}),
        ]
        return CalculatorResult(figures, lambda: plots)

    def _process(self, known: Catalogue, warnings: list[str]) -> Process:
        own = self.model_dump(include=set(_OWN_FIGURES), exclude_none=True)
        product, packaging = known.goods(self.product, self.packaging)
        product, piece = replace(product, **own), Body.of(self.shape, self.thickness, self.width, self.length)
        blown = piece, self.air_speed, self.air_temp, self.pressure_pa
        if self.alpha_w_m2_k is None and not _REYNOLDS[0] <= (reynolds := body.blown_reynolds(*blown)) <= _REYNOLDS[1]:
            warnings.append(f"Re is {reynolds:,.0f}, outside 1,000 to 200,000, so the heat transfer is a rough guess.")
        alpha = body.blown_alpha_w_m2_k(*blown)
        alpha = self.alpha_w_m2_k or (packaging.alpha_through_w_m2_k(alpha) if packaging else alpha)
        skin = product.skin(packaging) if self.air_rh else None
        if skin:
            warnings.append("Only the numerical answer counts evaporation and dew.")
        return Process(
            self.treatment, piece, product.food(self.product), alpha, self.start_temp, self.target_temp, skin
        )


class Cool(_PieceCalculator):
    """The time to cool a piece of goods: by the exact series, and numerically."""

    title: ClassVar = "Cooling"
    treatment: ClassVar = Treatment.COOL
    example: ClassVar = {
        "product": "apple",
        "shape": "sphere",
        "thickness": "0.08",
        "start_temp": "20",
        "target_temp": "4",
        "air_temp": "0",
    }

    def classical(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        given = process.body, process.food, process.alpha_w_m2_k
        if is_frozen := self.start_temp < process.food.freezing_c:
            warnings.append("The goods are frozen already. The series leaves out the water that still freezes.")
        solid = plank.frozen(*given, self.target_temp) if is_frozen else plank.unfrozen(*given)
        left = (self.target_temp - self.air_temp) / (self.start_temp - self.air_temp)
        return {"classical_time_h": solid.seconds_until(left, lambda at: at.core) / 3600.0}

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        if surface_c < process.food.freezing_c <= self.start_temp:
            warnings.append("The surface freezes before the core is cool, which the series leaves out. Use warmer air.")
        return {}


class Freeze(_PieceCalculator):
    """The time to freeze a piece of goods: in three stages after Plank, and numerically."""

    title: ClassVar = "Freezing"
    treatment: ClassVar = Treatment.FREEZE
    example: ClassVar = {
        "product": "beef-frozen",
        "shape": "slab",
        "thickness": "0.1",
        "start_temp": "10",
        "target_temp": "-18",
        "air_temp": "-30",
    }

    def classical(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        if self.start_temp < process.food.freezing_c:
            warnings.append("The goods start partly frozen, which is outside Plank's method.")
            return dict.fromkeys(["classical_time_h", *(f"{stage}_h" for stage in plank.Stages._fields)])
        given = process.body, process.food, process.alpha_w_m2_k, self.start_temp, self.target_temp, self.air_temp
        hours = {f"{stage}_h": each / 3600.0 for stage, each in plank.freezing(*given)._asdict().items()}
        return {"classical_time_h": sum(hours.values()), **hours}

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        biot = plank.frozen(process.body, process.food, process.alpha_w_m2_k, self.target_temp).biot
        return {
            "classical_mean_c": plank.slab_mean_c(self.target_temp, self.air_temp, biot)
            if self.shape is Shape.SLAB
            else None
        }


class Thaw(_PieceCalculator):
    """The time to thaw a piece of goods: after Plank, and numerically.

    With --tonnes-a-day the room is sized too, by the numerical time.
    """

    title: ClassVar = "Thawing"
    treatment: ClassVar = Treatment.THAW
    example: ClassVar = {
        "product": "beef-frozen",
        "shape": "brick",
        "thickness": "0.2",
        "width": "1",
        "length": "1",
        "start_temp": "-18",
        "target_temp": "1",
        "air_temp": "20",
        "tonnes_a_day": "50",
    }

    tonnes_a_day: float | None = number_field("Throughput", "t/d", 0.01, 10_000, None)
    rails: int = number_field("Rails", "N", 1, 100, 10)
    nozzle_distance: float = number_field("From nozzle to goods", "m", 0.2, 5, 1.1)

    def classical(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        if self.target_temp < process.food.freezing_c:
            warnings.append("The core stays frozen at that target, which is outside Plank's method.")
            return {"classical_time_h": None}
        given = process.body, process.food, process.alpha_w_m2_k, self.start_temp, self.air_temp
        return {"classical_time_h": plank.thawing_s(*given) / 3600.0}

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        if surface_c > _WARMEST_THAWED_SURFACE_C:
            warnings.append(f"The surface reaches {surface_c:.0f} °C. Check that against your food-safety plan.")
        if self.tonnes_a_day is None:
            return {}
        if self.air_speed < 0.1:
            raise InputError("The room is sized for blown air, so --air-speed must be 0.1 or more.")
        rise_kj_kg = float(process.food.enthalpy_kj_kg(self.target_temp) - process.food.enthalpy_kj_kg(self.start_temp))
        room = thaw_room.size(
            self.tonnes_a_day, rise_kj_kg, hours, self.air, self.air_speed, self.nozzle_distance, self.rails
        )
        warnings.append("The load is for goods at the target throughout. They end warmer, and take up the heat shown.")
        if room.rail_m < _SHORTEST_RAIL_M:
            warnings.append(f"Each rail is only {room.rail_m:.1f} m long. Choose fewer rails.")
        if room.heater_m2 is None:
            warnings.append(
                "Steam at 108 °C cannot carry that load in so little air. Blow faster, or thaw more slowly."
            )
        return asdict(room)
