"""The kinds of humidifier."""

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

KEY_OF_SETTING = {
    "air_c": "air_setpoint",
    "water_c": "water_setpoint",
    "fan_pct": "fan_setpoint",
    "steam_pct": "steam_setpoint",
    "demand_pct": "demand",
    "humidity_pct": "humidity_setpoint",
}
SETPOINT_KEYS = (*KEY_OF_SETTING.values(), "enable")
# What a switch must allow, for a run in every cooling cycle.
TIMED_WRITES_A_DAY = 300
KILOWATTS_IN = {"kW": 1.0, "W": 0.001}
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
    needed_in_auto: ClassVar[tuple[str, ...]] = ()

    type: Literal["pan", "film", "steam", "ultrasonic", "high-pressure", "dry-fog", "centrifugal", "pad"] = Field(
        description="ultrasonic, high-pressure, dry-fog, centrifugal, pad, pan, film or steam."
    )
    enable: Text | None = Field(None, description="The point that switches the humidifier: 1 on, 0 off.")
    low_water: Text | None = Field(None, description="The point that is not 0 while it is short of water.")
    motor_kw: Annotated[Number, Field(ge=0, le=1000)] = Field(0.0, description="Its fan and pump, at full speed.")
    power: Text | None = Field(None, description="The point of a meter on it, in kW or W, for the report of losses.")
    fog_limit_um: Positive | None = Field(None, description="Your own droplet limit, from a sheet test.")
    critical_supersaturation: Annotated[Number, Field(gt=1, le=2)] = Field(
        fog.Nucleation.critical_supersaturation, description="The supersaturation at which fog forms."
    )
    nuclei_per_kg: Annotated[Number, Field(ge=1e4, le=1e14)] = Field(
        fog.Nucleation.nuclei_per_kg, description="Condensation nuclei in a kilogram of air."
    )
    gain_kg_h_per_pct: Annotated[Positive, Field(le=100)] = Field(
        0.1, description="Water asked for each percent of humidity below the target. If it is left out, it is learned."
    )
    reset_time: Duration = Field(900.0, description="The integral time of the humidity loop.")
    starts_per_hour: Annotated[Integer, Field(ge=1, le=60)] = Field(8, description="The most starts in any hour.")
    bus_timeout: Duration | None = Field(
        None, description="If the unit stops by itself when it gets no command: the time that is set in it."
    )
    fallback_pct: Annotated[Number, Field(ge=0, le=80)] = Field(
        0.0, description="The share of its usual output to give, for up to two days, while no humidity probe works."
    )

    @property
    def configured_gain(self) -> float | None:
        """None unless the plant file gives one."""
        return self.gain_kg_h_per_pct if "gain_kg_h_per_pct" in self.model_fields_set else None

    @property
    def switch(self) -> str | None:
        """The point that starts and stops it."""
        return self.enable or self.point("steam_setpoint") or self.point("demand")

    @property
    def refreshed_point(self) -> str | None:
        """The command that is repeated, to keep its bus timeout from running out."""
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
        """Whether the chamber's probes read its outlet, on the way into the goods."""
        return self.point("inlet_temperature") is not None

    @property
    def can_stop(self) -> bool:
        return self.switch is not None

    def point(self, key: str) -> str | None:
        """None too where this kind has no such key."""
        return self.__dict__.get(key)

    def rule_points(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(self, review, UNITS)

    def rule_bus_timeout(self, review: ValidationContext) -> Conflicts:
        if (write := point_checks.write_of(review, name := self.refreshed_point)) and write.per_day:
            yield Conflict("bus_timeout", f'needs "{name}" written again and again, which its "per_day" forbids.')

    def rule_switch(self, review: ValidationContext) -> Conflicts:
        if not (write := point_checks.write_of(review, self.enable)):
            return
        if write.min > 0 or write.max < 1:
            yield Conflict("enable", f'"{self.enable}" needs "write: {{min: 0, max: 1}}".')
        elif write.per_minute or write.safe not in (None, 0, 1) or write.per_day == 1:
            message = 'is a switch: it takes no "per_minute", a "safe" of 0 or 1, and a "per_day" of at least 2.'
            yield Conflict("enable", f'"{self.enable}" {message}')


class Channel(Section):
    width_m: Metres = Field(description="The width of the air channel.")
    height_m: Annotated[Number, Field(ge=0.01, le=2)] = Field(description="Its height above the water.")
    length_m: Annotated[Number, Field(ge=0.1, le=200)] = Field(description="Its length, all turns together.")


class PanHumidifier(Humidifier):
    needed_in_auto = ("air_setpoint", "water_setpoint")

    channel: Channel = Field(description="The air channel's width_m, height_m and length_m.")
    air_speed_m_s: Annotated[Number, Field(ge=0.1, le=pan.AIR_SPEED_M_S[1])] = Field(
        description="The air speed in the channel, with the fan at 100 %. Above 4 m/s it would carry drops away."
    )
    air_setpoint: Text | None = Field(None, description="The point of the air heater's setpoint.")
    water_setpoint: Text | None = Field(None, description="The point of the water heater's setpoint.")
    fan_setpoint: Text | None = Field(None, description="The point of the fan's speed, in %.")
    air_temperature: Text | None = Field(None, description="The point of the measured air after its heater.")
    water_temperature: Text | None = Field(None, description="The point of the measured water.")
    outlet_temperature: Text | None = Field(None, description="The point of the measured outlet air.")
    outlet_humidity: Text | None = Field(None, description="The point of its humidity.")

    @property
    def air_channel(self) -> pan.Channel:
        return pan.Channel(self.channel.width_m, self.channel.height_m, self.channel.length_m, self.air_speed_m_s)

    def rule_pairs(self, review: ValidationContext) -> Conflicts:
        yield from self.check_pairs(
            ("air_setpoint", "water_setpoint"),
            ("air_temperature", "water_temperature"),
            ("outlet_temperature", "outlet_humidity"),
        )

    def rule_write_ranges(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_write_range(review, "air_setpoint", self.air_setpoint, pan.AIR_IN_C, "°C")
        yield from point_checks.check_write_range(review, "water_setpoint", self.water_setpoint, pan.WATER_C, "°C")
        yield from point_checks.check_percentage(review, "fan_setpoint", self.fan_setpoint, is_off_at_0=False)


class Packing(Section):
    flow: Annotated[Flow, one_of(*Flow)] = Field(description="counterflow, co-current or cross-flow.")
    channels: Annotated[Integer, Field(ge=1, le=100_000)] = Field(description="The number of gaps between plates.")
    gap_m: Annotated[Number, Field(ge=0.001, le=0.2)] = Field(description="From plate to plate.")
    width_m: Metres = Field(description="Of a plate.")
    height_m: Metres = Field(description="Of a plate: the way that the water runs.")


class FilmHumidifier(Humidifier):
    needed_in_auto = ("enable",)

    packing: Packing = Field(description="Its plates.")
    airflow_m3_h: Annotated[Number, Field(ge=1, le=1e7)] = Field(description="The air that passes them.")
    water_flow_kg_h: Annotated[Number, Field(ge=1, le=1e7)] = Field(description="The water that is pumped round.")
    water_setpoint: Text | None = Field(None, description="The point of the water heater's setpoint, if it has one.")
    water_temperature: Text | None = Field(None, description="The point of the measured water.")
    inlet_temperature: Text | None = Field(
        None, description="For a unit in a pile's supply duct: the point of the air before it."
    )
    inlet_humidity: Text | None = Field(None, description="The point of its humidity.")

    @property
    def plates(self) -> film.Packing:
        return film.Packing(**vars(self.packing), airflow_m3_h=self.airflow_m3_h, water_flow_kg_h=self.water_flow_kg_h)

    def rule_pairs(self, review: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("inlet_temperature", "inlet_humidity"))

    def rule_write_range(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_write_range(
            review, "water_setpoint", self.water_setpoint, (0, film.WARMEST_WATER_C), "°C"
        )

    def rule_flows(self, review: ValidationContext) -> Conflicts:
        try:
            if (speed := self.plates.air_speed_m_s) > film.FASTEST_AIR_M_S:
                message = (
                    f"is {speed:.1f} m/s between the plates. Above {film.FASTEST_AIR_M_S:g} it carries drops away."
                )
                yield Conflict("airflow_m3_h", message)
        except InputError as flooded:
            yield Conflict("water_flow_kg_h", str(flooded))
        if self.water_flow_kg_h < (least := film.LEAST_WATER_KG_M3 * self.airflow_m3_h):
            yield Conflict("water_flow_kg_h", f"is too little to keep the plates wet: the model needs {least:g}.")


class SteamHumidifier(Humidifier):
    needed_in_auto = ("steam_setpoint",)

    capacity_kg_h: Annotated[Positive, Field(le=10_000)] = Field(description="Its output at 100 %.")
    lowest_pct: Annotated[Number, Field(ge=1, le=100)] = Field(20.0, description="The least output that it can hold.")
    steam_temperature_c: Annotated[Number, Field(ge=100, le=200)] = Field(100.0, description="At the nozzle.")
    steam_setpoint: Text | None = Field(None, description="The point of its output, in %.")

    @property
    def boiler(self) -> steam.Boiler:
        return steam.Boiler(self.capacity_kg_h, self.steam_temperature_c)

    def rule_write_range(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_percentage(review, "steam_setpoint", self.steam_setpoint, is_off_at_0=True)
        yield from point_checks.check_write_range(
            review, "steam_setpoint", self.steam_setpoint, (self.lowest_pct, 100), "%"
        )


class FogHumidifier(Humidifier):
    """A unit that makes cold mist, or has a wetted pad."""

    needed_in_auto = ("enable", "demand", "humidity_setpoint")

    capacity_kg_h: Annotated[Positive, Field(le=10_000)] = Field(description="Its output at 100 %.")
    demand: Text | None = Field(None, description="The point of its output, in %.")
    humidity_setpoint: Text | None = Field(None, description="The point of its own humidistat's setpoint, in %RH.")
    lowest_pct: Annotated[Number, Field(ge=1, le=100)] = Field(10.0, description="The least demand that it can hold.")
    min_on: Seconds = Field(60.0, description="Its shortest run. A hold, or air that is too wet, ends a run at once.")
    min_off: Seconds = Field(60.0, description="Its shortest rest.")
    droplet_um: Annotated[Number, Field(ge=0, le=500)] | None = Field(
        None, description="The mean size of its droplets. Each type has a default."
    )
    kwh_per_kg: Annotated[Number, Field(ge=0, le=2)] | None = Field(
        None, description="Its electricity, with any pump or air compressor. Each type has a default."
    )
    free_fall_m: Annotated[Number, Field(ge=0.1, le=20)] = Field(
        mist.FREE_FALL_M, description="How far its mist can fall before it meets goods or floor."
    )
    below_freezing: bool = Field(False, description="true, if it is made and installed to run in a room below -1 °C.")

    @property
    def fogger(self) -> mist.Fogger:
        figures = self.capacity_kg_h, self.droplet_um, self.kwh_per_kg, self.free_fall_m, self.fog_limit_um
        return mist.Fogger.of_type(self.type, *figures)

    @property
    def regulates_itself(self) -> bool:
        """With a `demand` too, its humidistat is only an upper limit."""
        return bool(self.humidity_setpoint and not self.demand)

    @property
    def min_off_time_s(self) -> float:
        return self.min_off

    def rule_enough_writes(self, review: ValidationContext) -> Conflicts:
        for key in () if self.regulates_itself else ("enable", "demand"):
            per_day = getattr(point_checks.write_of(review, self.point(key)), "per_day", None)
            if per_day and per_day < TIMED_WRITES_A_DAY:
                message = f'may need {TIMED_WRITES_A_DAY} writes a day, and its "per_day" is {per_day}.'
                yield Conflict(key, message, only_warn=True)

    def rule_write_ranges(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_percentage(review, "demand", self.demand, is_off_at_0=not self.enable)
        yield from point_checks.check_write_range(review, "demand", self.demand, (self.lowest_pct, 100), "%")
        yield from point_checks.check_percentage(review, "humidity_setpoint", self.humidity_setpoint, is_off_at_0=False)


AnyHumidifier: TypeAlias = PanHumidifier | FilmHumidifier | SteamHumidifier | FogHumidifier
_OF_TYPE: dict[str, type[AnyHumidifier]] = {"pan": PanHumidifier, "film": FilmHumidifier, "steam": SteamHumidifier}
_OF_TYPE |= dict.fromkeys(mist.DEFAULTS, FogHumidifier)


def _of_its_type(given: Any, info: ValidationInfo) -> AnyHumidifier:
    if not isinstance(given, LocatedDict) or info.context is None:
        raise ValueError('must be "key: value" lines, starting with "type".')
    written = str(given.get("type") or "").casefold()
    if written not in _OF_TYPE:
        problem = f'"{given["type"]}" is not known.' if written else "is missing."
        info.context.diagnostics.add_error(given.place_of("type"), f"{problem} {suggestion(written, _OF_TYPE)}")
        # Go on as the likeliest kind, so that its other mistakes are found too.
        written = max(_OF_TYPE, key=lambda kind: len(given.keys() & _OF_TYPE[kind].file_keys().keys()))
    given["type"] = written
    return _OF_TYPE[written].model_validate(given, context=info.context)


TypedHumidifier = Annotated[AnyHumidifier, PlainValidator(_of_its_type)]
