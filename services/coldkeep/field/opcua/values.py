"""The present value of each node of a device, and the scans made from them."""

import numpy as np
from asyncua import ua

from coldkeep.field.conditioning import LARGEST_EXACT_INTEGER, TOO_LARGE, SignalConditioner
from coldkeep.plant.scan import BAD, GOOD, UNCERTAIN, Layout, Scan, round_float32
from coldkeep.plant.schema.opcua import OpcUaDevice, OpcUaPoint
from coldkeep.runtime.clock import Clock

# Servers with no clock send the protocol's zero, 1601, or the Unix one, or the largest time there is.
_TRUE_YEARS = range(1971, 9000)


def raw_number(found: ua.DataValue, point: OpcUaPoint) -> tuple[float, int, str | None]:
    """The number, its quality code, and the reason if that is not good."""
    status, raw = found.StatusCode, found.Value.Value if found.Value else None
    # The low bits only qualify a status; the top two say how good it is.
    severity = status.value >> 30 if status else GOOD
    name = ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name if status and severity else None
    if severity >= BAD:
        return np.nan, BAD, name
    if not isinstance(raw, int | float):
        return np.nan, BAD, f"the node holds {_kind_of(found)}, not a number"
    if point.invalid and (raw in point.invalid or round_float32(float(raw)) in point.invalid):
        return np.nan, BAD, f"the device reports a fault: it sent {round_float32(float(raw)):g}"
    if isinstance(raw, int) and abs(raw) > LARGEST_EXACT_INTEGER:
        return float(raw), UNCERTAIN, TOO_LARGE
    return float(raw), severity, name


def _kind_of(found: ua.DataValue) -> str:
    if not found.Value or found.Value.Value is None:
        return "nothing"
    return "an array" if isinstance(found.Value.Value, list) else f"a {found.Value.VariantType.name}"


class LayoutValues:
    def __init__(self, device: OpcUaDevice, layout: Layout, clock: Clock) -> None:
        self.layout = layout
        self.points = [device.points[name] for name in layout.points]
        self._clock = clock
        self._conditioner = SignalConditioner(layout, device.points)
        self._raw = Scan.failed(layout, 0.0, "no value yet")
        self._source_times: dict[int, float] = {}
        self._aged = [(position, point.max_age) for position, point in enumerate(self.points) if point.max_age]

    def update(self, position: int, found: ua.DataValue) -> None:
        self._set(position, *raw_number(found, self.points[position]))
        if found.SourceTimestamp and found.SourceTimestamp.year in _TRUE_YEARS:
            self._source_times[position] = found.SourceTimestamp.timestamp()

    def fail(self, position: int, reason: str) -> None:
        self._set(position, np.nan, BAD, reason)

    def state(self, position: int) -> tuple[bytes, str | None]:
        """Equal while neither the value nor its quality changes."""
        return self._raw.values[position].tobytes(), self._raw.reasons.get(position)

    def scan(self, valid_for: float) -> Scan:
        raw, now, times = self._raw, self._clock.now(), dict(self._source_times)
        scan = Scan(self.layout, now, raw.values.copy(), raw.qualities.copy(), dict(raw.reasons), valid_for, times)
        for position, max_age in self._aged:
            if position not in times or now - times[position] > max_age:
                scan.degrade(position, BAD, f"its source timestamp is missing or older than {max_age:g} s")
        return self._conditioner.apply(scan)

    def _set(self, position: int, value: float, code: int, reason: str | None) -> None:
        self._raw.values[position], self._raw.qualities[position] = value, code
        self._source_times.pop(position, None)
        if reason:
            self._raw.reasons[position] = reason
        else:
            self._raw.reasons.pop(position, None)
