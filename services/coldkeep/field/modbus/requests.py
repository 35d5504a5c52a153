"""Builders for Modbus requests. Each request includes the exact form of its valid reply."""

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
    """A Modbus request with the first bytes and the payload size of its reply. `read_range` is None for a write."""

    pdu: ModbusPDU
    reply_head: bytes
    payload_size: int = 0
    read_range: AddressRange | None = None

    def is_answered_by(self, reply: bytes) -> bool:
        """Returns whether `reply` has the expected form, or is an exception response to this function."""
        if len(reply) == 2 and reply[0] == self.pdu.function_code | 0x80:
            return True
        return len(reply) == len(self.reply_head) + self.payload_size and reply.startswith(self.reply_head)


def read(unit: int, span: AddressRange) -> Request:
    """Builds a read request (function 1, 2, 3 or 4)."""
    pdu = _READ_REQUEST[span.table](address=span.start, count=span.count, dev_id=unit)
    size = (span.count + 7) // 8 if span.table in BIT_TABLES else 2 * span.count
    return Request(pdu, bytes([pdu.function_code, size]), size, span)


def mask_write(unit: int, address: int, bit: int, is_set: bool) -> Request:
    """Builds a Mask Write Register request (function 22) that sets or clears one bit."""
    pdu = register_message.MaskWriteRegisterRequest(
        address=address, and_mask=0xFFFF ^ 1 << bit, or_mask=is_set << bit, dev_id=unit
    )
    return Request(pdu, struct.pack(">BH", pdu.function_code, address), 4)


def write(unit: int, span: AddressRange, wire: bytes, *, multiple: bool) -> Request:
    """Builds a write request. All words of a value go in one request, so the device never holds half a value."""
    words = list(struct.unpack(f">{span.count}H", wire))
    pdu: ModbusPDU
    if span.table == "coil":
        coil_write = bit_message.WriteMultipleCoilsRequest if multiple else bit_message.WriteSingleCoilRequest
        pdu = coil_write(address=span.start, bits=[bool(words[0])], dev_id=unit)
    elif multiple or span.count > 1:
        pdu = register_message.WriteMultipleRegistersRequest(address=span.start, registers=words, dev_id=unit)
    else:
        pdu = register_message.WriteSingleRegisterRequest(address=span.start, registers=words, dev_id=unit)
    # The rest of the echo is not checked. Some devices echo the value that they stored, and the read-back detects a
    # difference.
    return Request(pdu, struct.pack(">BH", pdu.function_code, span.start), 2)
