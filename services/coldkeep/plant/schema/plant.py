"""The whole plant file."""

import zoneinfo
from functools import cached_property
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from coldkeep.physics.moist_air import STANDARD_PRESSURE_PA
from coldkeep.plant.diagnostics import closest, suggestion
from coldkeep.plant.document import LocatedDict
from coldkeep.plant.products import Catalogue, builtin_catalogue
from coldkeep.plant.scan import Layout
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
from coldkeep.plant.schema.values import Duration, Name, Number, Seconds, reject_if, scalar

AnyDevice: TypeAlias = ModbusTcpDevice | ModbusSerialDevice | OpcUaDevice
DEVICE_OF_PROTOCOL: dict[str, type[AnyDevice]] = {
    "modbus-tcp": ModbusTcpDevice,
    "modbus-rtu": ModbusSerialDevice,
    "modbus-rtu-over-tcp": ModbusTcpDevice,
    "opcua": OpcUaDevice,
}


def _device(given: Any, info: ValidationInfo) -> AnyDevice:
    if not isinstance(given, LocatedDict) or info.context is None:
        raise ValueError('must be "key: value" lines, starting with "protocol".')
    written = str(given.get("protocol") or "").casefold()
    if written not in DEVICE_OF_PROTOCOL:
        problem = f'"{given["protocol"]}" is not known.' if written else "is missing."
        info.context.diagnostics.add_error(
            given.place_of("protocol"), f"{problem} {suggestion(written, DEVICE_OF_PROTOCOL)}"
        )
        # Go on as the likeliest kind, so that the device's other mistakes are found too.
        by_keys = "opcua" if "url" in given else "modbus-tcp" if "host" in given else None
        written = by_keys or closest(written, DEVICE_OF_PROTOCOL) or "modbus-rtu"
    given["protocol"] = written
    return DEVICE_OF_PROTOCOL[written].model_validate(given, context=info.context)


def _timezone(value: Any) -> str:
    text = scalar(value)
    try:
        zoneinfo.ZoneInfo(text)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        known = sorted(zoneinfo.available_timezones())
        close = next((zone for zone in known if zone.casefold().endswith(f"/{text.casefold()}")), None)
        close = close or closest(text, known)
        remedy = f'Did you mean "{close}"?' if close else "Write it like Europe/Kyiv."
        raise ValueError(f'"{text}" is not a time zone. {remedy}') from None
    return text


class Site(Section):
    name: Name = Field("Cold store", description="Shown on every page, and its tag in InfluxDB.")
    timezone: Annotated[str, BeforeValidator(_timezone)] = Field("UTC", description="For times on pages.")
    currency: Name = Field("EUR", description="Of the lots' prices.")
    energy_price_per_kwh: Annotated[Number, Field(ge=0, le=1e9)] | None = Field(
        None, description="With the lots' prices, it keeps a humidifier from costing more than it saves."
    )
    pressure_kpa: Annotated[Number, Field(ge=50, le=110)] = Field(
        STANDARD_PRESSURE_PA / 1e3, description="The mean air pressure at the site's altitude."
    )

    @property
    def pressure_pa(self) -> float:
        return 1e3 * self.pressure_kpa

    @property
    def zone(self) -> zoneinfo.ZoneInfo:
        return zoneinfo.ZoneInfo(self.timezone)


class Schedule(Section):
    estimate: Duration = Field(2.0, description="How often losses are booked and the fog is checked.")
    control: Duration = Field(10.0, description="How often the supervisor decides, and writes its heartbeat.")
    safe_after: Seconds = Field(60.0, description="How long an input may be bad before safe values are written.")


class Plant(Section):
    site: Site = Field(default_factory=Site, description="The site's name, time zone, prices and air pressure.")
    devices: dict[
        Annotated[Name, reject_if(lambda name: "." in name, "a device's name cannot hold a dot.")],
        Annotated[AnyDevice, PlainValidator(_device)],
    ] = Field(min_length=1, description="The probes, PLCs and meters, by name.")
    chambers: dict[Name, Chamber] = Field({}, description="The cold rooms, by name.")
    refrigeration: dict[Name, RefrigerationUnit] = Field({}, description="The compressors to watch, by name.")
    exchangers: dict[Name, RecoveryExchanger] = Field({}, description="Those that recover ventilation heat, by name.")
    products: dict[Name, OwnProduct] = Field({}, description="Your own products, and your changes to shipped ones.")
    packaging: dict[Name, OwnPackaging] = Field({}, description="Your own packaging.")
    alarms: AlarmRules = Field({}, description="Changes to the built-in alarms, by kind.")
    limits: dict[Name, Limit] = Field({}, description="Your own alarms on any point, by name.")
    notifications: Notifications = Field(default_factory=Notifications, description="Who is told of alarms, and how.")
    schedule: Schedule = Field(default_factory=Schedule, description="How often the jobs run.")
    history: History = Field(default_factory=History, description="Where history goes.")
    northbound: Northbound = Field(default_factory=Northbound, description="Servers for PLCs and SCADA.")

    @cached_property
    def catalogue(self) -> Catalogue:
        own = {canonical_name(name, "products"): each.product(name) for name, each in self.products.items()}
        packs = {canonical_name(name, "packaging"): each.packaging for name, each in self.packaging.items()}
        return Catalogue({**builtin_catalogue().products, **own}, {**builtin_catalogue().packaging, **packs})

    def find_point(self, name: str) -> Point | None:
        device, _, point = name.partition(".")
        return self.devices[device].points.get(point) if device in self.devices else None

    def write_of(self, name: str | None) -> Write | None:
        """None with no such point, or one that cannot be written."""
        return point.write if name and (point := self.find_point(name)) else None

    def is_readable(self, name: str) -> bool:
        return (point := self.find_point(name)) is None or point.readable

    def layouts(self) -> list[Layout]:
        return [layout for name, device in self.devices.items() for layout in device.layouts(name)]

    def rule_lots_are_unique(self, review: ValidationContext) -> Conflicts:
        homes: dict[str, str] = {}
        for chamber in review.children("chambers"):
            for lot in review.children("chambers", chamber, "lots"):
                if homes.setdefault(lot, chamber) != chamber:
                    message = f'is also a lot in "{homes[lot]}". Each lot needs a name of its own.'
                    yield Conflict(("chambers", chamber, "lots", lot), message)

    def rule_setpoints(self, review: ValidationContext) -> Conflicts:
        owners: dict[str, str] = {}
        for chamber in review.children("chambers"):
            for keys, name in named_outputs(review, ("chambers", chamber)):
                place, owner = ("chambers", chamber, *keys), f'the {keys[-1]} of "{chamber}"'
                if owners.setdefault(name, owner) != owner:
                    yield Conflict(place, f'"{name}" is already {owners[name]}. A setpoint has one owner.')

    def rule_refreshes_can_be_met(self, review: ValidationContext) -> Conflicts:
        for keys, section in review.sections.items():
            for key in ("refresh", "bus_timeout"):
                if (seconds := getattr(section, key, None)) and seconds < 2 * self.schedule.control:
                    message = f"must be at least twice schedule.control, which is {self.schedule.control:g}s."
                    yield Conflict((*keys, key), message)

    def rule_what_stops_equipment(self, review: ValidationContext) -> Conflicts:
        """Rules run by name, so this one is last. It is left until the file is otherwise right."""
        for name, chamber in self.chambers.items() if not review.diagnostics.errors else ():
            for each in chamber.check_fail_safe(review):
                yield each._replace(key=("chambers", name, str(each.key)))
