"""The northbound OPC UA server. It is read-only, and requires encryption and a login."""

import asyncio
import hmac
import logging
from pathlib import Path
from typing import Any

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.user_managers import UserManager

from coldkeep.access import certificates
from coldkeep.northbound import signals
from coldkeep.northbound.signals import NAMESPACE, Signal, SignalValues, node_name
from coldkeep.runtime import tasks
from coldkeep.runtime.clock import as_datetime
from coldkeep.runtime.opcua_server import new_server
from coldkeep.runtime.sockets import Address
from coldkeep.status.chambers import chamber_names, chamber_summary
from coldkeep.status.site_state import SiteState

_UPDATE_INTERVAL_S = 1.0
_VARIANT_TYPES = {"uint16": ua.VariantType.UInt16, "float32": ua.VariantType.Float}

_log = logging.getLogger(__name__)


class _PlantFileUsers(UserManager):
    """A login check against the plant file's users. asyncua's default check admits "admin" with any password."""

    def __init__(self, site_state: SiteState) -> None:
        self._site_state = site_state

    def get_user(
        self, iserver: Any, username: str | None = None, password: str | None = None, certificate: Any = None
    ) -> User | None:
        settings = self._site_state.plant.northbound.opcua
        secret = settings.users.get(username or "") if settings else None
        # Without the certificate check, asyncua would open a session on its unencrypted discovery channel.
        if (
            certificate
            and secret
            and hmac.compare_digest(secret.get_secret_value().encode(), (password or "").encode())
        ):
            return User(UserRole.User, username)
        return None


class OpcUaPublisher:
    """A read-only OPC UA server with one object for the site and for each chamber, updated every second."""

    def __init__(self, site_state: SiteState, address: Address, certificate_folder: Path) -> None:
        self._site_state, self._address, self._certificate_folder = site_state, address, certificate_folder
        self._server = new_server(_PlantFileUsers(site_state))
        self._namespace = 0
        self._chambers: set[str] = set()
        self._updater: list[asyncio.Task[None]] = []

    async def start(self) -> None:
        server = self._server
        identity = await tasks.run_in_thread(certificates.load_or_create, self._certificate_folder, "server")
        # Building the standard nodes takes a second. On the event loop, that would block the collectors in a reload.
        await tasks.run_in_thread(asyncio.run, server.init())
        server.set_endpoint(f"opc.tcp://{self._address}")
        server.set_server_name("Coldkeep")
        await server.set_application_uri(identity.application_uri)
        await server.load_certificate(identity.certificate_der)
        await server.load_private_key(identity.key_der)
        server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
        server.set_identity_tokens([ua.UserNameIdentityToken])
        # asyncua would give an existing session to any client that sends the session's number, with no password check.
        server.iserver.lookup_external_session = lambda *_: None  # type: ignore[method-assign]
        self._namespace = await server.register_namespace(NAMESPACE)
        await server.nodes.objects.add_folder(self._node_id("chambers"), self._browse_name("Chambers"))
        await self._add_object(None, signals.SITE_SIGNALS)
        await self._update()
        await server.start()
        self._updater = [
            asyncio.create_task(tasks.keep_running("The OPC UA server", self._update_forever, lambda _: None))
        ]
        _log.info("The OPC UA server's certificate has SHA-256 %s", certificates.fingerprint(identity.certificate_der))

    async def stop(self) -> None:
        await tasks.cancel(self._updater)
        await self._server.stop()

    async def _update_forever(self) -> None:
        while True:
            await asyncio.sleep(_UPDATE_INTERVAL_S)
            await self._update()

    async def _update(self) -> None:
        for name in self._chambers - self._site_state.estimators.keys():
            await self._publish(name, signals.CHAMBER_SIGNALS, {})
            await self._server.delete_nodes([self._server.get_node(self._node_id(node_name(name)))], recursive=True)
            self._chambers.remove(name)
        problems = []
        async for name in chamber_names(self._site_state):
            values = signals.chamber_values(self._site_state, view := chamber_summary(self._site_state, name))
            problems += view.problems
            if name not in self._chambers:
                await self._add_object(name, signals.CHAMBER_SIGNALS)
                self._chambers.add(name)
            await self._publish(name, signals.CHAMBER_SIGNALS, values)
        await self._publish(None, signals.SITE_SIGNALS, await signals.site_values(self._site_state, problems))

    async def _add_object(self, chamber: str | None, layout: tuple[Signal, ...]) -> None:
        parent = self._server.get_node(self._node_id("chambers")) if chamber else self._server.nodes.objects
        object_node = await parent.add_object(self._node_id(node_name(chamber)), self._browse_name(chamber or "Site"))
        for signal in layout:
            node = self._node_id(node_name(chamber, signal))
            await object_node.add_variable(node, self._browse_name(signal.name), 0, _VARIANT_TYPES[signal.type])
            description = ua.DataValue(ua.Variant(ua.LocalizedText(signal.meaning)))
            await self._server.write_attribute_value(node, description, ua.AttributeIds.Description)

    async def _publish(self, chamber: str | None, layout: tuple[Signal, ...], values: SignalValues) -> None:
        now: Any = as_datetime(self._site_state.clock.now())
        for signal in layout:
            if (value := values.get(signal.name)) is None:
                data_value = ua.DataValue(
                    StatusCode=ua.StatusCode(ua.UInt32(ua.StatusCodes.BadNoData)), SourceTimestamp=now
                )
            else:
                number = float(value) if signal.type == "float32" else int(value)
                data_value = ua.DataValue(ua.Variant(number, _VARIANT_TYPES[signal.type]), SourceTimestamp=now)
            await self._server.write_attribute_value(self._node_id(node_name(chamber, signal)), data_value)

    def _node_id(self, name: str) -> ua.NodeId:
        return ua.NodeId(ua.String(name), ua.Int16(self._namespace))

    def _browse_name(self, name: str) -> ua.QualifiedName:
        return ua.QualifiedName(name, self._namespace)
