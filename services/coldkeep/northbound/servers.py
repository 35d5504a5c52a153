"""Starts and stops the servers as the plant file asks."""

from pathlib import Path
from typing import Protocol

from coldkeep.northbound.modbus import ModbusPublisher
from coldkeep.plant.schema.northbound import Northbound
from coldkeep.runtime import sockets
from coldkeep.runtime.sockets import Address
from coldkeep.status.site_state import SiteState


class _Publisher(Protocol):
    async def start(self) -> None: ...
    async def stop(self) -> None: ...


class NorthboundServers:
    def __init__(self, site_state: SiteState, certificate_folder: Path) -> None:
        self._site_state, self._certificate_folder = site_state, certificate_folder
        self._running: dict[tuple[str, Address], _Publisher] = {}

    async def apply(self, settings: Northbound) -> None:
        """Raises InputError with nothing changed. A server whose address stays keeps its clients."""
        kinds = {"modbus": settings.modbus, "opcua": settings.opcua}
        wanted = [(kind, server.listen) for kind, server in kinds.items() if server]
        before = list(self._running)
        added = [key for key in wanted if key not in before]
        ports = {address.port for _, address in added}
        try:
            # An old server goes first only if it holds a port that a new one needs.
            await self._run_only([key for key in before if key in wanted or key[1].port not in ports] + added)
        except BaseException:
            await self._run_only(before)
            raise
        await self._run_only(wanted)

    async def _run_only(self, wanted: list[tuple[str, Address]]) -> None:
        for key in [key for key in self._running if key not in wanted]:
            await self._running.pop(key).stop()
        for kind, address in (key for key in wanted if key not in self._running):
            # Neither library says why it cannot listen, so the port is tried first.
            sockets.listen(address, f"northbound.{kind}").close()
            publisher = self._publisher(kind, address)
            await publisher.start()
            self._running[kind, address] = publisher

    async def close(self) -> None:
        await self.apply(Northbound())

    def _publisher(self, kind: str, address: Address) -> _Publisher:
        if kind == "modbus":
            return ModbusPublisher(self._site_state, address)
        from coldkeep.northbound.opcua import OpcUaPublisher

        return OpcUaPublisher(self._site_state, address, self._certificate_folder)
