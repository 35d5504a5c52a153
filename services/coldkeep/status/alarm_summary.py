"""What the status views need to know about alarms. `alarms/` implements it, so `status/` need not import that."""

from collections.abc import Sequence
from typing import Protocol


class AlarmSummary(Protocol):
    """One open alarm, read-only."""

    @property
    def source(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def state(self) -> str: ...
    @property
    def chambers(self) -> tuple[str, ...]: ...
    @property
    def is_active(self) -> bool: ...
    @property
    def is_suppressed(self) -> bool: ...


class AlarmSummaries(Protocol):
    """The site's open alarms, read-only."""

    @property
    def fault(self) -> str | None:
        """Why the alarms cannot be saved, if they cannot."""

    def open_alarms(self) -> Sequence[AlarmSummary]: ...
    def is_in_alarm(self, source: str, kind: str) -> bool: ...
