"""OPC UA servers and their points."""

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
    text = scalar(value)
    match = NODE_ID.fullmatch(text)
    kind, _, identifier = match["identifier"].partition("=") if match else ("", "", "")
    if not match or int(match["index"] or 0) >= 2**16 or (kind == "i" and int(identifier) >= 2**32):
        raise ValueError(
            f'"{text}" is not a node id. Write it like "nsu=urn:store:plc;s=Water" or "ns=2;i=1001"; '
            '"coldkeep browse" lists them.'
        )
    return text


def _url(value: Any) -> str:
    text = scalar(value)
    if "@" in text:
        raise ValueError('cannot hold a login. Use "username" and "password".')
    try:
        parts = urlsplit(text)
        if parts.scheme == "opc.tcp" and parts.hostname and parts.hostname.encode("idna"):
            return text if parts.port else parts._replace(netloc=f"{parts.netloc.rstrip(':')}:4840").geturl()
    except ValueError:
        pass
    raise ValueError(f'"{text}" is not a server address. Write it like opc.tcp://127.0.0.1:4840.')


def _fingerprint(value: Any) -> str:
    digits = re.sub(r"[:\s-]", "", scalar(value)).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise ValueError('must be the 64 hex digits of a SHA-256. Leave it out, and "coldkeep read" shows it.')
    return digits


class OpcUaPoint(Point):
    node: Annotated[str, BeforeValidator(node_id)] = Field(
        description='The node id. "nsu=URI;..." survives a change of namespace index; "ns=2;..." does not.'
    )
    max_age: Duration | None = Field(None, description="The value is bad when its source timestamp is older.")


class OpcUaDevice(Device):
    protocol: Literal["opcua"] = Field(description="Selects this kind of device.")
    url: Annotated[str, BeforeValidator(_url)] = Field(description="Such as opc.tcp://127.0.0.1:4840.")
    timeout: Duration = Field(4.0, description="How long to wait for one answer.")
    mode: Annotated[Literal["subscribe", "poll"], one_of("subscribe", "poll")] = Field(
        "subscribe", description="subscribe, or poll for batched reads."
    )
    security: Annotated[Security, one_of(*get_args(Security))] = Field(
        "Basic256Sha256", description="none, or the policy with which to sign and encrypt."
    )
    server_fingerprint: Annotated[str, BeforeValidator(_fingerprint)] | None = Field(
        None, description="The SHA-256 of the one server certificate to trust."
    )
    username: Text | None = Field(None, description="With no login, the session is anonymous.")
    password: SecretStr | None = Field(None, description="Best given as ${VARIABLE}.")
    user_certificate: ExistingFile | None = Field(None, description="Logs in by certificate, PEM or DER.")
    user_key: ExistingFile | None = Field(None, description="Its private key.")
    client_certificate: ExistingFile | None = Field(
        None, description="Your own application certificate, in place of the generated one."
    )
    client_key: ExistingFile | None = Field(None, description="Its private key.")
    points: dict[Name, OpcUaPoint] = Field({}, description="The server's points, by name.")

    @property
    def path(self) -> tuple[str, ...]:
        parts = urlsplit(self.url)
        return "network", str(parts.hostname), f"{parts.hostname}:{parts.port}"

    def rule_pairs(self, review: ValidationContext) -> Conflicts:
        yield from self.check_pairs(
            ("username", "password"), ("user_certificate", "user_key"), ("client_certificate", "client_key")
        )

    def rule_one_login(self, review: ValidationContext) -> Conflicts:
        if self.username and self.user_certificate:
            yield Conflict("user_certificate", 'cannot go with "username". Keep one way to log in.')

    def rule_no_security(self, review: ValidationContext) -> Conflicts:
        if self.security != "none":
            return
        for key in ("server_fingerprint", "client_certificate", "user_certificate"):
            if getattr(self, key):
                yield Conflict(key, 'has no effect with "security: none". Remove one of them.')
        if self.username:
            message = 'with "security: none", others on the network may learn the password.'
            yield Conflict("username", message, only_warn=True)
