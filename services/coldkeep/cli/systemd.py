"""The sd_notify protocol, which tells systemd that the service is ready and still working."""

import contextlib
import os
import socket


def notify(state: str) -> None:
    """Sends a state such as "READY=1" to systemd. Does nothing if the service does not run under systemd."""
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        sender.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)
