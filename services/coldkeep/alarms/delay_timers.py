"""On and off delays. They count only time in which a cause could be seen, so a restart pauses them."""

import logging
from typing import TypeAlias

from pydantic import TypeAdapter, ValidationError

AlarmKey: TypeAlias = tuple[str, str]
"""An alarm's source and kind."""

_STORED = TypeAdapter(tuple[list[tuple[AlarmKey, float]], list[tuple[AlarmKey, float]]])

_log = logging.getLogger(__name__)


class DelayTimers:
    def __init__(self, stored: str | None) -> None:
        try:
            lasted, left = _STORED.validate_json(stored) if stored else ([], [])
        except ValidationError:
            _log.error("The alarms' timers are damaged, and start again.")
            lasted, left = [], []
        self.on_elapsed_s, self.off_remaining_s = dict(lasted), dict(left)

    def to_json(self) -> str:
        return _STORED.dump_json((list(self.on_elapsed_s.items()), list(self.off_remaining_s.items()))).decode()

    def advance_on_delay(self, key: AlarmKey, step_s: float, off_delay_s: float) -> float:
        """Returns how long the cause has lasted."""
        self.on_elapsed_s[key] = self.on_elapsed_s[key] + step_s if key in self.on_elapsed_s else 0.0
        self.off_remaining_s[key] = off_delay_s
        return self.on_elapsed_s[key]

    def advance_off_delay(self, key: AlarmKey, step_s: float) -> bool:
        """Returns whether it has been gone for long enough."""
        self.on_elapsed_s.pop(key, None)
        if (left_s := self.off_remaining_s.pop(key, 0.0) - step_s) > 0.0:
            self.off_remaining_s[key] = left_s
        return left_s <= 0.0
