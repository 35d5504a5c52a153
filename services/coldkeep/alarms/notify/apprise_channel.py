"""Sending of messages through the Apprise library."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, TypeAlias

from pydantic import SecretStr

from coldkeep.alarms.notify import failure_causes
from coldkeep.alarms.notify.message_format import NotificationMessage
from coldkeep.plant.schema.notifications import open_service

if TYPE_CHECKING:
    from apprise import NotifyBase

SEND_TIMEOUT_S = 60.0
SEND_TIMEOUT_MESSAGE = f"sending did not finish within {SEND_TIMEOUT_S:g} s"
_MAX_THREADS = 3
# With Apprise's default of 4 s, a slow but successful send would count as failed, and the message would arrive twice.
_SOCKET_TIMEOUT_S = 15.0
# Bounds on the length limit of a body, in characters: three SMS, and one screen of mail.
_MIN_BODY_CHARS, _MAX_BODY_CHARS = 400, 3000

MessageBuilder: TypeAlias = Callable[[int], NotificationMessage]
"""A function that builds the message, given the maximum length of its body in characters."""


class AppriseChannel:
    """A notification channel for one Apprise URL. Each send runs in its own daemon thread, which is never joined."""

    def __init__(self, url: SecretStr) -> None:
        self.url = url
        self._threads: list[threading.Thread] = []

    def send(self, build_message: MessageBuilder) -> Future[str | None]:
        """Starts to send a message. The result of the future is None on success, or else the cause of the failure."""
        result = Future[str | None]()
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if len(self._threads) >= _MAX_THREADS:
            result.set_result(SEND_TIMEOUT_MESSAGE)
        else:
            thread = threading.Thread(
                target=lambda: result.set_result(self._send(build_message)), name="notify", daemon=True
            )
            self._threads.append(thread)
            thread.start()
        return result

    def _send(self, build_message: MessageBuilder) -> str | None:
        from apprise import OverflowMode

        with failure_causes.capture_from_logs() as causes:
            try:
                service = open_service(url := self.url.get_secret_value())
                if "cto=" not in url:
                    service.socket_connect_timeout = _SOCKET_TIMEOUT_S
                if "rto=" not in url:
                    service.socket_read_timeout = _SOCKET_TIMEOUT_S
                if "overflow=" not in url:  # A service that refused a long message would refuse each retry too.
                    service.overflow_mode = OverflowMode.SPLIT
                if _notify(service, build_message(min(max(service.body_maxlen, _MIN_BODY_CHARS), _MAX_BODY_CHARS))):
                    return None
            except Exception as error:
                return failure_causes.cause_of(error)
        return (
            causes[0] if causes else "the service rejected the message; check the token and the recipients in the URL"
        )


def _notify(service: "NotifyBase", message: NotificationMessage) -> bool:
    """Sends the message, escaped for the service's format. Returns whether it was sent.

    `Apprise.notify` escapes in the same way, but is avoided because it can use a shared thread pool. Telegram's plugin
    does not escape the text itself.
    """
    from apprise import NotifyFormat
    from apprise.conversion import convert_between

    body_format = service.resolve_format(NotifyFormat.TEXT)
    convert: Callable[[str, str, str], str] = convert_between
    body = convert(NotifyFormat.TEXT, body_format, message.body)
    # With no field of its own, the title goes into the body.
    title = message.title if service.title_maxlen > 0 else convert(NotifyFormat.TEXT, body_format, message.title)
    return service.notify(
        body=body, title=title, notify_type=message.level, body_format=body_format, body_passthrough=False
    )
