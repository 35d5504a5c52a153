"""A bump test, which checks whether a humidifier that does not reach its target has any effect.

The test pauses the humidifier for at least one averaging window. It compares the mean humidity before and during the
pause.
"""

from typing import NamedTuple

from coldkeep.control.mean_humidity_integrator import AveragingWindow

_SHORTFALL_PCT = 3.0
_SHORTFALL_FOR_S, _MIN_PAUSE_S = 3600.0, 900.0
_MIN_EFFECT_PCT = 1.5
_PASS_VALID_S, _RETRY_AFTER_FAILURE_S = 3 * 86400.0, 3600.0


class BumpTest(NamedTuple):
    """The state of the bump test, and its last result."""

    is_pausing: bool = False
    below_target_s: float = 0.0
    paused_s: float = 0.0
    with_water_pct: float = 0.0
    """The mean humidity just before the pause."""
    effect_pct: float = 0.0
    age_s: float = float("inf")
    """The age of the last result."""
    failures: int = 0

    @property
    def has_failed(self) -> bool:
        """Whether at least two tests in a row found no effect. A single failure may be chance."""
        return self.failures > 1

    def _shows_effect(self, mean_pct: float) -> bool:
        """Whether the last test passed and is still valid. A fall in humidity by half the effect ends it."""
        has_passed = self.effect_pct >= _MIN_EFFECT_PCT and self.age_s < _PASS_VALID_S
        return has_passed and mean_pct > self.with_water_pct - max(self.effect_pct / 2.0, _MIN_EFFECT_PCT)

    def after_window(self, window: AveragingWindow, measurable_target_pct: float) -> "BumpTest":
        """Starts, continues or ends the test after an averaging window."""
        updated, mean_pct = self._replace(age_s=self.age_s + window.seconds), window.mean_pct
        if self.is_pausing:
            if window.is_disturbed:  # An open door could hide the effect, or imitate it.
                return updated._replace(is_pausing=False)
            effect_pct, paused_s = self.with_water_pct - mean_pct, self.paused_s + window.seconds
            if effect_pct < _MIN_EFFECT_PCT and paused_s < _MIN_PAUSE_S:
                return updated._replace(paused_s=paused_s)
            failures = 0 if effect_pct >= _MIN_EFFECT_PCT else self.failures + 1
            return BumpTest(False, self.below_target_s, 0.0, self.with_water_pct, effect_pct, 0.0, failures)
        is_below_target = mean_pct < measurable_target_pct - _SHORTFALL_PCT and window.water_kg > 0.0
        if not is_below_target:
            return updated._replace(below_target_s=0.0, failures=0)
        below_target_s = self.below_target_s + window.seconds
        if below_target_s < _SHORTFALL_FOR_S or self._shows_effect(mean_pct) or window.is_disturbed:
            return updated._replace(below_target_s=below_target_s)
        if self.failures and updated.age_s < _RETRY_AFTER_FAILURE_S * min(self.failures**2, 24):
            return updated._replace(below_target_s=below_target_s)
        return updated._replace(
            is_pausing=True, below_target_s=below_target_s, paused_s=0.0, with_water_pct=mean_pct, effect_pct=0.0
        )
