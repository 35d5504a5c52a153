"""Reads one layout of a Modbus device, and learns where its holes are."""

from collections import deque
from collections.abc import Awaitable, Callable
from typing import TypeAlias

import numpy as np

from coldkeep.field.collector import FieldError
from coldkeep.field.conditioning import SignalConditioner
from coldkeep.field.modbus import planner
from coldkeep.field.modbus.connection import NoResponseError, UnreachableError
from coldkeep.field.modbus.link import ILLEGAL_ADDRESS, ILLEGAL_VALUE, ExceptionResponseError
from coldkeep.field.modbus.planner import AddressRange, ReadBlock
from coldkeep.plant.scan import BAD, Layout, Scan
from coldkeep.plant.schema.modbus import ModbusDevice
from coldkeep.runtime.clock import Clock

ReadWords: TypeAlias = Callable[[AddressRange], Awaitable[bytes]]


class Scanner:
    def __init__(self, device: ModbusDevice, layout: Layout, clock: Clock) -> None:
        self.layout = layout
        self._device, self._clock = device, clock
        self._conditioner = SignalConditioner(layout, device.points)
        points = {position: device.points[name] for position, name in enumerate(layout.points)}
        self._first_plan = planner.plan(points, device.max_registers, device.max_gap)
        self._blocks, self._blank = self._first_plan, np.full(len(layout.points), np.nan)
        self._words: dict[ReadBlock, bytes] = {}

    async def scan(self, read: ReadWords, *, tolerate_timeout: bool = False) -> Scan:
        """Raises NoAnswer or Unreachable if nothing at all came back.

        A silent unit costs the link one timeout, or two if it has just answered or if `patient`.
        """
        started = self._clock.monotonic()
        scan = Scan.of(self.layout, 0.0, self._blank.copy())
        waiting = deque(self._blocks)
        answered: list[ReadBlock] = []
        silent: list[ReadBlock] = []
        self._words, silences_in_a_row = {}, 0
        silence: FieldError | None = None
        while waiting and silences_in_a_row < (2 if tolerate_timeout or answered else 1):
            block = waiting.popleft()
            try:
                self._words[block] = await read(block.span)
                block.decoder.decode_into(scan, self._words[block])
            except ExceptionResponseError as refusal:
                if refusal.code in (ILLEGAL_ADDRESS, ILLEGAL_VALUE) and (halves := block.halves()):
                    waiting.extendleft(reversed(halves))
                    continue
                _fail(scan, [block], refusal)
            except (NoResponseError, UnreachableError) as error:
                silence, silences_in_a_row = error, silences_in_a_row + 1 + isinstance(error, UnreachableError)
                silent.append(block)
                continue
            answered.append(block)
            silences_in_a_row = 0

        # Silent blocks go last, so that one wrong address cannot hide the rest. A device that refuses
        # everything, as some do while they start, has taught nothing about its holes.
        self._blocks = [*answered, *waiting, *silent] if self._words or silence else self._first_plan
        if silence and not answered:
            raise silence
        if silence:
            _fail(scan, [*waiting, *silent], silence)
        scan.time = self._clock.now()
        took = self._clock.monotonic() - started
        scan.valid_for = 3 * self.layout.interval + took + self._device.timeout * self._clock.speed
        return self._conditioner.apply(scan)

    def last_raw_words(self) -> dict[int, bytes]:
        """The bytes behind each point of the last scan, by position."""
        return {
            position: words[2 * (point.location[1] - block.span.start) :][: 2 * point.size]
            for block, words in self._words.items()
            for position, point in block.points.items()
        }


def _fail(scan: Scan, blocks: list[ReadBlock], error: FieldError) -> None:
    for block in blocks:
        for position in block.points:
            scan.degrade(position, BAD, str(error))
