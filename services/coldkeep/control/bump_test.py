"""Has a humidifier that cannot reach its target any effect? It is paused for one cycle, and the means are compared."""

from typing import NamedTuple

from coldkeep.control.mean_humidity_integrator import AveragingWindow

SHORT_PCT = 3.0
_SHORT_FOR_S, _LEAST_PAUSE_S = 3600.0, 900.0
_LEAST_EFFECT_PCT = 1.5
_PASSED_HOLDS_S, _FAILED_HOLDS_S = 3 * 86400.0, 3600.0


class BumpTest(NamedTuple):
    is_pausing: bool = False
    short_s: float = 0.0
    paused_s: float = 0.0
    with_water_pct: float = 0.0
    effect_pct: float = 0.0
    age_s: float = float("inf")
    """Of the last result."""
    failures: int = 0

    @property
    def has_failed(self) -> bool:
        """Once may be chance."""
        return self.failures > 1

    def _shows_effect(self, mean_pct: float) -> bool:
        """A result holds until the humidity has fallen by half of the effect that was found."""
        has_passed = self.effect_pct >= _LEAST_EFFECT_PCT and self.age_s < _PASSED_HOLDS_S
        return has_passed and mean_pct > self.with_water_pct - max(self.effect_pct / 2.0, _LEAST_EFFECT_PCT)

    def after_window(self, window: AveragingWindow, showable_pct: float) -> "BumpTest":
        now, mean_pct = self._replace(age_s=self.age_s + window.seconds), window.mean_pct
        if self.is_pausing:
            if window.is_disturbed:  # An open door would hide the effect, or feign one.
                return now._replace(is_pausing=False)
            effect_pct, paused_s = self.with_water_pct - mean_pct, self.paused_s + window.seconds
            if effect_pct < _LEAST_EFFECT_PCT and paused_s < _LEAST_PAUSE_S:
                return now._replace(paused_s=paused_s)
            failures = 0 if effect_pct >= _LEAST_EFFECT_PCT else self.failures + 1
            return BumpTest(False, self.short_s, 0.0, self.with_water_pct, effect_pct, 0.0, failures)
        is_short = mean_pct < showable_pct - SHORT_PCT and window.water_kg > 0.0
        if not is_short:
            return now._replace(short_s=0.0, failures=0)
        short_s = self.short_s + window.seconds
        if short_s < _SHORT_FOR_S or self._shows_effect(mean_pct) or window.is_disturbed:
            return now._replace(short_s=short_s)
        if self.failures and now.age_s < _FAILED_HOLDS_S * min(self.failures**2, 24):
            return now._replace(short_s=short_s)
        return now._replace(is_pausing=True, short_s=short_s, paused_s=0.0, with_water_pct=mean_pct, effect_pct=0.0)
