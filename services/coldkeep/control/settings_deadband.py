"""A deadband for humidifier settings. It skips small changes, so that writes do not wear out a device's memory."""

from typing import NamedTuple

from coldkeep.physics.output_curve import Limit, Settings

# The token bucket of a room: its size and its refill rate. When it runs low, changes of up to `_MAX_BAND` of the output
# are skipped.
_BUCKET_SIZE, _WRITES_PER_DAY, _MAX_BAND = 40.0, 240.0, 0.3
# The margin of the fog limit covers this much excess output, and this much colder air.
_SAFE_SHARE, _SAFE_K = 0.97, 0.5
_SAFETY_LIMITS = (Limit.FOG, Limit.FOG_IN_PAN, Limit.CONDENSATION, Limit.FREEZING)


class SettingsDeadband(NamedTuple):
    """The current settings, and a token bucket of writes. The deadband widens as the bucket empties."""

    settings: Settings | None = None
    air_c: float = 0.0
    """The air temperature for which the settings were chosen."""
    writes_left: float = _BUCKET_SIZE

    @property
    def band(self) -> float:
        """The width of the deadband, as a share of the output."""
        return _MAX_BAND * max(1.0 - 2.0 * self.writes_left / _BUCKET_SIZE, 0.0)

    @property
    def has_writes_to_spare(self) -> bool:
        return self.writes_left > _BUCKET_SIZE / 2.0

    def after_elapsed(self, seconds: float) -> "SettingsDeadband":
        return self._replace(writes_left=min(self.writes_left + _WRITES_PER_DAY * seconds / 86400.0, _BUCKET_SIZE))

    def after_writes(self, writes: int) -> "SettingsDeadband":
        return self._replace(writes_left=max(self.writes_left - writes, -_BUCKET_SIZE))

    def updated(self, wanted: Settings, air_c: float, max_kg_h: float, band: float) -> "SettingsDeadband":
        """Takes the wanted settings, unless the change is within `band` and the current settings are still safe."""
        current = self.settings
        if (
            current
            and wanted.is_safe
            and current.knobs != wanted.knobs
            and self._can_keep_current(wanted, air_c, max_kg_h, band)
        ):
            return self
        return SettingsDeadband(wanted if wanted.is_safe else None, air_c, self.writes_left)

    def _can_keep_current(self, wanted: Settings, air_c: float, max_kg_h: float, band: float) -> bool:
        assert self.settings is not None
        current_kg_h = self.settings.water_kg_h
        safe_kg_h = wanted.water_kg_h if wanted.limit in _SAFETY_LIMITS else max_kg_h
        if _SAFE_SHARE * current_kg_h > safe_kg_h or air_c < self.air_c - _SAFE_K:
            return False
        if wanted.limit is Limit.CAPACITY:  # Reaching full capacity is worth a write, even for a small change.
            return False
        return abs(wanted.water_kg_h - current_kg_h) < band * current_kg_h
