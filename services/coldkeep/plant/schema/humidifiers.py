"""The plant-file keys of each type of humidifier."""

from typing import Annotated, Any, ClassVar, Literal, TypeAlias

from pydantic import Field, PlainValidator, ValidationInfo

from coldkeep.physics import film, fog, mist, pan, steam
from coldkeep.physics.film_cells import Flow
from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.document import LocatedDict
from coldkeep.plant.schema import point_checks
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Duration, Integer, Number, Positive, Seconds, Text, one_of
from coldkeep.runtime.errors import InputError

# For each setting in the physical models, the plant-file key of the point that receives it.
KEY_OF_SETTING = {
    "air_c": "air_setpoint",
    "water_c": "water_setpoint",
    "fan_pct": "fan_setpoint",
    "steam_pct": "steam_setpoint",
    "demand_pct": "demand",
    "humidity_pct": "humidity_setpoint",
}
SETPOINT_KEYS = (*KEY_OF_SETTING.values(), "enable")
# The writes a day that a switch must allow, so that the humidifier can run in every cooling cycle.
TIMED_WRITES_A_DAY = 300
KILOWATTS_IN = {"kW": 1.0, "W": 0.001}
# The allowed units for each key that refers to a point.
UNITS = {
    **dict.fromkeys(
        ["air_setpoint", "water_setpoint", "air_temperature", "water_temperature"], point_checks.TEMPERATURE
    ),
    **dict.fromkeys(["outlet_temperature", "inlet_temperature"], point_checks.TEMPERATURE),
    **dict.fromkeys(["outlet_humidity", "inlet_humidity", "humidity_setpoint"], point_checks.HUMIDITY),
    **dict.fromkeys(["fan_setpoint", "steam_setpoint", "demand"], point_checks.PERCENT),
    **dict.fromkeys(["enable", "low_water"], point_checks.ANY_UNIT),
    "power": tuple(KILOWATTS_IN),
}
Metres = Annotated[Number, Field(ge=0.01, le=10)]


