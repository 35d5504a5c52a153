"""The plant-file keys of OPC UA devices and their points."""

import re
from typing import Annotated, Any, Literal, TypeAlias, get_args
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, SecretStr

from coldkeep.plant.schema.points import Device, Point
from coldkeep.plant.schema.section import Conflict, Conflicts, ValidationContext
from coldkeep.plant.schema.values import Duration, ExistingFile, Name, Text, one_of, scalar

Security: TypeAlias = Literal["none", "Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]

NODE_ID = re.compile(
    r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?"
    r"(?P<identifier>i=[0-9]{1,10}|s=.+|g=[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
    r"|b=(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{4}))"
)


def node_id(value: Any) -> str:
    """Validate an OPC UA node id, with a namespace index, a namespace URI or neither."""
    text = scalar(value)
    match = NODE_ID.fullmatch(text)
    kind, _, identifier = match["identifier"].partition("=") if match else ("", "", "")
    if not match or int(match["index"] or 0) >= 2**16 or (kind == "i" and int(identifier) >= 2**32):
        raise ValueError(
            f'"{text}" is not a node id. Write it like "nsu=urn:store:plc;s=Water" or "ns=2;i=1001"; '
            '"coldkeep browse" lists them.'
        )
    return text


def _parse_url(value: Any) -> str:
    text = scalar(value)
    if "@" in text:
        raise ValueError('cannot contain a login. Use "username" and "password".')
    try:
        parts = urlsplit(text)
        if parts.scheme == "opc.tcp" and parts.hostname and parts.hostname.encode("idna"):
            return text if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()
    except ValueError:
        pass
    raise ValueError(f'"{text}" is not a server address. Write it like opc.tcp://127.0.0.1:4840.')


def _parse_fingerprint(value: Any) -> str:
    digits = re.sub(r"[:\s-]", "", scalar(value)).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise ValueError(
            "must be the 64 hex digits of a SHA-256 fingerprint. "
            'To see the fingerprint, remove this key and run "coldkeep read".'
        )
    return digits


class OpcUaPoint(Point):
    """A point of an OPC UA device: one variable node."""

    node: Annotated[str, BeforeValidator(node_id)] = Field(
        description="The node id. "
        'The form "nsu=URI;..." stays valid if the namespace index changes, but "ns=2;..." does not.'
    )
    max_age: Duration | None = Field(
        None, description="The maximum age of the source timestamp. An older value is bad."
    )


class OpcUaDevice(Device):
    """An OPC UA server, such as a PLC, to which Coldkeep connects as a client."""

    protocol: Literal["opcua"] = Field(description="The protocol: opcua.")
    url: Annotated[str, BeforeValidator(_parse_url)] = Field(
        description="The address of the server, such as opc.tcp://127.0.0.1:4840."
    )
    timeout: Duration = Field(4.0, description="How long Coldkeep waits for one answer.")
    mode: Annotated[Literal["subscribe", "poll"], one_of("subscribe", "poll")] = Field(
        "subscribe",
        description="How Coldkeep gets the values: subscribe uses a subscription, and poll uses batched reads.",
    )
    security: Annotated[Security, one_of(*get_args(Security))] = Field(
        "Basic256Sha256", description="The security policy for signing and encryption, or none."
    )
    server_fingerprint: Annotated[str, BeforeValidator(_parse_fingerprint)] | None = Field(
        None, description="The SHA-256 fingerprint of the only server certificate that Coldkeep trusts."
    )
    username: Text | None = Field(
        None, description="The user name for the login. Without a login, the session is anonymous."
    )
    password: SecretStr | None = Field(
        None, description="The password for the login. It is best to give it as ${VARIABLE}."
    )
    user_certificate: ExistingFile | None = Field(
        None, description="The certificate file for a login by certificate, in PEM or DER format."
    )
    user_key: ExistingFile | None = Field(None, description="The private key file for user_certificate.")
    client_certificate: ExistingFile | None = Field(
        None, description="Your own application certificate, which replaces the certificate that Coldkeep generates."
    )
    client_key: ExistingFile | None = Field(None, description="The private key file for client_certificate.")
    points: dict[Name, OpcUaPoint] = Field({}, description="The server's points, by name.")

    @property
    def path(self) -> tuple[str, ...]:
        parts = urlsplit(self.url)
        return "network", str(parts.hostname), f"{parts.hostname}:{parts.port}"

    def rule_pairs(self, context: ValidationContext) -> Conflicts:
        yield from self.check_pairs(
            ("username", "password"), ("user_certificate", "user_key"), ("client_certificate", "client_key")
        )

    def rule_one_login(self, context: ValidationContext) -> Conflicts:
        if self.username and self.user_certificate:
            yield Conflict("user_certificate", 'cannot be used with "username". Keep one way to log in.')

    def rule_no_security(self, context: ValidationContext) -> Conflicts:
        if self.security != "none":
            return
        for key in ("server_fingerprint", "client_certificate", "user_certificate"):
            if getattr(self, key):
                yield Conflict(key, 'has no effect with "security: none". Remove one of them.')
        if self.username:
            message = 'with "security: none", others on the network may learn the password. Use a security policy.'
            yield Conflict("username", message, only_warn=True)
