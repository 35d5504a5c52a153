"""A humidifier's shortest rest, and its limit on starts. Neither ever delays a stop."""

import math
from collections import deque

from coldkeep.plant.schema.humidifiers import Humidifier

_HOUR_S = 3600.0


class StartLimiter:
    def __init__(self) -> None:
        self._starts: deque[float] = deque(maxlen=60)
        self._stopped_at = -math.inf

    def record_start(self, now: float) -> None:
        self._starts.append(now)

    def record_stop(self, now: float) -> None:
        self._stopped_at = now

    def wait_s(self, humidifier: Humidifier, now: float) -> float:
        most = humidifier.starts_per_hour
        free_at = self._starts[-most] + _HOUR_S if len(self._starts) >= most else -math.inf
        return max(free_at - now, self._stopped_at + humidifier.min_off_time_s - now, 0.0)
