"""OPC UA client security: signing, encryption, login, and pinning of the server's certificate."""

from pathlib import Path

from asyncua import Client, ua
from asyncua.crypto import security_policies

from coldkeep.access import certificates
from coldkeep.field.collector import FieldError
from coldkeep.plant.schema.opcua import OpcUaDevice
from coldkeep.runtime import tasks

_POLICIES: dict[str, type[security_policies.SecurityPolicy]] = {
    "Basic256Sha256": security_policies.SecurityPolicyBasic256Sha256,
    "Aes128Sha256RsaOaep": security_policies.SecurityPolicyAes128Sha256RsaOaep,
    "Aes256Sha256RsaPss": security_policies.SecurityPolicyAes256Sha256RsaPss,
}
_ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt


async def configure_client(client: Client, device: OpcUaDevice, folder: Path) -> Path | None:
    """Applies the device's security settings. Returns the path of the client certificate, or None without security."""
    if device.username and device.password:
        client.set_user(device.username)
        client.set_password(device.password.get_secret_value())
    endpoints = await client.connect_and_get_server_endpoints()
    offered = {_policy_name(endpoint): endpoint for endpoint in endpoints}
    if device.security not in offered:
        choices = ", ".join(name for name in offered if name) or "nothing that Coldkeep supports"
        raise FieldError(f'the server does not offer "security: {device.security}". It offers: {choices}')
    if device.security == "none":
        return None

    if device.client_certificate and device.client_key:
        identity = await tasks.run_in_thread(certificates.load, device.client_certificate, device.client_key)
    else:
        identity = await tasks.run_in_thread(certificates.load_or_create, folder, "client")
    server_der = _leaf_certificate(offered[device.security].ServerCertificate or b"")
    _require_trust(device, certificates.fingerprint(server_der))
    client.application_uri = identity.application_uri
    await client.set_security(
        _POLICIES[device.security],
        identity.certificate_der,
        identity.key_der,
        server_certificate=server_der,
        mode=_ENCRYPTED,
    )
    if device.user_certificate and device.user_key:
        user = await tasks.run_in_thread(certificates.load, device.user_certificate, device.user_key)
        client.user_certificate, client.user_private_key = user.certificate, user.key
    return identity.path


def _policy_name(endpoint: ua.EndpointDescription) -> str | None:
    if endpoint.SecurityMode == ua.MessageSecurityMode.None_:
        return "none"
    names = {policy.URI: name for name, policy in _POLICIES.items()}
    return names.get(endpoint.SecurityPolicyUri or "") if endpoint.SecurityMode == _ENCRYPTED else None


def _leaf_certificate(chain_der: bytes) -> bytes:
    """Returns the server's own certificate from a chain. It comes first, and bytes 2 and 3 give its length."""
    return chain_der[: 4 + int.from_bytes(chain_der[2:4], "big")]


def _require_trust(device: OpcUaDevice, fingerprint: str) -> None:
    if device.server_fingerprint != fingerprint:
        problem = "has changed" if device.server_fingerprint else "is not trusted yet"
        raise FieldError(
            f"the server's certificate {problem}. Compare its SHA-256 with the one that the PLC's own tool "
            f'shows. If they agree, give the device "server_fingerprint: {fingerprint}"'
        )
