"""The interface through which routes call the running service."""

from typing import Protocol

from coldkeep.plant.schema.chambers import Mode
from coldkeep.trials.order import TrialOrder
from coldkeep.trials.trial import Trial


class ServiceActions(Protocol):
    """The service operations that a route may call. `who` is the name of the user, for the audit trail."""

    async def reload(self, who: str) -> list[str]:
        """Reloads the plant file and returns its warnings. Raises InputError, and then changes nothing."""

    async def set_mode(self, chamber: str, mode: Mode, who: str) -> None: ...

    async def start_trial(self, order: TrialOrder, who: str) -> Trial:
        """Starts a trial. Raises InputError, and then changes nothing."""

    async def stop_trial(self, number: int, who: str) -> None: ...

    async def record(self, kind: str, detail: str, who: str | None = None) -> None:
        """Adds an event to the audit trail."""
