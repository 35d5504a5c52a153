"""What routes may ask of the service itself."""

from typing import Protocol

from coldkeep.plant.schema.chambers import Mode


class ServiceActions(Protocol):
    async def reload(self, who: str) -> list[str]:
        """Returns the file's warnings. Raises InputError, with nothing changed."""

    async def set_mode(self, chamber: str, mode: Mode, who: str) -> None: ...

    async def record(self, kind: str, detail: str, who: str | None = None) -> None:
        """Adds to the audit trail."""
