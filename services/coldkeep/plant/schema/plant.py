"""The top level of the plant file, and its `site` and `schedule` sections."""

import zoneinfo
from functools import cached_property
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA
from coldkeep.plant.diagnostics import closest, suggestion
from coldkeep.plant.document import LocatedDict
from coldkeep.plant.products import Catalogue, builtin_catalogue
from coldkeep.plant.scan import Layout
from coldkeep.plant.schema import point_checks
from coldkeep.plant.schema.alarms import AlarmRules, Limit
from coldkeep.plant.schema.chambers import Chamber, named_outputs
from coldkeep.plant.schema.equipment import RecoveryExchanger, RefrigerationUnit
from coldkeep.plant.schema.goods import OwnPackaging, OwnProduct, canonical_name
from coldkeep.plant.schema.history import History
from coldkeep.plant.schema.modbus import ModbusSerialDevice, ModbusTcpDevice
from coldkeep.plant.schema.northbound import Northbound
from coldkeep.plant.schema.notifications import Notifications
from coldkeep.plant.schema.opcua import OpcUaDevice
from coldkeep.plant.schema.points import Point, Write
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Duration, Name, Number, Seconds, Text, reject_if, scalar

AnyDevice: TypeAlias = ModbusTcpDevice | ModbusSerialDevice | OpcUaDevice
DEVICE_OF_PROTOCOL: dict[str, type[AnyDevice]] = {
    "modbus-tcp": ModbusTcpDevice,
    "modbus-rtu": ModbusSerialDevice,
    "modbus-rtu-over-tcp": ModbusTcpDevice,
    "opcua": OpcUaDevice,
}


def _validate_device(raw: Any, info: ValidationInfo) -> AnyDevice:
    """Validate a device with the model that its `protocol` selects."""
    if not isinstance(raw, LocatedDict) or info.context is None:
        raise ValueError('must be "key: value" lines, starting with "protocol".')
    protocol = str(raw.get("protocol") or "").casefold()
    if protocol not in DEVICE_OF_PROTOCOL:
        problem = f'"{raw["protocol"]}" is not known.' if protocol else "is missing."
        info.context.diagnostics.add_error(
            raw.location_of("protocol"), f"{problem} {suggestion(protocol, DEVICE_OF_PROTOCOL)}"
        )
        # Continue with the most likely protocol, so that the device's other errors are also found.
        protocol_from_keys = "opcua" if "url" in raw else "modbus-tcp" if "host" in raw else None
        protocol = protocol_from_keys or closest(protocol, DEVICE_OF_PROTOCOL) or "modbus-rtu"
    raw["protocol"] = protocol
    return DEVICE_OF_PROTOCOL[protocol].model_validate(raw, context=info.context)


def _timezone(value: Any) -> str:
    text = scalar(value)
    try:
        zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        zones = sorted(zoneinfo.available_timezones())
        match = next((zone for zone in zones if zone.casefold().endswith(f"/{text.casefold()}")), None)
        match = match or closest(text, zones)
        remedy = f'Did you mean "{match}"?' if match else "Write it like Europe/Kyiv."
        raise ValueError(f'"{text}" is not a time zone. {remedy}') from None
    return text


class Site(Section):
    """The `site` section: the general settings of the site."""

    name: Name = Field(
        "Cold store", description="The name of the site. It appears on every page, and is the site's tag in InfluxDB."
    )
    timezone: Annotated[str, BeforeValidator(_timezone)] = Field(
        "UTC", description="The time zone for displayed times, such as Europe/Kyiv."
    )
    currency: Name = Field("EUR", description="The currency of the prices.")
    energy_price_per_kwh: Annotated[Number, Field(ge=0, le=1e9)] | None = Field(
        None,
        description="The price of energy. "
        "If the lots also have prices, Coldkeep does not let a humidifier cost more than it saves.",
    )
    pressure_kpa: Annotated[Number, Field(ge=50, le=110)] = Field(
        STANDARD_PRESSURE_PA / 1e3, description="The mean air pressure at the site's altitude."
    )
    outdoor_temperature: Text | None = Field(
        None,
        description="The point that measures the outdoor air temperature. "
        "Trials and savings use it to allow for the weather.",
    )

    @property
    def pressure_pa(self) -> float:
        return 1e3 * self.pressure_kpa

    @property
    def zone(self) -> zoneinfo.ZoneInfo:
        return zoneinfo.ZoneInfo(self.timezone)


class Schedule(Section):
    """The `schedule` section: the timing of estimation and control."""

    estimate: Duration = Field(
        2.0, description="The interval of the estimation cycle, which updates the weight loss and checks the fog."
    )
    control: Duration = Field(
        10.0, description="The interval of the control cycle, in which the supervisor decides and writes its heartbeat."
    )
    safe_after: Seconds = Field(
        60.0, description="How long an input may be bad before Coldkeep writes the safe values."
    )


