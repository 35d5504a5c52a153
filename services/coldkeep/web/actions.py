"""The interface through which routes call the running service."""

from typing import Protocol

from coldkeep.plant.schema.chambers import Mode


class ServiceActions(Protocol):
    """The service operations that a route may call. `who` is the name of the user, for the audit trail."""

    async def reload(self, who: str) -> list[str]:
        """Reloads the plant file and returns its warnings. Raises InputError, and then changes nothing."""

    async def set_mode(self, chamber: str, mode: Mode, who: str) -> None: ...

    async def record(self, kind: str, detail: str, who: str | None = None) -> None:
        """Adds an event to the audit trail."""
