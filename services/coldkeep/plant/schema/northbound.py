"""The servers that PLCs and other SCADA systems read."""

from typing import Annotated

from pydantic import Field, SecretStr

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Integer, Listen, Name, reject_if
from coldkeep.runtime.sockets import Address

MIN_PASSWORD_LENGTH = 8
MAX_SLOTS = 600


class ModbusServer(Section):
    listen: Listen = Field(Address("127.0.0.1", 5502), description="HOST:PORT.")
    slots: dict[Name, Annotated[Integer, Field(ge=1, le=MAX_SLOTS)]] = Field(
        {}, description="A number for each chamber. Its registers start at 100 times that."
    )

    def rule_slots(self, review: ValidationContext) -> Conflicts:
        chambers = review.children("chambers")
        owners: dict[int, str] = {}
        for name, slot in self.slots.items():
            if name not in chambers:
                yield Conflict(("slots", name), f"is not a chamber. {suggestion(name, chambers)}")
            elif owners.setdefault(slot, name) != name:
                yield Conflict(("slots", name), f'slot {slot} is taken by "{owners[slot]}".')
        unplaced = [name for name in chambers if name not in self.slots]
        for slot, name in enumerate(unplaced, start=max(owners, default=0) + 1):
            yield Conflict("slots", f'"{name}" is not published. To publish it, add "{name}: {slot}".', True)


class OpcUaServer(Section):
    listen: Listen = Field(Address("127.0.0.1", 4841), description="HOST:PORT.")
    users: dict[
        Name,
        Annotated[
            SecretStr,
            reject_if(
                lambda secret: len(secret.get_secret_value()) < MIN_PASSWORD_LENGTH,
                f"needs a password of at least {MIN_PASSWORD_LENGTH} characters.",
            ),
        ],
    ] = Field(min_length=1, description="Who may read, as name: ${PASSWORD_VARIABLE}.")


class Northbound(Section):
    modbus: ModbusServer | None = Field(None, description="A read-only Modbus TCP server.")
    opcua: OpcUaServer | None = Field(None, description="A read-only, encrypted OPC UA server.")
