"""The alarms' on-delay and off-delay timers.

They count only the time in which the cause could be checked, so they pause while the service is stopped.
"""

import logging
from typing import TypeAlias

from pydantic import TypeAdapter, ValidationError

AlarmKey: TypeAlias = tuple[str, str]
"""An alarm's source and kind."""

_JSON_ADAPTER = TypeAdapter(tuple[list[tuple[AlarmKey, float]], list[tuple[AlarmKey, float]]])

_log = logging.getLogger(__name__)


class DelayTimers:
    """The on-delay and off-delay timers of all alarms, which can be saved as JSON."""

    def __init__(self, saved_json: str | None) -> None:
        try:
            on_elapsed, off_remaining = _JSON_ADAPTER.validate_json(saved_json) if saved_json else ([], [])
        except ValidationError:
            _log.error("The saved alarm delay timers are damaged. All alarm delays start again from zero.")
            on_elapsed, off_remaining = [], []
        self.on_elapsed_s, self.off_remaining_s = dict(on_elapsed), dict(off_remaining)

    def to_json(self) -> str:
        return _JSON_ADAPTER.dump_json((list(self.on_elapsed_s.items()), list(self.off_remaining_s.items()))).decode()

    def advance_on_delay(self, key: AlarmKey, step_s: float, off_delay_s: float) -> float:
        """Counts a step in which the cause is present. Returns how long it has been present."""
        self.on_elapsed_s[key] = self.on_elapsed_s[key] + step_s if key in self.on_elapsed_s else 0.0
        self.off_remaining_s[key] = off_delay_s
        return self.on_elapsed_s[key]

    def advance_off_delay(self, key: AlarmKey, step_s: float) -> bool:
        """Counts a step in which the cause is absent. Returns whether the off delay has expired."""
        self.on_elapsed_s.pop(key, None)
        if (remaining_s := self.off_remaining_s.pop(key, 0.0) - step_s) > 0.0:
            self.off_remaining_s[key] = remaining_s
        return remaining_s <= 0.0
