"""The plant-file keys of a chamber (one cold room), and of its lots, heater, cooler and sample."""

from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import Field, PrivateAttr

from coldkeep.physics import fog, mist
from coldkeep.plant.schema import point_checks
from coldkeep.plant.schema.alarms import AlarmRules, HumidityLimits, check_bounds
from coldkeep.plant.schema.goods import one_of_goods
from coldkeep.plant.schema.humidifiers import SETPOINT_KEYS, UNITS, FogHumidifier, TypedHumidifier
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Day, Duration, Name, Number, OneOrMore, Positive, Seconds, Text, one_of

Mode: TypeAlias = Literal["off", "advise", "auto"]
ICE = "ice"
GRAMS_IN = {"g": 1.0, "kg": 1000.0}
DEFAULT_COP = 2.0
_KEYS_THAT_NEED_HUMIDITY = ("humidifier", "heater", "cooler", "sample", "humidity_limits", "drain_meter")


def named_outputs(context: ValidationContext, chamber: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """The key path and the point name of each output of a chamber. This works even if the chamber has errors."""
    for keys in (*(("humidifier", key) for key in SETPOINT_KEYS), ("heater", "setpoint"), ("heartbeat",)):
        if name := getattr(context.sections.get((*chamber, *keys[:-1])), keys[-1], None):
            yield keys, name


class Lot(Section):
    """A lot of goods that is listed in the plant file."""

    product: Annotated[str, one_of_goods("products", "product")] = Field(
        description="The product, such as beef-frozen or apple."
    )
    mass_kg: Annotated[Number, Field(ge=0.001, le=1e9)] = Field(
        description="The mass of the lot when it was booked in."
    )
    packaging: Annotated[str, one_of_goods("packaging", "packaging")] | None = Field(
        None, description="The type of packaging, such as carton."
    )
    price_per_kg: Annotated[Number, Field(ge=0, le=1e9)] | None = Field(
        None,
        description="The price of the goods, in the site's currency. "
        "Coldkeep uses it to calculate the cost of the weight loss.",
    )
    airflow_m3_h_t: Annotated[Number, Field(ge=1, le=10_000)] | None = Field(
        None, description="The airflow through each tonne of goods, if the lot is a ventilated pile."
    )
    planned_exit: Day | None = Field(
        None,
        description="The date on which the lot is planned to leave. Coldkeep forecasts the weight loss for this date.",
    )


class Heater(Section):
    """A reheater, which lowers the humidity by making the cooler remove more water."""

    power_kw: Annotated[Positive, Field(le=10_000)] = Field(description="The heat output of the reheater at 100 %.")
    setpoint: Text | None = Field(None, description="The point that sets the output of the reheater, in %.")
    stop_above_c: Annotated[Number, Field(ge=-60, le=40)] = Field(
        description="The room temperature above which the reheater stays off, for example when the cooler has failed."
    )
    max_humidity_pct: Annotated[Number, Field(ge=30, le=100)] | None = Field(
        None, description="The humidity down to which the reheater dries the air. The default is the chamber's target."
    )
    gain_kw_per_pct: Annotated[Positive, Field(le=1000)] = Field(
        0.5, description="The proportional gain: the heat demand for each 1 %RH above the target."
    )
    reset_time: Duration = Field(900.0, description="The integral time of the reheater's control loop.")

    def rule_setpoint(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(self, context, {"setpoint": point_checks.PERCENT})
        yield from point_checks.check_percentage(context, "setpoint", self.setpoint, is_off_at_0=True)


class Cooler(Section):
    """The air cooler of a chamber, as data for the moisture balance."""

    airflow_m3_h: Annotated[Number, Field(ge=10, le=1e7)] = Field(description="The airflow through the cooler.")
    contact_factor: Annotated[Number, Field(ge=0.05, le=1)] = Field(
        0.6,
        description="The temperature ratio (air in - air out) / (air in - coil). "
        "Take it from the cooler's data sheet, or measure the three temperatures.",
    )
    cop: Annotated[Number, Field(ge=0.3, le=20)] = Field(
        DEFAULT_COP,
        description="The coefficient of performance (COP): the kWh of heat removed for each kWh of electricity.",
    )


class Sample(Section):
    """An ice tray or a sample of goods, which is weighed to calibrate the humidity probes."""

    product: Annotated[str, one_of_goods("products", "product", ICE)] = Field(
        description="What the sample is: ice for an ice tray, or the name of a product."
    )
    area_m2: Annotated[Number, Field(ge=0.01, le=10)] | None = Field(
        None, description="The area of the ice that is open to the air."
    )
    resolution_g: Annotated[Number, Field(ge=0.001, le=1000)] = Field(
        1.0, description="The smallest step of the scale."
    )
    scale: Text | None = Field(None, description="The point of a scale on which the sample lies, in g or kg.")
    lot: Name | None = Field(
        None,
        description="The lot from which a sample of goods was taken. The default is the oldest lot of that product.",
    )

    def rule_area(self, context: ValidationContext) -> Conflicts:
        if self.product == ICE and self.area_m2 is None:
            yield Conflict("area_m2", "is missing. Add the area of the ice that is open to the air.")
        elif self.product != ICE and self.area_m2 is not None:
            yield Conflict("area_m2", "is for ice only. Remove it: the surface of goods is calculated from their mass.")

    def rule_scale(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_explicit_unit(self, context, "scale", tuple(GRAMS_IN))


class TemperatureLimits(Section):
    """The limits for the temperature alarm and the temperature record of a chamber."""

    low_c: Annotated[Number, Field(ge=-80, le=60)] | None = Field(
        None, description="The lowest permitted air temperature."
    )
    high_c: Annotated[Number, Field(ge=-80, le=60)] | None = Field(
        None, description="The highest permitted air temperature."
    )
    delay: Seconds = Field(
        1800.0, description="How long the air temperature may be outside the limits, for example during a defrost."
    )
    deadband_k: Annotated[Number, Field(ge=0, le=20)] = Field(
        0.5, description="How far the temperature must return inside the limit before the alarm clears."
    )

    def rule_order(self, context: ValidationContext) -> Conflicts:
        yield from check_bounds(self, "low_c", "high_c", "deadband_k")


class Chamber(Section):
    """One cold room, with its probes, signals, equipment and control settings."""

    temperature: OneOrMore[Text] = Field(
        min_length=1, description="The points that measure the air temperature, each as device.point."
    )
    humidity: OneOrMore[Text] = Field(
        (), description="The points that measure the humidity. They are optional only in a chamber for batches."
    )
    core_temperature: OneOrMore[Text] = Field(
        (), description="The points of the core probes, which are pushed into the goods of a batch."
    )
    cooling: Annotated[fog.Cooling, one_of(*fog.Cooling)] | None = Field(
        None,
        description="The type of cooling: forced-air, finned-coil or panel. "
        "It sets the droplet limit for a pan, film or steam humidifier.",
    )
    mode: Annotated[Mode, one_of(*get_args(Mode))] = Field(
        "advise", description="The control mode: off, advise (only shows the setpoints) or auto (writes the setpoints)."
    )
    target_humidity_pct: Annotated[Number, Field(ge=30, le=100)] = Field(
        95.0, description="The target humidity. Below 0 °C, this is the humidity over ice."
    )
    temperature_limits: TemperatureLimits | None = Field(
        None, description="The limits for the chamber's temperature record and temperature alarm."
    )
    humidity_limits: HumidityLimits | None = Field(None, description="The limits for the chamber's humidity alarm.")
    alarms: AlarmRules = Field({}, description="Changes to the built-in alarms for this chamber, by kind.")
    air_speed_m_s: Annotated[Number, Field(ge=0, le=5)] = Field(0.3, description="The air speed over the goods.")
    defrost: Text | None = Field(None, description="The point that is not 0 during a defrost.")
    door: Text | None = Field(None, description="The point that is not 0 while the door is open.")
    fans: Text | None = Field(None, description="The point that is not 0 while the room's fans run.")
    local: Text | None = Field(None, description="The point that is not 0 while the PLC is in local control.")
    heartbeat: Text | None = Field(
        None, description="The point that Coldkeep counts up while the supervisor is in control."
    )
    compressor: Text | None = Field(None, description="The point that is not 0 while the room is being cooled.")
    coil_temperature: Text | None = Field(
        None, description="The point that measures the temperature of the cooler's coil."
    )
    product_temperature: Text | None = Field(
        None,
        description="The point that measures the temperature of the coldest goods. "
        "Coldkeep limits the humidity so that no dew forms there.",
    )
    probe_error_pct: Annotated[Number, Field(ge=0.1, le=10)] = Field(
        2.0, description="The tolerance of the humidity probes near saturation, in %RH."
    )
    drain_meter: Text | None = Field(
        None, description="The point of a counter of the evaporator's drain water, in L, kg or m3."
    )
    sealed: bool = Field(
        False, description="Whether the room is built to be airtight, like a controlled-atmosphere room."
    )
    wooden_bins_kg_t: Annotated[Number, Field(ge=0, le=1000)] = Field(
        0.0,
        description="The mass of wooden bins and pallets for each tonne of goods. "
        "The water balance allows for the water that the wood absorbs.",
    )
    lots: dict[Name, Lot] = Field(
        {}, description="The lots that Coldkeep books from this file, by name. You can also book lots by command."
    )
    humidifier: TypedHumidifier | None = Field(None, description="The chamber's humidifier, if it has one.")
    heater: Heater | None = Field(None, description="The chamber's reheater, which makes the cooler dry the air.")
    cooler: Cooler | None = Field(
        None, description="The chamber's air cooler. Coldkeep uses its data for the moisture balance."
    )
    sample: Sample | None = Field(
        None, description="An ice tray or a sample of goods, which is weighed to learn the bias of the probes."
    )

    _obstacles_to_auto: tuple[str, ...] = PrivateAttr(())

    @property
    def cop(self) -> float:
        """The cooler's coefficient of performance, or the default for a chamber without a `cooler`."""
        return self.cooler.cop if self.cooler else DEFAULT_COP

    @property
    def obstacles_to_auto(self) -> tuple[str, ...]:
        """The reasons why this chamber cannot be switched to auto. Each continues "In the plant file, ..."."""
        return self._obstacles_to_auto

    @property
    def fog_limit_um(self) -> float:
        """The droplet limit for a warm jet (pan, film or steam). The limit for a cold mist depends on the air."""
        assert self.humidifier is not None
        assert self.cooling is not None
        return self.humidifier.fog_limit_um or fog.DROPLET_LIMIT_UM[self.cooling]

    def points(self) -> list[str]:
        """The names of the points that the chamber's state and control depend on."""
        names = [self.defrost, self.door, self.fans, self.local, self.coil_temperature, self.product_temperature]
        names += [self.humidifier.point(key) for key in UNITS if key != "power"] if self.humidifier else []
        return list(dict.fromkeys([*self.temperature, *self.humidity, *filter(None, names), *self.outputs().values()]))

    def outputs(self) -> dict[str, str]:
        """The points that the supervisor may write, by key. The key of the heater's setpoint is "reheat"."""
        points_by_key = {key: self.humidifier.point(key) for key in SETPOINT_KEYS} if self.humidifier else {}
        points_by_key |= {"reheat": self.heater.setpoint if self.heater else None, "heartbeat": self.heartbeat}
        return {key: point for key, point in points_by_key.items() if point}

    def rule_probes(self, context: ValidationContext) -> Conflicts:
        units_by_key = {
            "temperature": point_checks.TEMPERATURE,
            "humidity": point_checks.HUMIDITY,
            "core_temperature": point_checks.TEMPERATURE,
        }
        for key, allowed_units in units_by_key.items():
            names = getattr(self, key, ())
            problems = [
                (position, f'"{name}" is listed twice. Remove one.')
                if name in names[:position]
                else (position, point_checks.point_error(context, name, allowed_units))
                for position, name in enumerate(names)
            ]
            yield from (Conflict((key, position), message) for position, message in problems if message)

    def rule_humidity(self, context: ValidationContext) -> Conflicts:
        """Only a chamber that has core probes, and no key that depends on humidity, may omit `humidity`."""
        raw = context.as_written(self)
        needs_humidity = not raw.get("core_temperature") or any(map(raw.get, _KEYS_THAT_NEED_HUMIDITY))
        if needs_humidity and not self.humidity:
            yield Conflict("humidity", "is missing. Add the points that measure the humidity.")

    def rule_refrigeration(self, context: ValidationContext) -> Conflicts:
        """Check the points of the chamber's signals, and of its coil and product temperatures."""
        units_by_key = dict.fromkeys(
            ["defrost", "door", "fans", "local", "heartbeat", "compressor"], point_checks.ANY_UNIT
        )
        units_by_key |= dict.fromkeys(["coil_temperature", "product_temperature"], point_checks.TEMPERATURE)
        yield from point_checks.check_points(self, context, units_by_key)

    def rule_drain_meter(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_water_meter(self, context, "drain_meter")

    def rule_cooling(self, context: ValidationContext) -> Conflicts:
        raw = context.as_written(self).get("humidifier")
        if raw and self.cooling is None and not (isinstance(raw, dict) and raw.get("type") in mist.DEFAULTS):
            yield Conflict("cooling", f"is missing. It sets the fog limit. Choose from: {', '.join(fog.Cooling)}.")

    def rule_balance(self, context: ValidationContext) -> Conflicts:
        """The moisture balance of a `cooler` needs the coil temperature."""
        if self.cooler and not self.coil_temperature:
            yield Conflict("cooler", 'needs "coil_temperature" too.')

    def rule_humidities(self, context: ValidationContext) -> Conflicts:
        if self.heater and (self.heater.max_humidity_pct or 100.0) < self.target_humidity_pct:
            message = (
                f"is below the target of {self.target_humidity_pct:g}, so the reheater and the humidifier would work "
                "against each other. Raise it to the target or above."
            )
            yield Conflict(("heater", "max_humidity_pct"), message)

    def rule_heartbeat(self, context: ValidationContext) -> Conflicts:
        write = point_checks.write_of(context, self.heartbeat)
        if write and (write.max - write.min < 1 or write.model_fields_set - {"min", "max"}):
            message = 'needs a "write" with only "min" and "max", such as 0 and 30000, or 0 and 1 for a bit.'
            yield Conflict("heartbeat", f'"{self.heartbeat}" {message}')

    def rule_mist_may_freeze(self, context: ValidationContext) -> Conflicts:
        high_c = self.temperature_limits.high_c if self.temperature_limits else None
        is_freezer = high_c is not None and high_c < mist.COLDEST_ROOM_C
        if is_freezer and isinstance(self.humidifier, FogHumidifier) and not self.humidifier.below_freezing:
            message = (
                "will not run in a room as cold as this. "
                'If the humidifier is made for such rooms, give it "below_freezing: true".'
            )
            yield Conflict("humidifier", message, only_warn=True)

    def check_fail_safe(self, context: ValidationContext) -> Conflicts:
        """Warn about a humidifier or heater that nothing would stop after a crash."""
        if self.mode != "auto" or self.heartbeat:
            return

        def is_refreshed(name: str | None) -> bool:
            return bool(getattr(point_checks.write_of(context, name), "refresh", None))

        message_start = 'would keep running if Coldkeep or its computer crashed. Give the chamber a "heartbeat", or '
        humidifier = self.humidifier
        is_limited = humidifier is None or humidifier.bus_timeout or humidifier.point("humidity_setpoint")
        if humidifier and not is_limited and not any(is_refreshed(humidifier.point(key)) for key in SETPOINT_KEYS):
            remedy = (
                'give the humidifier a "bus_timeout" or "humidity_setpoint", or wire a humidistat in series as a limit.'
            )
            yield Conflict("humidifier", message_start + remedy, only_warn=True)
        if self.heater and not is_refreshed(self.heater.setpoint):
            yield Conflict("heater", f"{message_start}wire a thermostat in series as a limit.", only_warn=True)

    def rule_releases_do_not_fight(self, context: ValidationContext) -> Conflicts:
        """The release values must not start both the humidifier and the heater."""
        names = (self.humidifier.switch, self.heater.setpoint) if self.humidifier and self.heater else (None,)
        if all(
            getattr(point_checks.write_of(context, name), "release", None) not in (None, "keep", 0) for name in names
        ):
            yield Conflict(
                "heater",
                'must never run with the humidifier, but the "release" values start both. Set one of them to 0.',
            )

    def rule_auto_can_write(self, context: ValidationContext) -> Conflicts:
        """Check what auto needs. In auto, a problem is an error. In other modes, it goes to `obstacles_to_auto`."""
        if self.mode == "auto":
            yield from self._conflicts_with_auto(context)
        else:
            self._obstacles_to_auto = tuple(
                each.message if each.message.startswith("auto") else f"the {each.key} {each.message}"
                for each in self._conflicts_with_auto(context)
            )

    def _conflicts_with_auto(self, context: ValidationContext) -> Conflicts:
        raw = context.as_written(self)
        for keys, name in named_outputs(context, raw.location.keys):
            if getattr(point_checks.point_of(context, name), "write", True) is None:
                yield Conflict(keys, f'auto cannot write "{name}". Give that point "write: {{min: ..., max: ...}}".')
        humidifier, heater = (context.sections.get((*raw.location.keys, key)) for key in ("humidifier", "heater"))
        if not raw.get("humidifier") and not raw.get("heater"):
            yield Conflict("mode", 'auto needs a "humidifier" or a "heater".')
        if humidifier and not any(getattr(humidifier, key) for key in humidifier.needed_in_auto):
            needed = (" or " if isinstance(humidifier, FogHumidifier) else " and ").join(
                f'"{key}"' for key in humidifier.needed_in_auto
            )
            yield Conflict("mode", f'auto needs a "humidifier" with {needed}.')
        elif humidifier and heater and humidifier.enable is None and not humidifier.can_stop:
            yield Conflict("heater", 'must never run with the humidifier, so the humidifier needs "enable".')
        if heater and not heater.setpoint:
            yield Conflict("mode", 'auto needs a "heater" with "setpoint".')
