"""Requests, each with the exact shape of the reply that may answer it."""

import struct
from dataclasses import dataclass

from pymodbus.pdu import ModbusPDU, bit_message, register_message

from coldkeep.field.modbus.planner import AddressRange
from coldkeep.plant.schema.modbus import BIT_TABLES, Table

_READ_REQUEST: dict[Table, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "input": register_message.ReadInputRegistersRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
}


@dataclass(frozen=True)
class Request:
    pdu: ModbusPDU
    reply_head: bytes
    payload_size: int = 0
    read_range: AddressRange | None = None

    def is_answered_by(self, reply: bytes) -> bool:
        if len(reply) == 2 and reply[0] == self.pdu.function_code | 0x80:
            return True
        return len(reply) == len(self.reply_head) + self.payload_size and reply.startswith(self.reply_head)


def read(unit: int, span: AddressRange) -> Request:
    pdu = _READ_REQUEST[span.table](address=span.start, count=span.count, dev_id=unit)
    size = (span.count + 7) // 8 if span.table in BIT_TABLES else 2 * span.count
    return Request(pdu, bytes([pdu.function_code, size]), size, span)


def mask_write(unit: int, address: int, bit: int, is_set: bool) -> Request:
    pdu = register_message.MaskWriteRegisterRequest(
        address=address, and_mask=0xFFFF ^ 1 << bit, or_mask=is_set << bit, dev_id=unit
    )
    return Request(pdu, struct.pack(">BH", pdu.function_code, address), 4)


def write(unit: int, span: AddressRange, wire: bytes, *, multiple: bool) -> Request:
    """All the words of a value go in one request, so that the device never holds half of it."""
    words = list(struct.unpack(f">{span.count}H", wire))
    pdu: ModbusPDU
    if span.table == "coil":
        coil_write = bit_message.WriteMultipleCoilsRequest if multiple else bit_message.WriteSingleCoilRequest
        pdu = coil_write(address=span.start, bits=[bool(words[0])], dev_id=unit)
    elif multiple or span.count > 1:
        pdu = register_message.WriteMultipleRegistersRequest(address=span.start, registers=words, dev_id=unit)
    else:
        pdu = register_message.WriteSingleRegisterRequest(address=span.start, registers=words, dev_id=unit)
    # The rest of the echo is left unchecked: some devices echo the value they kept, and reading back tells.
    return Request(pdu, struct.pack(">BH", pdu.function_code, span.start), 2)
