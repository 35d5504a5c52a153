"""The current value of each OPC UA node of a device, and the scans made from these values."""

import numpy as np
from asyncua import ua

from coldkeep.field.conditioning import LARGEST_EXACT_INTEGER, TOO_LARGE, SignalConditioner
from coldkeep.plant.scan import BAD, GOOD, UNCERTAIN, Layout, Scan, round_float32
from coldkeep.plant.schema.opcua import OpcUaDevice, OpcUaPoint
from coldkeep.runtime.clock import Clock

# A server without a clock sends the OPC UA epoch (1601), the Unix epoch (1970), or the largest possible time.
_VALID_YEARS = range(1971, 9000)


def raw_number(data_value: ua.DataValue, point: OpcUaPoint) -> tuple[float, int, str | None]:
    """Converts an OPC UA data value to a raw number, a quality code, and a reason if the quality is not good."""
    status, raw = data_value.StatusCode, data_value.Value.Value if data_value.Value else None
    # The top two bits of a status code give its severity. The low bits only add detail.
    severity = status.value >> 30 if status else GOOD
    name = ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name if status and severity else None
    if severity >= BAD:
        return np.nan, BAD, name
    if not isinstance(raw, int | float):
        return np.nan, BAD, f"the node holds {_describe_type(data_value)}, not a number"
    if point.invalid and (raw in point.invalid or round_float32(float(raw)) in point.invalid):
        return np.nan, BAD, f"the device reports a fault: it sent {round_float32(float(raw)):g}"
    if isinstance(raw, int) and abs(raw) > LARGEST_EXACT_INTEGER:
        return float(raw), UNCERTAIN, TOO_LARGE
    return float(raw), severity, name


def _describe_type(data_value: ua.DataValue) -> str:
    if not data_value.Value or data_value.Value.Value is None:
        return "nothing"
    return "an array" if isinstance(data_value.Value.Value, list) else f"a {data_value.Value.VariantType.name}"


class LayoutValues:
    """The latest raw value, quality and source timestamp of each point in one layout."""

    def __init__(self, device: OpcUaDevice, layout: Layout, clock: Clock) -> None:
        self.layout = layout
        self.points = [device.points[name] for name in layout.points]
        self._clock = clock
        self._conditioner = SignalConditioner(layout, device.points)
        self._raw = Scan.failed(layout, 0.0, "no value yet")
        self._source_times: dict[int, float] = {}
        self._max_ages = [(position, point.max_age) for position, point in enumerate(self.points) if point.max_age]

    def update(self, position: int, data_value: ua.DataValue) -> None:
        self._set(position, *raw_number(data_value, self.points[position]))
        if data_value.SourceTimestamp and data_value.SourceTimestamp.year in _VALID_YEARS:
            self._source_times[position] = data_value.SourceTimestamp.timestamp()

    def fail(self, position: int, reason: str) -> None:
        """Marks a point as bad, with the reason."""
        self._set(position, np.nan, BAD, reason)

    def state(self, position: int) -> tuple[bytes, str | None]:
        """Returns a snapshot of one point that stays equal while its value and its quality do not change."""
        return self._raw.values[position].tobytes(), self._raw.reasons.get(position)

    def scan(self, valid_for: float) -> Scan:
        """Returns a conditioned scan of the current values. A value that is older than its `max_age` is bad."""
        raw, now, times = self._raw, self._clock.now(), dict(self._source_times)
        scan = Scan(self.layout, now, raw.values.copy(), raw.qualities.copy(), dict(raw.reasons), valid_for, times)
        for position, max_age in self._max_ages:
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
