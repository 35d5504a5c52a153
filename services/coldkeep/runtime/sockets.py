"""Listening TCP sockets, with a clear error when a port cannot be opened."""

import ipaddress
import socket
from typing import NamedTuple

from coldkeep.runtime.errors import InputError


class Address(NamedTuple):
    """A host and a TCP port."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def listen(address: Address, purpose: str) -> socket.socket:
    """Opens a listening socket, or raises InputError. `purpose` names the server in the error message."""
    try:
        listener = socket.create_server(address, family=socket.AF_INET6 if ":" in address.host else socket.AF_INET)
    except (OSError, UnicodeError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        raise InputError(f"Cannot listen on {address} for {purpose}: {cause}. Choose another address.") from None
    # asyncio sets this only on sockets that it creates. Without it, a reply in two parts waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback
