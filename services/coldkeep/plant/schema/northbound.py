"""The `northbound` section: the servers from which PLCs and other SCADA systems read."""

from typing import Annotated

from pydantic import Field, SecretStr

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Integer, Listen, Name, reject_if
from coldkeep.runtime.sockets import Address

MIN_PASSWORD_LENGTH = 8
MAX_SLOTS = 600


class ModbusServer(Section):
    """The settings of Coldkeep's own Modbus TCP server."""

    listen: Listen = Field(
        Address("127.0.0.1", 5502), description="The address on which the server listens, as HOST:PORT."
    )
    slots: dict[Name, Annotated[Integer, Field(ge=1, le=MAX_SLOTS)]] = Field(
        {}, description="A slot number for each chamber. The chamber's registers start at 100 times this number."
    )

    def rule_slots(self, context: ValidationContext) -> Conflicts:
        chambers = context.children("chambers")
        owners: dict[int, str] = {}
        for name, slot in self.slots.items():
            if name not in chambers:
                yield Conflict(("slots", name), f"is not a chamber. {suggestion(name, chambers)}")
            elif owners.setdefault(slot, name) != name:
                yield Conflict(("slots", name), f'slot {slot} is taken by "{owners[slot]}". Choose a free slot.')
        without_slot = [name for name in chambers if name not in self.slots]
        for slot, name in enumerate(without_slot, start=max(owners, default=0) + 1):
            yield Conflict("slots", f'"{name}" is not published. To publish it, add "{name}: {slot}".', True)


class OpcUaServer(Section):
    """The settings of Coldkeep's own OPC UA server."""

    listen: Listen = Field(
        Address("127.0.0.1", 4841), description="The address on which the server listens, as HOST:PORT."
    )
    users: dict[
        Name,
        Annotated[
            SecretStr,
            reject_if(
                lambda secret: len(secret.get_secret_value()) < MIN_PASSWORD_LENGTH,
                f"needs a password of at least {MIN_PASSWORD_LENGTH} characters.",
            ),
        ],
    ] = Field(min_length=1, description="The users who may read from the server, each as name: ${PASSWORD_VARIABLE}.")


class Northbound(Section):
    """The `northbound` section: which servers Coldkeep runs."""

    modbus: ModbusServer | None = Field(None, description="The settings of a read-only Modbus TCP server.")
    opcua: OpcUaServer | None = Field(None, description="The settings of a read-only, encrypted OPC UA server.")
