"""Starting and stopping of the northbound servers to match the plant file."""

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
    """The set of running northbound servers."""

    def __init__(self, site_state: SiteState, certificate_folder: Path) -> None:
        self._site_state, self._certificate_folder = site_state, certificate_folder
        self._running: dict[tuple[str, Address], _Publisher] = {}

    async def apply(self, settings: Northbound) -> None:
        """Starts and stops servers to match the settings. A server whose address is unchanged keeps its clients.

        If a server cannot start, the previous servers are restored and InputError is raised.
        """
        settings_by_kind = {"modbus": settings.modbus, "opcua": settings.opcua}
        wanted = [(kind, server.listen) for kind, server in settings_by_kind.items() if server]
        previous = list(self._running)
        added = [key for key in wanted if key not in previous]
        ports = {address.port for _, address in added}
        try:
            # Stop an old server before the new ones start only if it holds a port that they need.
            await self._run_only([key for key in previous if key in wanted or key[1].port not in ports] + added)
        except BaseException:
            await self._run_only(previous)
            raise
        await self._run_only(wanted)

    async def _run_only(self, wanted: list[tuple[str, Address]]) -> None:
        for key in [key for key in self._running if key not in wanted]:
            await self._running.pop(key).stop()
        for kind, address in (key for key in wanted if key not in self._running):
            # Neither library says why it cannot listen, so the port is tried first.
            sockets.listen(address, f"northbound.{kind}").close()
            publisher = self._create_publisher(kind, address)
            await publisher.start()
            self._running[kind, address] = publisher

    async def close(self) -> None:
        await self.apply(Northbound())

    def _create_publisher(self, kind: str, address: Address) -> _Publisher:
        if kind == "modbus":
            return ModbusPublisher(self._site_state, address)
        from coldkeep.northbound.opcua import OpcUaPublisher

        return OpcUaPublisher(self._site_state, address, self._certificate_folder)