class Humidifier(Section):
    """The keys that every type of humidifier has."""

    needed_in_auto: ClassVar[tuple[str, ...]] = ()

    type: Literal["pan", "film", "steam", "ultrasonic", "high-pressure", "dry-fog", "centrifugal", "pad"] = Field(
        description="The type of humidifier: ultrasonic, high-pressure, dry-fog, centrifugal, pad, pan, film or steam."
    )
    enable: Text | None = Field(None, description="The point that switches the humidifier: 1 is on, and 0 is off.")
    low_water: Text | None = Field(
        None, description="The point that is not 0 while the humidifier has too little water."
    )
    motor_kw: Annotated[Number, Field(ge=0, le=1000)] = Field(
        0.0, description="The power of the humidifier's fan and pump at full speed."
    )
    power: Text | None = Field(
        None, description="The point of the humidifier's power meter, in kW or W. The weight loss report uses it."
    )
    water_meter: Text | None = Field(
        None, description="The point of a counter of the humidifier's water, in L, kg or m3, for the water balance."
    )
    fog_limit_um: Positive | None = Field(
        None, description="Your own limit for the droplet diameter, from a sheet test."
    )
    critical_supersaturation: Annotated[Number, Field(gt=1, le=2)] = Field(
        fog.Nucleation.critical_supersaturation, description="The supersaturation at which fog forms."
    )
    nuclei_per_kg: Annotated[Number, Field(ge=1e4, le=1e14)] = Field(
        fog.Nucleation.nuclei_per_kg, description="The number of condensation nuclei in one kilogram of air."
    )
    gain_kg_h_per_pct: Annotated[Positive, Field(le=100)] = Field(
        0.1,
        description="The proportional gain: the water demand for each 1 %RH below the target. "
        "If you leave it out, Coldkeep learns the gain.",
    )
    reset_time: Duration = Field(900.0, description="The integral time of the humidity control loop.")
    starts_per_hour: Annotated[Integer, Field(ge=1, le=60)] = Field(
        8, description="The maximum number of starts in any hour."
    )
    bus_timeout: Duration | None = Field(
        None,
        description="The timeout that is set in the humidifier, if the humidifier stops by itself when it receives no"
        " command.",
    )
    fallback_pct: Annotated[Number, Field(ge=0, le=80)] = Field(
        0.0,
        description="The output while no humidity probe works, as a percentage of the recent mean output. "
        "It applies for up to two days.",
    )

    @property
    def configured_gain(self) -> float | None:
        """The gain that the plant file sets, or None if the key is left out."""
        return self.gain_kg_h_per_pct if "gain_kg_h_per_pct" in self.model_fields_set else None

    @property
    def switch(self) -> str | None:
        """The point that starts and stops the humidifier."""
        return self.enable or self.point("steam_setpoint") or self.point("demand")

    @property
    def refreshed_point(self) -> str | None:
        """The point whose command is repeated, so that the humidifier's bus timeout does not expire."""
        if self.bus_timeout is None:
            return None
        return next(filter(None, map(self.point, ("demand", "steam_setpoint", "enable", *SETPOINT_KEYS))), None)

    @property
    def min_off_time_s(self) -> float:
        return 0.0

    @property
    def nucleation(self) -> fog.Nucleation:
        return fog.Nucleation(self.critical_supersaturation, self.nuclei_per_kg)

    @property
    def is_in_duct(self) -> bool:
        """Whether the humidifier is in a supply duct. The chamber's probes then measure its outlet air."""
        return self.point("inlet_temperature") is not None

    @property
    def can_stop(self) -> bool:
        return self.switch is not None

    def point(self, key: str) -> str | None:
        """The point name under this key. None if the key is not set, or if this type has no such key."""
        return self.__dict__.get(key)

    def rule_points(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(self, context, UNITS)
        yield from point_checks.check_water_meter(self, context, "water_meter")

    def rule_bus_timeout(self, context: ValidationContext) -> Conflicts:
        if (write := point_checks.write_of(context, name := self.refreshed_point)) and write.per_day:
            yield Conflict(
                "bus_timeout", f'needs repeated writes to "{name}", which its "per_day" forbids. Keep one of them.'
            )

    def rule_switch(self, context: ValidationContext) -> Conflicts:
        if not (write := point_checks.write_of(context, self.enable)):
            return
        if write.min > 0 or write.max < 1:
            yield Conflict("enable", f'"{self.enable}" needs "write: {{min: 0, max: 1}}".')
        elif write.per_minute or write.safe not in (None, 0, 1) or write.per_day == 1:
            message = (
                'is a switch. Its "write" cannot have "per_minute". '
                'If given, "safe" must be 0 or 1, and "per_day" must be at least 2.'
            )
            yield Conflict("enable", f'"{self.enable}" {message}')


class Channel(Section):
    """The dimensions of the air channel of a pan humidifier."""

    width_m: Metres = Field(description="The width of the air channel.")
    height_m: Annotated[Number, Field(ge=0.01, le=2)] = Field(
        description="The height of the air channel above the water."
    )
    length_m: Annotated[Number, Field(ge=0.1, le=200)] = Field(
        description="The total length of the air channel, including all turns."
    )


class PanHumidifier(Humidifier):
    """A heated-pan humidifier, which leads heated air along a channel over warm water."""

    needed_in_auto = ("air_setpoint", "water_setpoint")

    channel: Channel = Field(description="The size of the air channel: width_m, height_m and length_m.")
    air_speed_m_s: Annotated[Number, Field(ge=0.1, le=pan.AIR_SPEED_M_S[1])] = Field(
        description="The air speed in the channel with the fan at 100 %. "
        "Above 4 m/s, the air would carry drops out of the pan."
    )
    air_setpoint: Text | None = Field(None, description="The point for the temperature setpoint of the air heater.")
    water_setpoint: Text | None = Field(None, description="The point for the temperature setpoint of the water heater.")
    fan_setpoint: Text | None = Field(None, description="The point that sets the fan speed, in %.")
    air_temperature: Text | None = Field(
        None, description="The point that measures the air temperature after the air heater."
    )
    water_temperature: Text | None = Field(None, description="The point that measures the water temperature.")
    outlet_temperature: Text | None = Field(
        None, description="The point that measures the temperature of the outlet air."
    )
    outlet_humidity: Text | None = Field(None, description="The point that measures the humidity of the outlet air.")

    @property
    def air_channel(self) -> pan.Channel:
        return pan.Channel(self.channel.width_m, self.channel.height_m, self.channel.length_m, self.air_speed_m_s)

    def rule_pairs(self, context: ValidationContext) -> Conflicts:
        yield from self.check_pairs(
            ("air_setpoint", "water_setpoint"),
            ("air_temperature", "water_temperature"),
            ("outlet_temperature", "outlet_humidity"),
        )

    def rule_write_ranges(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_write_range(context, "air_setpoint", self.air_setpoint, pan.AIR_IN_C, "°C")
        yield from point_checks.check_write_range(context, "water_setpoint", self.water_setpoint, pan.WATER_C, "°C")
        yield from point_checks.check_percentage(context, "fan_setpoint", self.fan_setpoint, is_off_at_0=False)


class Packing(Section):
    """The plates of a film humidifier."""

    flow: Annotated[Flow, one_of(*Flow)] = Field(
        description="The direction of the air relative to the water: counterflow, co-current or cross-flow."
    )
    channels: Annotated[Integer, Field(ge=1, le=100_000)] = Field(description="The number of gaps between plates.")
    gap_m: Annotated[Number, Field(ge=0.001, le=0.2)] = Field(description="The distance between two plates.")
    width_m: Metres = Field(description="The width of one plate.")
    height_m: Metres = Field(description="The height of one plate, in the direction in which the water runs.")


class FilmHumidifier(Humidifier):
    """A film humidifier, in which water runs down plates and air passes between them."""

    needed_in_auto = ("enable",)

    packing: Packing = Field(description="The size and arrangement of the plates.")
    airflow_m3_h: Annotated[Number, Field(ge=1, le=1e7)] = Field(description="The airflow between the plates.")
    water_flow_kg_h: Annotated[Number, Field(ge=1, le=1e7)] = Field(
        description="The flow of water that the pump circulates over the plates."
    )
    water_setpoint: Text | None = Field(
        None, description="The point for the temperature setpoint of the water heater, if there is one."
    )
    water_temperature: Text | None = Field(None, description="The point that measures the water temperature.")
    inlet_temperature: Text | None = Field(
        None,
        description="The point that measures the inlet air temperature, for a humidifier in the supply duct of a pile.",
    )
    inlet_humidity: Text | None = Field(None, description="The point that measures the humidity of the inlet air.")

    @property
    def plates(self) -> film.Packing:
        """The packing and its flows, as input for the physical model."""
        return film.Packing(**vars(self.packing), airflow_m3_h=self.airflow_m3_h, water_flow_kg_h=self.water_flow_kg_h)

    def rule_pairs(self, context: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("inlet_temperature", "inlet_humidity"))

    def rule_write_range(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_write_range(
            context, "water_setpoint", self.water_setpoint, (0, film.WARMEST_WATER_C), "°C"
        )

    def rule_flows(self, context: ValidationContext) -> Conflicts:
        try:
            if (speed := self.plates.air_speed_m_s) > film.FASTEST_AIR_M_S:
                message = (
                    f"gives {speed:.1f} m/s between the plates. Above {film.FASTEST_AIR_M_S:g} m/s, the air carries "
                    "drops away. Reduce the airflow, or add channels."
                )
                yield Conflict("airflow_m3_h", message)
        except InputError as error:
            yield Conflict("water_flow_kg_h", str(error))
        if self.water_flow_kg_h < (minimum := film.LEAST_WATER_KG_M3 * self.airflow_m3_h):
            yield Conflict("water_flow_kg_h", f"is too low to keep the plates wet. Raise it to at least {minimum:g}.")


class SteamHumidifier(Humidifier):
    """A steam humidifier."""

    needed_in_auto = ("steam_setpoint",)

    capacity_kg_h: Annotated[Positive, Field(le=10_000)] = Field(description="The steam output at 100 %.")
    lowest_pct: Annotated[Number, Field(ge=1, le=100)] = Field(
        20.0, description="The lowest output at which the humidifier can run continuously."
    )
    steam_temperature_c: Annotated[Number, Field(ge=100, le=200)] = Field(
        100.0, description="The temperature of the steam at the nozzle."
    )
    steam_setpoint: Text | None = Field(None, description="The point that sets the steam output, in %.")

    @property
    def boiler(self) -> steam.Boiler:
        return steam.Boiler(self.capacity_kg_h, self.steam_temperature_c)

    def rule_write_range(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_percentage(context, "steam_setpoint", self.steam_setpoint, is_off_at_0=True)
        yield from point_checks.check_write_range(
            context, "steam_setpoint", self.steam_setpoint, (self.lowest_pct, 100), "%"
        )


class FogHumidifier(Humidifier):
    """A fogger: a humidifier that makes cold mist, or that has a wetted pad."""

    needed_in_auto = ("enable", "demand", "humidity_setpoint")

    capacity_kg_h: Annotated[Positive, Field(le=10_000)] = Field(description="The water output of the fogger at 100 %.")
    demand: Text | None = Field(None, description="The point that sets the output of the fogger, in %.")
    humidity_setpoint: Text | None = Field(
        None, description="The point for the setpoint of the fogger's own humidistat, in %RH."
    )
    lowest_pct: Annotated[Number, Field(ge=1, le=100)] = Field(
        10.0, description="The lowest demand at which the fogger can run continuously."
    )
    min_on: Seconds = Field(
        60.0, description="The minimum run time. A hold, or air that is too humid, still ends a run immediately."
    )
    min_off: Seconds = Field(60.0, description="The minimum time for which the fogger stays off between runs.")
    droplet_um: Annotated[Number, Field(ge=0, le=500)] | None = Field(
        None, description="The mean diameter of the droplets. Each type has a default."
    )
    kwh_per_kg: Annotated[Number, Field(ge=0, le=2)] | None = Field(
        None,
        description="The electricity for each kg of water, including any pump or air compressor. "
        "Each type has a default.",
    )
    free_fall_m: Annotated[Number, Field(ge=0.1, le=20)] = Field(
        mist.FREE_FALL_M, description="How far the mist can fall before it reaches the goods or the floor."
    )
    below_freezing: bool = Field(
        False, description="Whether the fogger is made and installed to run in a room below -1 °C."
    )

    @property
    def fogger(self) -> mist.Fogger:
        figures = self.capacity_kg_h, self.droplet_um, self.kwh_per_kg, self.free_fall_m, self.fog_limit_um
        return mist.Fogger.of_type(self.type, *figures)

    @property
    def regulates_itself(self) -> bool:
        """Whether the fogger's own humidistat controls it. With a `demand`, the humidistat is only an upper limit."""
        return bool(self.humidity_setpoint and not self.demand)

    @property
    def min_off_time_s(self) -> float:
        return self.min_off

    def rule_enough_writes(self, context: ValidationContext) -> Conflicts:
        for key in () if self.regulates_itself else ("enable", "demand"):
            per_day = getattr(point_checks.write_of(context, self.point(key)), "per_day", None)
            if per_day and per_day < TIMED_WRITES_A_DAY:
                message = (
                    f'may need {TIMED_WRITES_A_DAY} writes a day, but its "per_day" is {per_day}. '
                    'Raise "per_day", or use a register whose memory does not wear out.'
                )
                yield Conflict(key, message, only_warn=True)

    def rule_write_ranges(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_percentage(context, "demand", self.demand, is_off_at_0=not self.enable)
        yield from point_checks.check_write_range(context, "demand", self.demand, (self.lowest_pct, 100), "%")
        yield from point_checks.check_percentage(
            context, "humidity_setpoint", self.humidity_setpoint, is_off_at_0=False
        )


AnyHumidifier: TypeAlias = PanHumidifier | FilmHumidifier | SteamHumidifier | FogHumidifier
_MODEL_OF_TYPE: dict[str, type[AnyHumidifier]] = {
    "pan": PanHumidifier,
    "film": FilmHumidifier,
    "steam": SteamHumidifier,
}
_MODEL_OF_TYPE |= dict.fromkeys(mist.DEFAULTS, FogHumidifier)


def _validate_humidifier(raw: Any, info: ValidationInfo) -> AnyHumidifier:
    """Validate a humidifier with the model that its `type` selects."""
    if not isinstance(raw, LocatedDict) or info.context is None:
        raise ValueError('must be "key: value" lines, starting with "type".')
    type_name = str(raw.get("type") or "").casefold()
    if type_name not in _MODEL_OF_TYPE:
        problem = f'"{raw["type"]}" is not known.' if type_name else "is missing."
        info.context.diagnostics.add_error(
            raw.location_of("type"), f"{problem} {suggestion(type_name, _MODEL_OF_TYPE)}"
        )
        # Continue with the most likely type, so that the humidifier's other errors are also found.
        type_name = max(_MODEL_OF_TYPE, key=lambda kind: len(raw.keys() & _MODEL_OF_TYPE[kind].file_keys().keys()))
    raw["type"] = type_name
    return _MODEL_OF_TYPE[type_name].model_validate(raw, context=info.context)


TypedHumidifier = Annotated[AnyHumidifier, PlainValidator(_validate_humidifier)]
