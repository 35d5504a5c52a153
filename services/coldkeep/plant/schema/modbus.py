"""The plant-file keys of Modbus devices and their points."""

import struct
from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import Field, PlainValidator

from coldkeep.plant.schema.points import Device, Point, Write
from coldkeep.plant.schema.section import Conflict, Conflicts, ValidationContext
from coldkeep.plant.schema.values import Integer, Name, Seconds, Text, one_of, reject_if, scalar

Table: TypeAlias = Literal["coil", "discrete", "input", "holding"]
DataType: TypeAlias = Literal["bool", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
Order: TypeAlias = Literal["ABCD", "CDAB", "BADC", "DCBA"]

BIT_TABLES = ("coil", "discrete")
TABLE_OF_PREFIX: dict[str, Table] = {"0": "coil", "1": "discrete", "3": "input", "4": "holding"}
STRUCT_CODE: dict[DataType, str] = dict(zip(get_args(DataType), "HhHiIqQfd", strict=True))


def register_location(number: str) -> tuple[Table, int] | None:
    """The table and zero-based address for a register number from a manual, such as 40001. None if it is invalid."""
    digits = number.zfill(5)
    if digits.isascii() and digits.isdigit() and len(digits) <= 6:
        table, position = TABLE_OF_PREFIX.get(digits[0]), int(digits[1:])
        if table and 1 <= position <= 65536:
            return table, position - 1
    return None


def _parse_register(value: Any) -> str:
    text = scalar(value)
    if register_location(text) is None:
        raise ValueError(
            f'"{text}" is not a manual\'s register number, such as 00001, 10001, 30001, 40001 or 400001. '
            'For a zero-based address, write "table" and "address".'
        )
    return text


class ModbusWrite(Write):
    """The `write` section of a Modbus point. It can give a write address that differs from the read address."""

    given_table: Annotated[Table, one_of("coil", "holding")] | None = Field(
        None, alias="table", description="The table to write to: coil or holding."
    )
    given_address: Annotated[Integer, Field(ge=0, le=65535)] | None = Field(
        None, alias="address", description="The zero-based address to write to."
    )
    register_number: Annotated[str, PlainValidator(_parse_register)] | None = Field(
        None,
        alias="register",
        description="The register number from a manual, such as 40001, which counts from 1. "
        "It replaces table and address.",
    )

    def rule_location(self, context: ValidationContext) -> Conflicts:
        if self.register_number and (self.given_address is not None or self.given_table):
            yield Conflict("register", 'cannot be used with "table" or "address". Keep one of them.')
        elif self.register_number and len(self.register_number) < 5:
            yield Conflict(
                "register", 'needs five or six digits, such as 00008 or 40008. Or write "table" and "address".'
            )
        elif self.given_table and self.given_address is None:
            yield Conflict("table", 'needs "address" too.')


class ModbusPoint(Point):
    """A point of a Modbus device: its address, data type and byte order."""

    write: ModbusWrite | None = Field(
        None, description="The limits for writing. Coldkeep writes only to points that have this key."
    )
    given_table: Annotated[Table, one_of(*get_args(Table))] | None = Field(
        None, alias="table", description="The Modbus table: coil, discrete, input or holding."
    )
    given_address: Annotated[Integer, Field(ge=0, le=65535)] | None = Field(
        None, alias="address", description="The zero-based address, as it is sent in the Modbus request."
    )
    register_number: Annotated[str, PlainValidator(_parse_register)] | None = Field(
        None,
        alias="register",
        description="The register number from a manual, such as 40001, which counts from 1. "
        "It replaces table and address.",
    )
    given_type: Annotated[DataType, one_of(*get_args(DataType))] | None = Field(
        None,
        alias="type",
        description="The data type. It is required for registers. Coils and discrete inputs are always bool.",
    )
    order: Annotated[Order, one_of(*get_args(Order))] = Field(
        "ABCD", description="The byte order: ABCD (big-endian), CDAB (low word first), BADC or DCBA."
    )
    bit: Annotated[Integer, Field(ge=0, le=15)] | None = Field(
        None,
        description="The bit number of a bool in a register, where 0 is the lowest bit. "
        "Without this key, any value other than 0 is read as 1.",
    )

    @property
    def location(self) -> tuple[Table, int]:
        """The table and zero-based address to read. If they are missing, an AttributeError stops the calling rule."""
        if self.register_number and (location := register_location(self.register_number)):
            return location
        if self.given_table is None or self.given_address is None:
            raise AttributeError("the point has no location")
        return self.given_table, self.given_address

    @property
    def write_location(self) -> tuple[Table, int]:
        """The table and zero-based address to write to."""
        (table, address), write = self.location, self.write
        if write and write.register_number and (location := register_location(write.register_number)):
            return location
        if write and write.given_address is not None:
            return write.given_table or ("coil" if table in BIT_TABLES else "holding"), write.given_address
        return table, address

    @property
    def writes_one_bit(self) -> bool:
        """Whether a write changes only one bit of a holding register."""
        return self.bit is not None and self.write_location[0] == "holding"

    @property
    def type(self) -> DataType:
        return self.given_type or "bool"

    @property
    def size(self) -> int:
        """The number of registers that the value uses, or 1 for a bit."""
        return struct.calcsize(">" + STRUCT_CODE[self.type]) // 2

    def rule_location(self, context: ValidationContext) -> Conflicts:
        if self.register_number and self.given_address is not None:
            yield Conflict("address", 'cannot be used with "register". Keep one of them.')
        elif self.register_number:
            table, address = self.location
            if len(self.register_number) < 5 and (self.given_table or "coil", self.type) != ("coil", "bool"):
                yield Conflict(
                    "register",
                    f"{self.register_number} would be a coil. If the manual counts registers from 1, write "
                    f'"table: {self.given_table or "holding"}, address: {address}".',
                )
            elif self.given_table not in (None, table):
                yield Conflict("table", f'register {self.register_number} is in "{table}". Remove "table".')
        elif self.given_address is None:
            yield Conflict("address", 'is missing. Write "table" and "address", or a manual\'s "register".')
        elif self.given_table is None:
            remedy = "Choose from: coil, discrete, input, holding."
            if self.given_address > 10000 and register_location(str(self.given_address)):
                remedy += f' If the number is from a manual, write "register: {self.given_address}".'
            yield Conflict("table", f"is missing. {remedy}")

    def rule_address_from_manual(self, context: ValidationContext) -> Conflicts:
        """Warn about an `address` that looks like a register number from a manual, such as 40001."""
        # Manuals write register numbers in decimal, so an address in hex gets no warning.
        intended = register_location(str(context.as_written(self).get("address")).lstrip("0"))
        if intended and intended[0] != "coil" and (intended[0] == self.given_table or intended[0] not in BIT_TABLES):
            yield Conflict(
                "address",
                f"{self.given_address} looks like a manual's register number. If it is, write "
                f'"register: {self.given_address}", or "table: {intended[0]}, address: {intended[1]}". '
                f'If it is a zero-based address, write it as "{self.given_address:#x}" to remove this warning.',
                only_warn=True,
            )

    def rule_type(self, context: ValidationContext) -> Conflicts:
        table, address = self.location
        if table in BIT_TABLES:
            if self.type != "bool" and len(self.register_number or "00000") >= 5:
                yield Conflict("type", f'the {table} table holds bits. Write "type: bool".')
            if self.bit is not None:
                yield Conflict("bit", f'is only for registers, and the {table} table holds single bits. Remove "bit".')
        elif self.given_type is None:
            types = ", ".join(get_args(DataType))
            yield Conflict("type", f"is missing, and is never guessed. Choose from: {types}.")
        elif self.bit is not None and self.type != "bool":
            yield Conflict("bit", 'needs "type: bool".')
        elif address + self.size > 65536:
            yield Conflict(
                "type", f"a {self.type} at address {address} runs past the last register. Check the address."
            )

    def rule_invalid_fits(self, context: ValidationContext) -> Conflicts:
        """Each raw value under `invalid` must fit the integer type of the point."""
        bits = 16 * self.size
        for position, raw in enumerate(self.invalid if "int" in (self.given_type or "") else ()):
            if not isinstance(raw, int) or not -(2 ** (bits - 1)) <= raw < 2**bits:
                message = (
                    f"{raw} is not a raw {self.type} value. Give the number that the device sends, before scaling."
                )
                yield Conflict(("invalid", position), message)

    def rule_writable(self, context: ValidationContext) -> Conflicts:
        if self.write is None:
            return
        table, address = self.write_location
        if table in ("discrete", "input"):
            yield Conflict(
                "write", f'the {table} table is read-only. Give "write" a coil or holding register of its own.'
            )
        elif table == "coil" and self.type != "bool" and self.location[0] != "coil":
            yield Conflict("write", f"a coil is one bit, and cannot hold a {self.type}. Write to a holding register.")
        elif address + self.size > 65536 and (table, address) != self.location:
            yield Conflict(
                "write", f"a {self.type} at address {address} runs past the last register. Check the address."
            )
        elif "int" in self.type:
            bits = 16 * self.size
            low, high = (0, 2**bits - 1) if self.type[0] == "u" else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
            for key, value in (("min", self.write.min), ("max", self.write.max)):
                if not low - 0.5 < self.to_raw(value) < high + 0.5:
                    message = f"{value:g} does not fit a {self.type} at this scale. Check the limit, type and scale."
                    yield Conflict(("write", key), message)


class ModbusDevice(Device):
    """The keys that all Modbus devices have, on TCP or on a serial line."""

    unit_id: Annotated[Integer, Field(ge=0, le=255)] = Field(
        1, description="The Modbus unit address, also called the slave address."
    )
    max_registers: Annotated[Integer, Field(ge=1, le=125)] = Field(
        125, description="The maximum number of registers in one request."
    )
    max_gap: Annotated[Integer, Field(ge=0)] | None = Field(
        None,
        description="The longest gap of unused addresses that one request may include. "
        "Use 0 if the device does not answer such requests.",
    )
    pause: Annotated[Seconds, reject_if(lambda value: value > 10, "must be at most 10s.")] = Field(
        0.0, description="The idle time on the link before and after each request."
    )
    write_function: Annotated[Literal["auto", "6", "16"], one_of("auto", "6", "16")] = Field(
        "auto",
        description="The Modbus function for writes: auto, 6 or 16. "
        "Set it if the device supports only function 6 (5 for coils) or only 16 (15 for coils).",
    )
    mask_write: bool = Field(
        False,
        description="Whether the device supports function 22. "
        "If true, Coldkeep writes one bit of a register in a single request.",
    )
    points: dict[Name, ModbusPoint] = Field(min_length=1, description="The device's points, by name.")

    @property
    def endpoint(self) -> str:
        """The host and port, or the serial port. Devices with the same endpoint share one link."""
        raise NotImplementedError

    @property
    def link_settings(self) -> str:
        """The settings, as text, that must be the same for all devices on one link."""
        raise NotImplementedError

    def rule_points_fit_requests(self, context: ValidationContext) -> Conflicts:
        for name, point in self.own_points(context).items():
            size = getattr(point, "size", 1)
            if size > self.max_registers:
                yield Conflict(
                    ("points", name, "type"), 'needs more registers than "max_registers" allows. Raise "max_registers".'
                )
            if size > 1 and self.write_function == "6" and getattr(point, "write", None):
                message = (
                    "function 6 would write this value one register at a time, so the device could use half of it. "
                    'Set "write_function" to auto or 16.'
                )
                yield Conflict(("points", name, "write"), message)
            if getattr(point, "writes_one_bit", False) and not (point.readable or self.mask_write):
                message = (
                    "is false, so the other bits cannot be kept when this bit is written. "
                    'If the device supports function 22, give it "mask_write: true".'
                )
                yield Conflict(("points", name, "readable"), message)

    def rule_shared_link(self, context: ValidationContext) -> Conflicts:
        for name, other in context.children("devices").items():
            if getattr(other, "endpoint", None) == self.endpoint and other.link_settings != self.link_settings:
                message = (
                    f'shares {self.endpoint} with "{name}", which uses {other.link_settings}. '
                    "Give both devices the same settings."
                )
                yield Conflict("port", message)

    def rule_no_broadcast(self, context: ValidationContext) -> Conflicts:
        if self.unit_id == 0 and self.link_settings != "modbus-tcp":
            yield Conflict(
                "unit_id", "0 is the broadcast address, which no device answers. Give the device's own address."
            )


def _is_invalid_host(text: str) -> bool:
    try:
        text.encode("idna")
    except UnicodeError:
        return True
    return "/" in text or " " in text or text.count(":") == 1


class ModbusTcpDevice(ModbusDevice):
    """A Modbus device that is connected over TCP, directly or through a gateway."""

    protocol: Literal["modbus-tcp", "modbus-rtu-over-tcp"] = Field(
        description="The protocol: modbus-tcp or modbus-rtu-over-tcp."
    )
    host: Annotated[
        Text, reject_if(_is_invalid_host, 'must be only a host name or an IP address. Put the port under "port".')
    ] = Field(description="The host name or IP address of the device or its gateway.")
    port: Annotated[Integer, Field(ge=1, le=65535)] = Field(
        502, description="The TCP port of the device or its gateway."
    )

    @property
    def endpoint(self) -> str:
        return f"{self.host.lower()}:{self.port}"

    @property
    def path(self) -> tuple[str, ...]:
        return "network", self.host.lower(), self.endpoint

    @property
    def link_settings(self) -> str:
        return self.protocol


class ModbusSerialDevice(ModbusDevice):
    """A Modbus RTU device on a serial port."""

    protocol: Literal["modbus-rtu"] = Field(description="The protocol: modbus-rtu.")
    port: Text = Field(description="The serial port, such as /dev/ttyUSB0.")
    baudrate: Annotated[Integer, Field(ge=300, le=4_000_000)] = Field(
        9600, description="The speed of the serial line, in bits per second."
    )
    parity: Annotated[Literal["N", "E", "O"], one_of("N", "E", "O", none="N", even="E", odd="O")] = Field(
        "N", description="The parity: N, E or O. You can also write none, even or odd."
    )
    stopbits: Annotated[Integer, Field(ge=1, le=2)] = Field(
        1, description="The number of stop bits: 1 or 2. There are always 8 data bits."
    )

    @property
    def endpoint(self) -> str:
        return self.port

    @property
    def path(self) -> tuple[str, ...]:
        return (self.port,)

    @property
    def link_settings(self) -> str:
        return f"{self.baudrate} 8{self.parity}{self.stopbits}"
