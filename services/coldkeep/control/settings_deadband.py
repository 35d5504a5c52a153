"""Keeps a setting as it is while the change that is asked for is small, so that a device's memory is not worn out."""

from typing import NamedTuple

from coldkeep.physics.output_curve import Limit, Settings

# A room may make this many writes at once, and earns more at this rate. As they run out, changes of up to this share
# of the output are left unmade.
_BURST, _WRITES_A_DAY, _WIDEST_BAND = 40.0, 240.0, 0.3
# The fog limit's own margin covers this much.
_SAFE_SHARE, _SAFE_K = 0.97, 0.5
_FOR_SAFETY = (Limit.FOG, Limit.FOG_IN_PAN, Limit.CONDENSATION, Limit.FREEZING)


class SettingsDeadband(NamedTuple):
    settings: Settings | None = None
    air_c: float = 0.0
    """The air that they were chosen for."""
    writes_left: float = _BURST

    @property
    def band(self) -> float:
        """As a share of the output."""
        return _WIDEST_BAND * max(1.0 - 2.0 * self.writes_left / _BURST, 0.0)

    @property
    def has_writes_to_spare(self) -> bool:
        return self.writes_left > _BURST / 2.0

    def after_elapsed(self, seconds: float) -> "SettingsDeadband":
        return self._replace(writes_left=min(self.writes_left + _WRITES_A_DAY * seconds / 86400.0, _BURST))

    def after_writes(self, writes: int) -> "SettingsDeadband":
        return self._replace(writes_left=max(self.writes_left - writes, -_BURST))

    def updated(self, wanted: Settings, air_c: float, most_kg_h: float, band: float) -> "SettingsDeadband":
        kept = self.settings
        if kept and wanted.is_safe and kept.knobs != wanted.knobs and self._may_stay(wanted, air_c, most_kg_h, band):
            return self
        return SettingsDeadband(wanted if wanted.is_safe else None, air_c, self.writes_left)

    def _may_stay(self, wanted: Settings, air_c: float, most_kg_h: float, band: float) -> bool:
        assert self.settings is not None
        kept_kg_h = self.settings.water_kg_h
        safe_kg_h = wanted.water_kg_h if wanted.limit in _FOR_SAFETY else most_kg_h
        if _SAFE_SHARE * kept_kg_h > safe_kg_h or air_c < self.air_c - _SAFE_K:
            return False
        if wanted.limit is Limit.CAPACITY:  # The last few percent of its range are worth a write.
            return False
        return abs(wanted.water_kg_h - kept_kg_h) < band * kept_kg_h
