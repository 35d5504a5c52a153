"""On and off delays. They count only time in which a cause could be seen, so a restart pauses them."""

import logging
from typing import TypeAlias

from pydantic import TypeAdapter, ValidationError

Key: TypeAlias = tuple[str, str]
"""An alarm's source and kind."""

_STORED = TypeAdapter(tuple[list[tuple[Key, float]], list[tuple[Key, float]]])

_log = logging.getLogger(__name__)


class Timers:
    def __init__(self, stored: str | None) -> None:
        try:
            lasted, left = _STORED.validate_json(stored) if stored else ([], [])
        except ValidationError:
            _log.error("The alarms' timers are damaged, and start again.")
            lasted, left = [], []
        self.lasted_s, self.off_left_s = dict(lasted), dict(left)

    def stored(self) -> str:
        return _STORED.dump_json((list(self.lasted_s.items()), list(self.off_left_s.items()))).decode()

    def present(self, key: Key, step_s: float, off_delay_s: float) -> float:
        """Returns how long the cause has lasted."""
        self.lasted_s[key] = self.lasted_s[key] + step_s if key in self.lasted_s else 0.0
        self.off_left_s[key] = off_delay_s
        return self.lasted_s[key]

    def absent(self, key: Key, step_s: float) -> bool:
        """Returns whether it has been gone for long enough."""
        self.lasted_s.pop(key, None)
        if (left_s := self.off_left_s.pop(key, 0.0) - step_s) > 0.0:
            self.off_left_s[key] = left_s
        return left_s <= 0.0
