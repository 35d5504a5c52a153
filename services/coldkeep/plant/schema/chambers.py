"""Chambers, with their lots and equipment."""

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
_NEED_HUMIDITY = ("humidifier", "heater", "cooler", "sample", "humidity_limits")


def named_outputs(review: ValidationContext, chamber: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """The keys and the point of each output, also in a chamber that has mistakes."""
    for keys in (*(("humidifier", key) for key in SETPOINT_KEYS), ("heater", "setpoint"), ("heartbeat",)):
        if name := getattr(review.sections.get((*chamber, *keys[:-1])), keys[-1], None):
            yield keys, name


class Lot(Section):
    product: Annotated[str, one_of_goods("products", "product")] = Field(description="Such as beef-frozen or apple.")
    mass_kg: Annotated[Number, Field(ge=0.001, le=1e9)] = Field(description="The mass when it came in.")
    packaging: Annotated[str, one_of_goods("packaging", "packaging")] | None = Field(
        None, description="Such as carton."
    )
    price_per_kg: Annotated[Number, Field(ge=0, le=1e9)] | None = Field(
        None, description="In the site's currency. It turns the loss into money."
    )
    airflow_m3_h_t: Annotated[Number, Field(ge=1, le=10_000)] | None = Field(
        None, description="For a ventilated pile: the air blown through each tonne."
    )
    planned_exit: Day | None = Field(None, description="The day that the forecast is made for.")


class Heater(Section):
    power_kw: Annotated[Positive, Field(le=10_000)] = Field(description="Its heat at 100 %.")
    setpoint: Text | None = Field(None, description="The point of its output, in %.")
    stop_above_c: Annotated[Number, Field(ge=-60, le=40)] = Field(
        description="It is held off while the room is warmer than this, as when the cooler has failed."
    )
    max_humidity_pct: Annotated[Number, Field(ge=30, le=100)] | None = Field(
        None, description="It dries the air only down to this. Without it, down to the chamber's target."
    )
    gain_kw_per_pct: Annotated[Positive, Field(le=1000)] = Field(
        0.5, description="Heat asked for each percent of humidity above the target."
    )
    reset_time: Duration = Field(900.0, description="The integral time of its loop.")

    def rule_setpoint(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(self, review, {"setpoint": point_checks.PERCENT})
        yield from point_checks.check_percentage(review, "setpoint", self.setpoint, is_off_at_0=True)


class Cooler(Section):
    airflow_m3_h: Annotated[Number, Field(ge=10, le=1e7)] = Field(description="The air that passes it.")
    contact_factor: Annotated[Number, Field(ge=0.05, le=1)] = Field(
        0.6, description="(air in - air out) / (air in - coil), from its data sheet or three thermometers."
    )
    cop: Annotated[Number, Field(ge=0.3, le=20)] = Field(DEFAULT_COP, description="Heat removed for each kWh.")


class Sample(Section):
    product: Annotated[str, one_of_goods("products", "product", ICE)] = Field(
        description="ice, for an ice plate; or a product."
    )
    area_m2: Annotated[Number, Field(ge=0.01, le=10)] | None = Field(None, description="The ice's open surface.")
    resolution_g: Annotated[Number, Field(ge=0.001, le=1000)] = Field(1.0, description="The scale's smallest step.")
    scale: Text | None = Field(None, description="The point of a scale that it lies on, in g or kg.")
    lot: Name | None = Field(
        None, description="The lot that goods were taken from; by default the oldest of their kind."
    )

    def rule_area(self, review: ValidationContext) -> Conflicts:
        if self.product == ICE and self.area_m2 is None:
            yield Conflict("area_m2", "is missing: the ice's open surface.")
        elif self.product != ICE and self.area_m2 is not None:
            yield Conflict("area_m2", "is for ice. The surface of goods follows from their mass.")

    def rule_scale(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_explicit_unit(self, review, "scale", tuple(GRAMS_IN))


class TemperatureLimits(Section):
    low_c: Annotated[Number, Field(ge=-80, le=60)] | None = Field(None, description="The coldest that the air may be.")
    high_c: Annotated[Number, Field(ge=-80, le=60)] | None = Field(None, description="The warmest.")
    delay: Seconds = Field(1800.0, description="How long the air may be beyond them, as in a defrost.")
    deadband_k: Annotated[Number, Field(ge=0, le=20)] = Field(
        0.5, description="How far back it must come to end the alarm."
    )

    def rule_order(self, review: ValidationContext) -> Conflicts:
        yield from check_bounds(self, "low_c", "high_c", "deadband_k")


class Chamber(Section):
    temperature: OneOrMore[Text] = Field(min_length=1, description="Its air temperature points: device.point.")
    humidity: OneOrMore[Text] = Field((), description="Its humidity points. Only a room for batches can do without.")
    core_temperature: OneOrMore[Text] = Field((), description="The points of the probes that are pushed into a batch.")
    cooling: Annotated[fog.Cooling, one_of(*fog.Cooling)] | None = Field(
        None, description="forced-air, finned-coil or panel. It sets the droplet limit of a pan, film or steam."
    )
    mode: Annotated[Mode, one_of(*get_args(Mode))] = Field(
        "advise", description="off; advise, which only shows setpoints; or auto, which writes them."
    )
    target_humidity_pct: Annotated[Number, Field(ge=30, le=100)] = Field(95.0, description="Over ice below 0 °C.")
    temperature_limits: TemperatureLimits | None = Field(None, description="For its temperature record and alarm.")
    humidity_limits: HumidityLimits | None = Field(None, description="For its humidity alarm.")
    alarms: AlarmRules = Field({}, description="Changes to its alarms, by kind.")
    air_speed_m_s: Annotated[Number, Field(ge=0, le=5)] = Field(0.3, description="The air speed over the goods.")
    defrost: Text | None = Field(None, description="The point that is not 0 during a defrost.")
    door: Text | None = Field(None, description="The point that is not 0 while the door is open.")
    fans: Text | None = Field(None, description="The point that is not 0 while the room's fans run.")
    local: Text | None = Field(None, description="The point that is not 0 while the PLC is in local control.")
    heartbeat: Text | None = Field(None, description="The point that is counted up while the supervisor acts.")
    compressor: Text | None = Field(None, description="The point that is not 0 while the room is being cooled.")
    coil_temperature: Text | None = Field(None, description="The point of the cooler's coil.")
    product_temperature: Text | None = Field(None, description="The point of the coldest goods. No dew may form there.")
    probe_error_pct: Annotated[Number, Field(ge=0.1, le=10)] = Field(
        2.0, description="How far its humidity probes may be off near saturation."
    )
    lots: dict[Name, Lot] = Field({}, description="Goods that are booked from this file, and not by command.")
    humidifier: TypedHumidifier | None = Field(None, description="Its humidifier, if it has one.")
    heater: Heater | None = Field(None, description="A reheater, which makes the cooler dry the air.")
    cooler: Cooler | None = Field(None, description="Its air cooler, for the moisture balance.")
    sample: Sample | None = Field(None, description="An ice plate or some goods, weighed to learn the probes' bias.")

    _obstacles_to_auto: tuple[str, ...] = PrivateAttr(())

    @property
    def obstacles_to_auto(self) -> tuple[str, ...]:
        return self._obstacles_to_auto

    @property
    def fog_limit_um(self) -> float:
        """Of a warm jet. That of a cold mist changes with the air."""
        assert self.humidifier is not None
        assert self.cooling is not None
        return self.humidifier.fog_limit_um or fog.DROPLET_LIMIT_UM[self.cooling]

    def points(self) -> list[str]:
        """All that its state and its control depend on."""
        found = [self.defrost, self.door, self.fans, self.local, self.coil_temperature, self.product_temperature]
        found += [self.humidifier.point(key) for key in UNITS if key != "power"] if self.humidifier else []
        return list(dict.fromkeys([*self.temperature, *self.humidity, *filter(None, found), *self.outputs().values()]))

    def outputs(self) -> dict[str, str]:
        """Every point that the supervisor may write, by its key. The heater's is "reheat"."""
        found = {key: self.humidifier.point(key) for key in SETPOINT_KEYS} if self.humidifier else {}
        found |= {"reheat": self.heater.setpoint if self.heater else None, "heartbeat": self.heartbeat}
        return {key: point for key, point in found.items() if point}

    def rule_probes(self, review: ValidationContext) -> Conflicts:
        kinds = {
            "temperature": point_checks.TEMPERATURE,
            "humidity": point_checks.HUMIDITY,
            "core_temperature": point_checks.TEMPERATURE,
        }
        for key, allowed_units in kinds.items():
            names = getattr(self, key, ())
            problems = [
                (position, f'"{name}" is listed twice.')
                if name in names[:position]
                else (position, point_checks.point_error(review, name, allowed_units))
                for position, name in enumerate(names)
            ]
            yield from (Conflict((key, position), message) for position, message in problems if message)

    def rule_humidity(self, review: ValidationContext) -> Conflicts:
        given = review.entries_of(self)
        needs_it = not given.get("core_temperature") or any(map(given.get, _NEED_HUMIDITY))
        if needs_it and not self.humidity:
            yield Conflict("humidity", "is missing: Its humidity points.")

    def rule_refrigeration(self, review: ValidationContext) -> Conflicts:
        wanted = dict.fromkeys(["defrost", "door", "fans", "local", "heartbeat", "compressor"], point_checks.ANY_UNIT)
        wanted |= dict.fromkeys(["coil_temperature", "product_temperature"], point_checks.TEMPERATURE)
        yield from point_checks.check_points(self, review, wanted)

    def rule_cooling(self, review: ValidationContext) -> Conflicts:
        given = review.entries_of(self).get("humidifier")
        if given and self.cooling is None and not (isinstance(given, dict) and given.get("type") in mist.DEFAULTS):
            yield Conflict("cooling", f"is missing, and sets the fog limit. Choose from: {', '.join(fog.Cooling)}.")

    def rule_balance(self, review: ValidationContext) -> Conflicts:
        if self.cooler and not self.coil_temperature:
            yield Conflict("cooler", 'needs "coil_temperature" too.')

    def rule_humidities(self, review: ValidationContext) -> Conflicts:
        if self.heater and (self.heater.max_humidity_pct or 100.0) < self.target_humidity_pct:
            message = f"is below the target of {self.target_humidity_pct:g}, so heater and humidifier would fight."
            yield Conflict(("heater", "max_humidity_pct"), message)

    def rule_heartbeat(self, review: ValidationContext) -> Conflicts:
        write = point_checks.write_of(review, self.heartbeat)
        if write and (write.max - write.min < 1 or write.model_fields_set - {"min", "max"}):
            message = 'needs a "write" of only "min" and "max", such as 0 and 30000, or 0 and 1 for a bit.'
            yield Conflict("heartbeat", f'"{self.heartbeat}" {message}')

    def rule_mist_may_freeze(self, review: ValidationContext) -> Conflicts:
        high_c = self.temperature_limits.high_c if self.temperature_limits else None
        is_freezer = high_c is not None and high_c < mist.COLDEST_ROOM_C
        if is_freezer and isinstance(self.humidifier, FogHumidifier) and not self.humidifier.below_freezing:
            message = 'will not run in a room as cold as this. If it is made for that, give it "below_freezing: true".'
            yield Conflict("humidifier", message, only_warn=True)

    def check_fail_safe(self, review: ValidationContext) -> Conflicts:
        """What nothing would stop after a crash."""
        if self.mode != "auto" or self.heartbeat:
            return

        def is_refreshed(name: str | None) -> bool:
            return bool(getattr(point_checks.write_of(review, name), "refresh", None))

        words = 'would go on running if Coldkeep or its computer crashed. Give the chamber a "heartbeat", or '
        unit = self.humidifier
        is_limited = unit is None or unit.bus_timeout or unit.point("humidity_setpoint")
        if unit and not is_limited and not any(is_refreshed(unit.point(key)) for key in SETPOINT_KEYS):
            remedy = 'the unit a "bus_timeout" or "humidity_setpoint", or wire a humidistat in series as a limit.'
            yield Conflict("humidifier", words + remedy, only_warn=True)
        if self.heater and not is_refreshed(self.heater.setpoint):
            yield Conflict("heater", f"{words}wire a thermostat in series as a limit.", only_warn=True)

    def rule_releases_do_not_fight(self, review: ValidationContext) -> Conflicts:
        names = (self.humidifier.switch, self.heater.setpoint) if self.humidifier and self.heater else (None,)
        if all(
            getattr(point_checks.write_of(review, name), "release", None) not in (None, "keep", 0) for name in names
        ):
            yield Conflict("heater", 'must never run with the humidifier, and their "release" values start both.')

    def rule_auto_can_write(self, review: ValidationContext) -> Conflicts:
        if self.mode == "auto":
            yield from self._conflicts_with_auto(review)
        else:
            self._obstacles_to_auto = tuple(
                each.message if each.message.startswith("auto") else f"the {each.key} {each.message}"
                for each in self._conflicts_with_auto(review)
            )

    def _conflicts_with_auto(self, review: ValidationContext) -> Conflicts:
        given = review.entries_of(self)
        for keys, name in named_outputs(review, given.place.keys):
            if getattr(point_checks.point_of(review, name), "write", True) is None:
                yield Conflict(keys, f'auto cannot write "{name}". Give that point "write: {{min: ..., max: ...}}".')
        humidifier, heater = (review.sections.get((*given.place.keys, key)) for key in ("humidifier", "heater"))
        if not given.get("humidifier") and not given.get("heater"):
            yield Conflict("mode", 'auto needs a "humidifier" or a "heater".')
        if humidifier and not any(getattr(humidifier, key) for key in humidifier.needed_in_auto):
            needed = (" or " if isinstance(humidifier, FogHumidifier) else " and ").join(
                f'"{key}"' for key in humidifier.needed_in_auto
            )
            yield Conflict("mode", f'auto needs a "humidifier" with {needed}.')
        elif humidifier and heater and humidifier.enable is None and not humidifier.can_stop:
            yield Conflict("heater", 'must never run with the humidifier, so that needs "enable".')
        if heater and not heater.setpoint:
            yield Conflict("mode", 'auto needs a "heater" with "setpoint".')