class Plant(Section):
    """The whole plant file, validated."""

    site: Site = Field(default_factory=Site, description="The site's name, time zone, prices and air pressure.")
    devices: dict[
        Annotated[Name, reject_if(lambda name: "." in name, "a device name cannot contain a dot. Rename the device.")],
        Annotated[AnyDevice, PlainValidator(_validate_device)],
    ] = Field(min_length=1, description="The probes, PLCs and meters, by name.")
    chambers: dict[Name, Chamber] = Field({}, description="The cold rooms, by name.")
    refrigeration: dict[Name, RefrigerationUnit] = Field({}, description="The refrigeration units to monitor, by name.")
    exchangers: dict[Name, RecoveryExchanger] = Field(
        {}, description="The heat exchangers that recover heat from ventilation air, by name."
    )
    products: dict[Name, OwnProduct] = Field(
        {}, description="Your own products, and your changes to the built-in products."
    )
    packaging: dict[Name, OwnPackaging] = Field({}, description="Your own types of packaging, by name.")
    alarms: AlarmRules = Field({}, description="Changes to the built-in alarms, by kind.")
    limits: dict[Name, Limit] = Field({}, description="Your own alarms on any point, by name.")
    notifications: Notifications = Field(
        default_factory=Notifications, description="The channels and routes for alarm notifications."
    )
    schedule: Schedule = Field(default_factory=Schedule, description="The timing of estimation and control.")
    history: History = Field(
        default_factory=History, description="The settings for storing the history and forwarding it to InfluxDB."
    )
    northbound: Northbound = Field(
        default_factory=Northbound, description="The servers from which PLCs and SCADA systems read Coldkeep's results."
    )

    @cached_property
    def catalogue(self) -> Catalogue:
        """The built-in products and packaging, with the site's own additions and changes."""
        own_products = {canonical_name(name, "products"): each.product(name) for name, each in self.products.items()}
        own_packaging = {canonical_name(name, "packaging"): each.packaging for name, each in self.packaging.items()}
        return Catalogue(
            {**builtin_catalogue().products, **own_products}, {**builtin_catalogue().packaging, **own_packaging}
        )

    def find_point(self, name: str) -> Point | None:
        """The point with the name `device.point`, or None."""
        device, _, point = name.partition(".")
        return self.devices[device].points.get(point) if device in self.devices else None

    def write_of(self, name: str | None) -> Write | None:
        """The write settings of a point. None if the point does not exist or is not writable."""
        return point.write if name and (point := self.find_point(name)) else None

    def is_readable(self, name: str) -> bool:
        """False only for a point that exists and has `readable: false`."""
        return (point := self.find_point(name)) is None or point.readable

    def outdoor_temperature_of(self, chamber: str) -> str | None:
        """The point that shows the weather for a chamber: the site's own key, or else an equipment thermometer."""
        points = [self.site.outdoor_temperature, *(each.outdoor_temperature for each in self.exchangers.values())]
        points += [unit.ambient for unit in self.refrigeration.values() if chamber in unit.chambers]
        return next(filter(None, points), None)

    def layouts(self) -> list[Layout]:
        return [layout for name, device in self.devices.items() for layout in device.layouts(name)]

    def rule_lots_are_unique(self, context: ValidationContext) -> Conflicts:
        chamber_of_lot: dict[str, str] = {}
        for chamber in context.children("chambers"):
            for lot in context.children("chambers", chamber, "lots"):
                if chamber_of_lot.setdefault(lot, chamber) != chamber:
                    message = f'is also a lot in "{chamber_of_lot[lot]}". Each lot needs a name of its own.'
                    yield Conflict(("chambers", chamber, "lots", lot), message)

    def rule_outdoor_temperature(self, context: ValidationContext) -> Conflicts:
        """This is checked here, because the `site` section is validated before the devices."""
        name = getattr(context.sections.get(("site",)), "outdoor_temperature", None)
        if name and (message := point_checks.point_error(context, name, point_checks.TEMPERATURE)):
            yield Conflict(("site", "outdoor_temperature"), message)

    def rule_water_meters(self, context: ValidationContext) -> Conflicts:
        """A meter that counts for two rooms, or for both sides of one balance, would give a wrong weight loss."""
        owners: dict[str, str] = {}
        for chamber in context.children("chambers"):
            for keys in (("chambers", chamber, "drain_meter"), ("chambers", chamber, "humidifier", "water_meter")):
                name, owner = getattr(context.sections.get(keys[:-1]), keys[-1], None), f'the {keys[-1]} of "{chamber}"'
                if name and owners.setdefault(name, owner) != owner:
                    yield Conflict(keys, f'"{name}" is already {owners[name]}. Each key needs a meter of its own.')

    def rule_setpoints(self, context: ValidationContext) -> Conflicts:
        """Each output point may be used by only one key of one chamber."""
        owners: dict[str, str] = {}
        for chamber in context.children("chambers"):
            for keys, name in named_outputs(context, ("chambers", chamber)):
                key_path, owner = ("chambers", chamber, *keys), f'the {keys[-1]} of "{chamber}"'
                if owners.setdefault(name, owner) != owner:
                    yield Conflict(key_path, f'"{name}" is already {owners[name]}. Give each output its own point.')

    def rule_refreshes_can_be_met(self, context: ValidationContext) -> Conflicts:
        """A `refresh` or `bus_timeout` must last at least two control cycles."""
        for keys, section in context.sections.items():
            for key in ("refresh", "bus_timeout"):
                if (seconds := getattr(section, key, None)) and seconds < 2 * self.schedule.control:
                    message = f"must be at least twice schedule.control, which is {self.schedule.control:g}s."
                    yield Conflict((*keys, key), message)

    def rule_what_stops_equipment(self, context: ValidationContext) -> Conflicts:
        """Warn about equipment that would keep running after a crash.

        Rules run in alphabetical order, so this rule is the last. It runs only if the file has no errors.
        """
        for name, chamber in self.chambers.items() if not context.diagnostics.errors else ():
            for conflict in chamber.check_fail_safe(context):
                yield conflict._replace(key=("chambers", name, str(conflict.key)))
