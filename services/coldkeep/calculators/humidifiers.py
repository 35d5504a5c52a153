"""The calculators for pan and film humidifiers: their output, settings and size."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from coldkeep.calculators.air import OVER_ICE_NOTE
from coldkeep.calculators.calculator import Calculator, CalculatorResult, Plot, number_field, option_field
from coldkeep.calculators.media import DROPLET_LABELS, NUCLEATION, ChamberFogCalculator
from coldkeep.physics import film, film_sizing, pan, pan_settings, pan_sizing
from coldkeep.physics.film_cells import Flow
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import FOG_MARGIN
from coldkeep.plant.products import Catalogue
from coldkeep.runtime.errors import InputError


class Pan(ChamberFogCalculator):
    """Calculate the output, settings or size of a pan humidifier.

    The humidifier has a heated pan of water in an air channel. The values that you give select the calculation.

    To get the output of your pan, give the size of its channel, --air-temp and --water-temp. Give no value for
    --output-kg-h and --duty-kg-h.

    To get the cheapest safe settings for your pan, give the size of its channel and --output-kg-h. Give no value for
    --air-temp, --water-temp and --duty-kg-h.

    To get the width and length of a new pan, give --duty-kg-h, --air-temp and --water-temp. Give no value for
    --output-kg-h.
    """

    title: ClassVar = "Pan humidifier"
    main_inputs: ClassVar = ("output_kg_h", "width", "height", "length", "speed")
    result_labels: ClassVar = {
        "water_kg_h": "Humidifier output",
        "limited_by": "Output is limited by",
        **DROPLET_LABELS,
        "air_c": "Air temperature after the heater",
        "water_c": "Water temperature in the pan",
        "width_m": "Channel width",
        "height_m": "Channel height",
        "length_m": "Channel length",
        "air_speed_m_s": "Air speed in the channel",
        "air_heater_kw": "Air heater power",
        "water_heater_kw": "Water heater power",
        "outlet_c": "Outlet air temperature",
        "outlet_humidity_pct": "Outlet air humidity",
        "reynolds": "Reynolds number",
        "max_supersaturation": "Highest saturation ratio (above 1 is OK if droplets evaporate)",
    }
    example: ClassVar = {
        "chamber_temp": "-18",
        "chamber_rh": "95",
        "air_temp": "30",
        "water_temp": "30",
        "duty_kg_h": "5",
    }

    air_temp: float | None = number_field("Air temperature after the heater", "°C", -40, 100, None)
    water_temp: float | None = number_field("Water temperature in the pan", "°C", 0, 80, None)
    output_kg_h: float | None = number_field(
        "Output wanted from your pan", "kg/h", 0, 1000, None, "The settings are found for this output."
    )
    duty_kg_h: float | None = number_field(
        "Output of a new pan", "kg/h", 0.1, 100, None, "The pan is sized for this output."
    )
    width: float = number_field("Channel width", "m", 0.01, 10, 0.2)
    height: float = number_field("Channel height", "m", 0.01, 2, 0.2)
    length: float = number_field("Channel length", "m", 0.1, 200, 12.0)
    speed: float = number_field("Air speed in the channel", "m/s", 0.1, 10, 1.2)

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        room = self.chamber
        envelope = pan_settings.Envelope(self.droplet_limit_um * (1.0 - FOG_MARGIN), NUCLEATION)
        channel, limit = pan.Channel(self.width, self.height, self.length, self.speed), None
        air_c, water_c, output_kg_h = self.air_temp, self.water_temp, self.output_kg_h
        if output_kg_h is not None and (air_c, water_c, self.duty_kg_h) == (None, None, None):
            setting = pan_settings.curve(channel, room, envelope).pick(output_kg_h)
            air_c, water_c, limit, output_kg_h = setting.knobs.air_c, setting.knobs.water_c, setting.limit, None
        if output_kg_h is not None or air_c is None or water_c is None:
            raise InputError(
                "Give --air-temp and --water-temp, and for a new pan also --duty-kg-h. "
                "Or give --output-kg-h and none of these three."
            )
        if air_c < self.chamber_temp:
            raise InputError("--air-temp is below --chamber-temp, and a heater cannot cool.")
        if self.duty_kg_h is not None:
            design = pan_sizing.DesignPoint(air_c, water_c, self.speed, self.height)
            channel = pan_sizing.size(self.duty_kg_h, room, design, envelope)
        rating = pan.rate(channel, room, air_c, water_c)
        warnings = pan.range_warnings(channel, room, air_c, water_c, rating)
        if self.output_kg_h and float(rating.water_kg_h) < 0.95 * self.output_kg_h:
            warnings.append(
                f"The pan cannot give {self.output_kg_h:g} kg/h safely. These settings give its highest safe output."
            )
        if rating.pan_supersaturation >= NUCLEATION.critical_supersaturation:
            warnings.append("Fog forms over the water. Heat the air more, or the water less.")
        figures = {
            "width_m": channel.width_m,
            "height_m": channel.height_m,
            "length_m": float(channel.length_m),
            "air_speed_m_s": float(channel.air_speed_m_s),
            "air_c": air_c,
            "water_c": water_c,
            "water_kg_h": float(rating.water_kg_h),
            "limited_by": limit.value if limit else None,
            "reynolds": float(rating.reynolds),
            "outlet_c": float(rating.outlet_c),
            "outlet_humidity_pct": float(rating.outlet_humidity_pct),
            "air_heater_kw": float(rating.air_heater_kw),
            "water_heater_kw": float(rating.water_heater_kw),
            **self.droplets(rating.outlet),
            "warnings": warnings,
        }

        def plots() -> list[Plot]:
            temperatures_c = np.linspace(max(water_c - 15.0, 0.0), min(water_c + 15.0, 80.0), 16).tolist()
            ratings = [pan.rate(channel, room, air_c, each) for each in temperatures_c]
            output = {"Output": (temperatures_c, [float(each.water_kg_h) for each in ratings])}
            return [
                Plot("Output in kg/h, against water temperature in °C", output),
                self.droplet_plot("water temperature", temperatures_c, [each.outlet for each in ratings]),
            ]

        return CalculatorResult(figures, plots)


class Film(Calculator):
    """Calculate the output or size of a film humidifier.

    In a film humidifier, the air passes parallel plates that are wet with water. Give --outlet-rh to calculate the
    size: the number of channels for an air speed of 2 m/s, and the length of the air path.
    """

    title: ClassVar = "Film humidifier"
    result_labels: ClassVar = {
        "water_kg_h": "Humidifier output",
        "outlet_humidity_pct": "Outlet air humidity",
        "outlet_c": "Outlet air temperature",
        "flow": "Flow arrangement",
        "channels": "Number of channels",
        "width_m": "Plate width",
        "height_m": "Plate height",
        "water_in_c": "Inlet water temperature",
        "water_out_c": "Outlet water temperature",
        "heater_kw": "Water heater power",
        "wet_bulb_c": "Water temperature without heating (wet bulb)",
        "air_speed_m_s": "Air speed between the plates",
        "wetted_m2": "Wet surface area",
        "film_mm": "Thickness of the water film",
        "reynolds": "Reynolds number",
        "alpha_w_m2_k": "Heat transfer coefficient",
        "transfer_units": "Number of transfer units (NTU)",
    }
    example: ClassVar = {"air_temp": "4", "air_rh": "85", "outlet_rh": "98"}

    air_temp: float = number_field("Inlet air temperature", "°C", -10, 40)
    air_rh: float = number_field("Inlet air humidity", "%", 1, 100, meaning=OVER_ICE_NOTE)
    outlet_rh: float | None = number_field(
        "Required outlet humidity", "%", 1, 100, None, "The humidifier is sized for this humidity."
    )
    water_temp: float | None = number_field(
        "Inlet water temperature", "°C", 0, 40, None, "By default, the water is recirculated without heating."
    )
    flow: Flow = option_field("Flow arrangement", Flow.COUNTERFLOW, "The direction of the air relative to the water.")
    airflow_m3_h: float = number_field("Airflow", "m³/h", 1, 1e7, 12_000.0)
    water_flow_kg_h: float = number_field("Water flow over the plates", "kg/h", 1, 1e7, 12_000.0)
    channels: int = number_field("Number of channels", "N", 1, 100_000, 140, "A channel is the gap between two plates.")
    gap: float = number_field("Gap between plates", "m", 0.001, 0.2, 0.008)
    width: float = number_field("Plate width", "m", 0.01, 100, 1.2)
    height: float = number_field("Plate height", "m", 0.01, 100, 1.5, "The water runs down this height.")

    def answer(self, catalogue: Catalogue) -> CalculatorResult:
        inlet = Air.from_humidity(self.air_temp, self.air_rh, self.pressure_pa)
        sizes, flows = (self.channels, self.gap, self.width, self.height), (self.airflow_m3_h, self.water_flow_kg_h)
        packing = film.Packing(self.flow, *sizes, *flows)
        if self.outlet_rh is not None:
            packing = film_sizing.size(packing, inlet, self.water_temp, self.outlet_rh)
        rating = film.rate(packing, inlet, self.water_temp)
        figures = {
            "flow": packing.flow.value,
            "channels": packing.channels,
            "width_m": packing.width_m,
            "height_m": packing.height_m,
            "outlet_c": rating.outlet.temperature_c,
            "outlet_humidity_pct": rating.outlet.humidity_pct,
            "water_kg_h": rating.water_kg_h,
            "water_in_c": rating.water_in_c,
            "water_out_c": rating.water_out_c,
            "heater_kw": rating.heater_kw,
            "wet_bulb_c": film.unheated_c(inlet),
            "air_speed_m_s": packing.air_speed_m_s,
            "wetted_m2": packing.wetted_m2,
            "film_mm": 1e3 * packing.film_m,
            "reynolds": rating.reynolds,
            "alpha_w_m2_k": rating.alpha_w_m2_k,
            "transfer_units": rating.transfer_units,
            "warnings": film.range_warnings(packing, rating),
        }

        def plots() -> list[Plot]:
            path_lengths_m = packing.air_path_m * np.linspace(0.1, 1.5, 12)
            path_dimension = "width_m" if self.flow is Flow.CROSS_FLOW else "height_m"
            ratings = (
                film.rate(replace(packing, **{path_dimension: each}), inlet, self.water_temp)
                for each in path_lengths_m.tolist()
            )
            outlets = {"Outlet": (path_lengths_m, [each.outlet.humidity_pct for each in ratings])}
            return [Plot("Humidity in %, against the length of the air path in m", outlets)]

        return CalculatorResult(figures, plots)
