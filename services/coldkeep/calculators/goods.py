"""The calculators for cooling, freezing and thawing times. Each gives a numerical and a classical result."""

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

# The inputs that override a property of the product.
_PRODUCT_OVERRIDES = (
    "water_pct",
    "freezing_c",
    "density_kg_m3",
    "heat_kj_kg_k",
    "conductivity_w_m_k",
    "frozen_conductivity_w_m_k",
)
# Assumed: the range of Reynolds numbers in which the correlation for forced convection in air is valid.
_REYNOLDS_RANGE = (1000.0, 200_000.0)
# Above this temperature, the surface of thawing meat spoils while its core is still frozen.
_MAX_THAWED_SURFACE_C = 15.0
_MIN_RAIL_M = 2.0
_FROM_WATER_NOTE = "By default, it is calculated from the water content."

_PIECE_LABELS = {
    "heat_kj_kg": "Heat to remove",
    "mass_loss_pct": "Weight loss",
    "surface_c": "Surface temperature at the end",
    "mean_c": "Mean temperature at the end",
    "frozen_pct": "Frozen share of the water at the end",
    "alpha_w_m2_k": "Heat transfer coefficient",
    "biot": "Biot number",
}


class _PieceCalculator(Calculator):
    """The base class of calculators for the time to cool, freeze or thaw one piece of goods."""

    treatment: ClassVar[Treatment]

    product: str = option_field("Product", "beef-chilled", '"coldkeep products" lists them.')
    shape: Shape = option_field("Shape", Shape.SLAB, "The air reaches every face.")
    thickness: float = number_field("Thickness or diameter", "m", *THICKNESS_M)
    width: float | None = number_field("Width (brick only)", "m", THICKNESS_M[0], 10, None)
    length: float | None = number_field("Length (brick only)", "m", THICKNESS_M[0], 10, None)
    start_temp: float = number_field("Start temperature", "°C", *GOODS_C)
    target_temp: float = number_field("Target core temperature", "°C", *GOODS_C)
    air_temp: float = number_field("Air temperature", "°C", *AIR_C)
    air_speed: float = number_field("Air speed", "m/s", 0, 20, 3.0)
    alpha_w_m2_k: float | None = number_field(
        "Heat transfer coefficient",
        "W/(m² K)",
        1,
        2000,
        None,
        "The value includes any packaging, and is used instead of the air speed.",
    )
    air_rh: float | None = number_field(
        "Air humidity", "%", 1, 100, None, f"If given, evaporation and dew are included. {OVER_ICE_NOTE}"
    )
    packaging: str | None = option_field("Packaging", None, "Such as carton.")
    water_pct: float | None = number_field("Your own water content", "%", 5, 99, None)
    freezing_c: float | None = number_field("Your own freezing point", "°C", -15, 0, None)
    density_kg_m3: float | None = number_field("Your own density", "kg/m³", 100, 2000, None)
    heat_kj_kg_k: float | None = number_field("Heat capacity, unfrozen", "kJ/(kg K)", 1, 4.3, None, _FROM_WATER_NOTE)
    conductivity_w_m_k: float | None = number_field(
        "Conductivity, unfrozen", "W/(m K)", 0.05, 3, None, _FROM_WATER_NOTE
    )
    frozen_conductivity_w_m_k: float | None = number_field(
        "Conductivity, frozen", "W/(m K)", 0.05, 3, None, _FROM_WATER_NOTE
    )

    @property
    def air(self) -> Air:
        return Air.from_humidity(self.air_temp, self.air_rh or 90.0, self.pressure_pa)

    def classical_figures(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        """The figures from the classical (analytical) method. It may append to `warnings`."""
        raise NotImplementedError

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        """The figures that only this treatment has, from the numerical result. It may append to `warnings`."""
        return {}

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        warnings: list[str] = []
        process = self._process(catalogue, warnings)
        trajectory, seconds = process.in_steady(self.air)
        if seconds > LONGEST_S:
            warnings.append("The time is over a month. The model does not include spoilage or respiration.")

        def at_end(values: Any) -> float:
            return float(trajectory.at(values, seconds))

        figures = {
            "numerical_time_h": seconds / 3600.0,
            **self.classical_figures(process, warnings),
            "alpha_w_m2_k": process.alpha_w_m2_k,
            "biot": plank.unfrozen(process.body, process.food, process.alpha_w_m2_k).biot,
            "surface_c": at_end(trajectory.surface_c),
            "mean_c": at_end(trajectory.mean_c),
            "frozen_pct": 100.0 * at_end(trajectory.frozen_share),
            "heat_kj_kg": abs(at_end(trajectory.removed_kj_kg)),
            "mass_loss_pct": 100.0 * at_end(trajectory.lost_kg_kg) if process.skin else None,
            **self.extra_figures(process, seconds / 3600.0, at_end(trajectory.surface_c), warnings),
            "warnings": warnings,
        }
        hours = trajectory.seconds / 3600.0
        curves = {"Core": trajectory.core_c, "Mean": trajectory.mean_c, "Surface": trajectory.surface_c}
        plots = [
            Plot("Temperature in °C, against hours", {name: (hours, each[:, 0]) for name, each in curves.items()}),
            Plot("Heat in kJ/kg, against hours", {"Heat": (hours, abs(trajectory.removed_kj_kg[:, 0]))}),
        ]
        return CalculatorResult(figures, lambda: plots)

    def _process(self, catalogue: Catalogue, warnings: list[str]) -> Process:
        overrides = self.model_dump(include=set(_PRODUCT_OVERRIDES), exclude_none=True)
        product, packaging = catalogue.goods(self.product, self.packaging)
        product = replace(product, **overrides)
        piece = Body.of(self.shape, self.thickness, self.width, self.length)
        flow_arguments = piece, self.air_speed, self.air_temp, self.pressure_pa
        if (
            self.alpha_w_m2_k is None
            and not _REYNOLDS_RANGE[0] <= (reynolds := body.blown_reynolds(*flow_arguments)) <= _REYNOLDS_RANGE[1]
        ):
            warnings.append(
                f"The Reynolds number is {reynolds:,.0f}, outside 1,000 to 200,000, "
                "so the heat transfer coefficient is a rough guess."
            )
        alpha = body.blown_alpha_w_m2_k(*flow_arguments)
        alpha = self.alpha_w_m2_k or (packaging.alpha_through_w_m2_k(alpha) if packaging else alpha)
        skin = product.skin(packaging) if self.air_rh else None
        if skin:
            warnings.append("The textbook formula does not include evaporation and dew. The other results do.")
        return Process(
            self.treatment, piece, product.food(self.product), alpha, self.start_temp, self.target_temp, skin
        )


class Cool(_PieceCalculator):
    """Calculate the time to cool a piece of goods.

    The time comes from a numerical model. For comparison, the time from the textbook formula (the exact series
    solution) is also shown.
    """

    title: ClassVar = "Cooling time"
    result_labels: ClassVar = {
        "numerical_time_h": "Cooling time",
        **_PIECE_LABELS,
        "classical_time_h": "For comparison: textbook formula",
    }
    treatment: ClassVar = Treatment.COOL
    example: ClassVar = {
        "product": "apple",
        "shape": "sphere",
        "thickness": "0.08",
        "start_temp": "20",
        "target_temp": "4",
        "air_temp": "0",
    }

    def classical_figures(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        arguments = process.body, process.food, process.alpha_w_m2_k
        if is_frozen := self.start_temp < process.food.freezing_c:
            warnings.append("The goods are already frozen. The textbook formula ignores the water that still freezes.")
        solid = plank.frozen(*arguments, self.target_temp) if is_frozen else plank.unfrozen(*arguments)
        remaining_share = (self.target_temp - self.air_temp) / (self.start_temp - self.air_temp)
        return {"classical_time_h": solid.seconds_until(remaining_share, lambda state: state.core) / 3600.0}

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        if surface_c < process.food.freezing_c <= self.start_temp:
            warnings.append(
                "The surface freezes before the core is cool. The textbook formula ignores this. Use warmer air."
            )
        return {}


class Freeze(_PieceCalculator):
    """Calculate the time to freeze a piece of goods.

    The time comes from a numerical model. For comparison, the time from the textbook formula (Plank's method in three
    stages) is also shown.
    """

    title: ClassVar = "Freezing time"
    result_labels: ClassVar = {
        "numerical_time_h": "Freezing time",
        **_PIECE_LABELS,
        "classical_time_h": "For comparison: textbook formula",
        "precooling_h": "Textbook stage 1: cooling before freezing",
        "plank_h": "Textbook stage 2: freezing",
        "subcooling_h": "Textbook stage 3: cooling after freezing",
        "classical_mean_c": "Textbook mean temperature at the end",
    }
    treatment: ClassVar = Treatment.FREEZE
    example: ClassVar = {
        "product": "beef-frozen",
        "shape": "slab",
        "thickness": "0.1",
        "start_temp": "10",
        "target_temp": "-18",
        "air_temp": "-30",
    }

    def classical_figures(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        if self.start_temp < process.food.freezing_c:
            warnings.append("The goods start partly frozen, so the textbook formula does not apply.")
            return dict.fromkeys(["classical_time_h", *(f"{stage}_h" for stage in plank.Stages._fields)])
        arguments = process.body, process.food, process.alpha_w_m2_k, self.start_temp, self.target_temp, self.air_temp
        hours = {f"{stage}_h": each / 3600.0 for stage, each in plank.freezing(*arguments)._asdict().items()}
        return {"classical_time_h": sum(hours.values()), **hours}

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        biot = plank.frozen(process.body, process.food, process.alpha_w_m2_k, self.target_temp).biot
        return {
            "classical_mean_c": plank.slab_mean_c(self.target_temp, self.air_temp, biot)
            if self.shape is Shape.SLAB
            else None
        }


class Thaw(_PieceCalculator):
    """Calculate the time to thaw a piece of goods.

    The time comes from a numerical model. For comparison, the time from the textbook formula (Plank's method) is also
    shown. With --tonnes-a-day, the thawing room is also sized, from the time of the numerical model.
    """

    title: ClassVar = "Thawing time"
    result_labels: ClassVar = {
        "numerical_time_h": "Thawing time",
        **_PIECE_LABELS,
        "heat_kj_kg": "Heat to add",
        "classical_time_h": "For comparison: textbook formula",
        "load_kw": "Heat load of the room",
        "capacity_t": "Goods in the room",
        "floor_m2": "Floor area",
        "rails": "Number of rails",
        "rail_m": "Length of each rail",
        "ducts": "Number of ducts",
        "nozzles": "Number of nozzles",
        "nozzle_speed_m_s": "Air speed at the nozzles",
        "airflow_m3_h": "Airflow",
        "fans_kw": "Fan power",
        "heater_kw": "Air heater power",
        "heated_air_c": "Air temperature after the heater",
        "heater_m2": "Surface area of the air heater",
    }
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
    rails: int = number_field("Number of rails", "N", 1, 100, 10)
    nozzle_distance: float = number_field("Distance from nozzle to goods", "m", 0.2, 5, 1.1)

    def classical_figures(self, process: Process, warnings: list[str]) -> dict[str, float | None]:
        if self.target_temp < process.food.freezing_c:
            warnings.append("The core stays frozen at that target, so the textbook formula does not apply.")
            return {"classical_time_h": None}
        arguments = process.body, process.food, process.alpha_w_m2_k, self.start_temp, self.air_temp
        return {"classical_time_h": plank.thawing_s(*arguments) / 3600.0}

    def extra_figures(self, process: Process, hours: float, surface_c: float, warnings: list[str]) -> dict[str, Any]:
        if surface_c > _MAX_THAWED_SURFACE_C:
            warnings.append(f"The surface reaches {surface_c:.0f} °C. Check that against your food-safety plan.")
        if self.tonnes_a_day is None:
            return {}
        if self.air_speed < 0.1:
            raise InputError("The room is sized for blown air, so --air-speed must be 0.1 or more.")
        rise_kj_kg = float(process.food.enthalpy_kj_kg(self.target_temp) - process.food.enthalpy_kj_kg(self.start_temp))
        room = thaw_room.size(
            self.tonnes_a_day, rise_kj_kg, hours, self.air, self.air_speed, self.nozzle_distance, self.rails
        )
        warnings.append(
            "The load assumes that the goods end at the target temperature throughout. "
            "In fact they end warmer, and absorb the heat shown."
        )
        if room.rail_m < _MIN_RAIL_M:
            warnings.append(f"Each rail is only {room.rail_m:.1f} m long. Choose fewer rails.")
        if room.heater_m2 is None:
            warnings.append(
                "Steam at 108 °C cannot supply that load with so little air. Raise the air speed, or thaw more slowly."
            )
        return asdict(room)
