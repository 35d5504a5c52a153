"""A humidifier's minimum off time and its limit on starts per hour. Neither ever delays a stop."""

import math
from collections import deque

from coldkeep.plant.schema.humidifiers import Humidifier

_HOUR_S = 3600.0


class StartLimiter:
    """The recent starts and the last stop of one humidifier, for protection against short cycling."""

    def __init__(self) -> None:
        self._starts: deque[float] = deque(maxlen=60)
        self._stopped_at = -math.inf

    def record_start(self, now: float) -> None:
        self._starts.append(now)

    def record_stop(self, now: float) -> None:
        self._stopped_at = now

    def wait_s(self, humidifier: Humidifier, now: float) -> float:
        """The seconds until the humidifier may start again."""
        max_starts = humidifier.starts_per_hour
        allowed_at = self._starts[-max_starts] + _HOUR_S if len(self._starts) >= max_starts else -math.inf
        return max(allowed_at - now, self._stopped_at + humidifier.min_off_time_s - now, 0.0)
