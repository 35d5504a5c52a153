"""Commissioning hints: the values that an implausible point would have with another byte order, sign or address."""

import contextlib
from dataclasses import replace
from typing import cast, get_args

from coldkeep.field.collector import FieldError
from coldkeep.field.modbus import codec
from coldkeep.field.modbus.planner import AddressRange
from coldkeep.field.modbus.scanner import ReadWords
from coldkeep.plant.schema.modbus import DataType, ModbusPoint, Order


async def alternatives(point: ModbusPoint, words: bytes | None, read: ReadWords) -> list[str]:
    """Returns one hint for each other setting, such as "order: CDAB gives 30.56". Reads both neighbouring addresses."""
    raw_by_setting: dict[str, float] = {}
    if words:
        tried_orders = {tuple(codec.byte_positions(point.order, point.size))}
        for order in cast(tuple[Order, ...], get_args(Order)):
            if (positions := tuple(codec.byte_positions(order, point.size))) not in tried_orders:
                tried_orders.add(positions)
                raw_by_setting[f"order: {order}"] = codec.decode(words, point.type, order)
        if point.type.startswith("uint"):
            signed = cast(DataType, point.type[1:])
            raw_by_setting[f"type: {signed}"] = codec.decode(words, signed, point.order)
    span = AddressRange.of(point)
    for step in (-1, 1):
        if span.start + step >= 0 and span.end + step <= 65536:
            with contextlib.suppress(FieldError):
                neighbour = await read(replace(span, start=span.start + step))
                raw_by_setting[_location(point, step)] = codec.decode(neighbour, point.type, point.order)
    return [f"{setting} gives {point.from_raw(raw):.6g}" for setting, raw in raw_by_setting.items()]


def _location(point: ModbusPoint, step: int) -> str:
    if point.register_number:
        return f"register: {int(point.register_number) + step}"
    return f"address: {point.location[1] + step}"
