"""Signal conditioning: the conversion of a device's raw numbers to engineering values, each with a quality."""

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
# A float with the wrong byte order is often smaller than this. No probe has such a fine resolution.
_MIN_MAGNITUDE = 1e-9


class SignalConditioner:
    """The scaling, unit conversion and validity checks for the points of one layout."""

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
        self._min_magnitude = as_array(
            [_MIN_MAGNITUDE if p.shown_unit in units.PLAUSIBLE_RANGES else 0.0 for p in self._points]
        )
        self._conditional_points = [
            (position, point)
            for position, point in enumerate(self._points)
            if point.valid_when or point.certain_when or point.negative_when
        ]

    def apply(self, scan: Scan) -> Scan:
        """Converts a scan of raw values in place, lowers the quality of invalid values, and returns the scan."""
        if self._any_scaled:
            scan.values = self._scale(scan.values)
        for position, point in self._conditional_points:
            if point.negative_when and self._unmet_reason(scan, position, point.negative_when, BAD) is None:
                scan.values[position] = -abs(scan.values[position])
        magnitude = np.abs(scan.values)
        above_low, below_high, not_tiny = (
            scan.values >= self._low,
            scan.values <= self._high,
            magnitude >= self._min_magnitude,
        )
        if not above_low.tobytes() == below_high.tobytes() == not_tiny.tobytes() == self._all_true:
            for position in np.flatnonzero(~(above_low & below_high & (not_tiny | (magnitude == 0)))).tolist():
                self._mark_implausible(scan, position)
        for position, point in self._conditional_points:
            for conditions, code in ((point.valid_when, BAD), (point.certain_when, UNCERTAIN)):
                if reason := self._unmet_reason(scan, position, conditions, code):
                    scan.degrade(position, code, reason)
        return scan

    def _scale(self, raw: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            values = raw * self._gain + self._shift
            # Round away the floating-point error, so that -182 x 0.1 gives -18.2.
            digits = 10.0 ** np.clip(12 - np.floor(np.log10(np.abs(values) + np.abs(self._shift))), 0, 22)
            return np.where(self._is_scaled & (np.abs(values) < 1e11), np.rint(values * digits) / digits, values)

    def _mark_implausible(self, scan: Scan, position: int) -> None:
        """Lowers the quality of a value that is not finite, out of range, or implausibly close to zero."""
        value, point = float(scan.values[position]), self._points[position]
        low, high = self._low[position], self._high[position]
        if not np.isfinite(value):
            scan.degrade(position, BAD, f"{NOT_A_NUMBER}: the device sent {value}")
        elif low <= value <= high:
            scan.degrade(position, UNCERTAIN, f"{IMPLAUSIBLE}: {value:.3g} suggests a wrong byte order")
        else:
            reason = f"{IMPLAUSIBLE}: {round_float32(value):g} is outside {low:g} to {high:g}"
            scan.degrade(position, BAD if point.plausible else UNCERTAIN, reason)

    def _unmet_reason(self, scan: Scan, position: int, conditions: Mapping[str, float], code: int) -> str | None:
        """Returns the reason why the conditions are not met, or None if they are met.

        If a condition depends on a point that is not good, this point's quality is also lowered to `code`.
        """
        for name, expected in conditions.items():
            other_position = self._layout.points.index(name)
            if scan.qualities[other_position] != GOOD:
                scan.degrade(position, code, f'"{name}", on which it depends, is not good')
                return scan.reasons[position]
            if (actual := round_float32(float(scan.values[other_position]))) != expected:
                return f'"{name}" is {actual:g}, not {expected:g}'
        return None


def _expected_range(point: Point) -> tuple[float, float]:
    if point.plausible:
        return point.plausible.min, point.plausible.max
    largest = float(np.finfo(np.float64).max)
    return units.PLAUSIBLE_RANGES.get(point.shown_unit or "", (-largest, largest))
