"""The reading of one scan from a Modbus device."""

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
    """A reader for one layout of a Modbus device.

    If the device refuses the addresses of a block, the scanner splits the block and remembers the split. Later scans
    therefore avoid the holes (unmapped addresses) in the register map.
    """

    def __init__(self, device: ModbusDevice, layout: Layout, clock: Clock) -> None:
        self.layout = layout
        self._device, self._clock = device, clock
        self._conditioner = SignalConditioner(layout, device.points)
        points = {position: device.points[name] for position, name in enumerate(layout.points)}
        self._initial_plan = planner.plan(points, device.max_registers, device.max_gap)
        self._blocks = self._initial_plan
        self._nan_values = np.full(len(layout.points), np.nan)
        self._words: dict[ReadBlock, bytes] = {}

    async def scan(self, read: ReadWords, *, tolerate_timeout: bool = False) -> Scan:
        """Reads all blocks and returns the conditioned scan.

        Raises NoResponseError or UnreachableError if no block got a reply. A unit that does not respond uses the link
        for one timeout. It uses two timeouts if it has just answered, or with `tolerate_timeout`.
        """
        started = self._clock.monotonic()
        scan = Scan.of(self.layout, 0.0, self._nan_values.copy())
        pending = deque(self._blocks)
        answered: list[ReadBlock] = []
        unanswered: list[ReadBlock] = []
        self._words, consecutive_failures = {}, 0
        last_error: FieldError | None = None
        while pending and consecutive_failures < (2 if tolerate_timeout or answered else 1):
            block = pending.popleft()
            try:
                self._words[block] = await read(block.span)
                block.decoder.decode_into(scan, self._words[block])
            except ExceptionResponseError as exception_response:
                if exception_response.code in (ILLEGAL_ADDRESS, ILLEGAL_VALUE) and (halves := block.halves()):
                    pending.extendleft(reversed(halves))
                    continue
                _mark_bad(scan, [block], exception_response)
            except (NoResponseError, UnreachableError) as error:
                last_error = error
                consecutive_failures += 1 + isinstance(error, UnreachableError)
                unanswered.append(block)
                continue
            answered.append(block)
            consecutive_failures = 0

        # Blocks that timed out go last, so that one wrong address cannot hide the others. Some devices refuse every
        # request while they start. That says nothing about their holes, so the initial plan is restored.
        self._blocks = [*answered, *pending, *unanswered] if self._words or last_error else self._initial_plan
        if last_error and not answered:
            raise last_error
        if last_error:
            _mark_bad(scan, [*pending, *unanswered], last_error)
        scan.time = self._clock.now()
        duration_s = self._clock.monotonic() - started
        scan.valid_for = 3 * self.layout.interval + duration_s + self._device.timeout * self._clock.speed
        return self._conditioner.apply(scan)

    def last_raw_words(self) -> dict[int, bytes]:
        """Returns the raw bytes of each point in the last scan, by position."""
        return {
            position: words[2 * (point.location[1] - block.span.start) :][: 2 * point.size]
            for block, words in self._words.items()
            for position, point in block.points.items()
        }


def _mark_bad(scan: Scan, blocks: list[ReadBlock], error: FieldError) -> None:
    for block in blocks:
        for position in block.points:
            scan.degrade(position, BAD, str(error))
