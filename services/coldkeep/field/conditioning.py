"""From a device's raw numbers to engineering values, each with its quality."""

from collections.abc import Mapping

import numpy as np

from coldkeep.physics.arrays import FloatArray, as_array
from coldkeep.plant import units
from coldkeep.plant.scan import BAD, GOOD, UNCERTAIN, Layout, Scan, round_float32
from coldkeep.plant.schema.points import Point

NOT_A_NUMBER = "not a number"
IMPLAUSIBLE = "implausible"
LARGEST_EXACT_INTEGER = 2**53
TOO_LARGE = "too large to hold exactly"
# What a float with its bytes in the wrong order often is. No probe resolves this little.
_DUST = 1e-9


class SignalConditioner:
    def __init__(self, layout: Layout, points: Mapping[str, Point]) -> None:
        self._layout = layout
        self._points = [points[name] for name in layout.points]
        conversions = [units.conversion_from(point.unit) for point in self._points]
        self._gain = as_array([p.scale * c.gain for p, c in zip(self._points, conversions, strict=True)])
        self._shift = as_array([p.offset * c.gain + c.shift for p, c in zip(self._points, conversions, strict=True)])
        self._is_scaled = (self._gain != 1.0) | (self._shift != 0.0)
        self._any_scaled = bool(self._is_scaled.any())
        self._low, self._high = as_array([_expected_range(point) for point in self._points]).T.copy()
        self._all_true = np.ones(len(self._points), bool).tobytes()
        self._dust = as_array([_DUST if p.shown_unit in units.PLAUSIBLE_RANGES else 0.0 for p in self._points])
        self._governed = [
            (position, point)
            for position, point in enumerate(self._points)
            if point.valid_when or point.certain_when or point.negative_when
        ]

    def apply(self, scan: Scan) -> Scan:
        """Changes a scan of raw values in place."""
        if self._any_scaled:
            scan.values = self._scale(scan.values)
        for position, point in self._governed:
            if point.negative_when and self._unmet(scan, position, point.negative_when, BAD) is None:
                scan.values[position] = -abs(scan.values[position])
        size = np.abs(scan.values)
        above, below, solid = scan.values >= self._low, scan.values <= self._high, size >= self._dust
        if not above.tobytes() == below.tobytes() == solid.tobytes() == self._all_true:
            for position in np.flatnonzero(~(above & below & (solid | (size == 0)))).tolist():
                self._doubt(scan, position)
        for position, point in self._governed:
            for conditions, code in ((point.valid_when, BAD), (point.certain_when, UNCERTAIN)):
                if reason := self._unmet(scan, position, conditions, code):
                    scan.degrade(position, code, reason)
        return scan

    def _scale(self, raw: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            values = raw * self._gain + self._shift
            # -182 x 0.1 is to be -18.2, without the last bits' noise.
            digits = 10.0 ** np.clip(12 - np.floor(np.log10(np.abs(values) + np.abs(self._shift))), 0, 22)
            return np.where(self._is_scaled & (np.abs(values) < 1e11), np.rint(values * digits) / digits, values)

    def _doubt(self, scan: Scan, position: int) -> None:
        value, point = float(scan.values[position]), self._points[position]
        low, high = self._low[position], self._high[position]
        if not np.isfinite(value):
            scan.degrade(position, BAD, f"{NOT_A_NUMBER}: the device sent {value}")
        elif low <= value <= high:
            scan.degrade(position, UNCERTAIN, f"{IMPLAUSIBLE}: {value:.3g} suggests a wrong byte order")
        else:
            reason = f"{IMPLAUSIBLE}: {round_float32(value):g} is outside {low:g} to {high:g}"
            scan.degrade(position, BAD if point.plausible else UNCERTAIN, reason)

    def _unmet(self, scan: Scan, position: int, conditions: Mapping[str, float], code: int) -> str | None:
        """Why the conditions do not hold. One that cannot be told degrades the point to `code`."""
        for name, wanted in conditions.items():
            other = self._layout.points.index(name)
            if scan.qualities[other] != GOOD:
                scan.degrade(position, code, f'"{name}", on which it depends, is not good')
                return scan.reasons[position]
            if (found := round_float32(float(scan.values[other]))) != wanted:
                return f'"{name}" is {found:g}, not {wanted:g}'
        return None


def _expected_range(point: Point) -> tuple[float, float]:
    if point.plausible:
        return point.plausible.min, point.plausible.max
    largest = float(np.finfo(np.float64).max)
    return units.PLAUSIBLE_RANGES.get(point.shown_unit or "", (-largest, largest))
