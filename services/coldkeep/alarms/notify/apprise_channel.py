"""One Apprise URL. Each send has a thread of its own, which nothing waits for."""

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
SEND_TIMEOUT_MESSAGE = f"sending has not ended after {SEND_TIMEOUT_S:g} s"
_MOST_THREADS = 3
# Apprise's 4 s would take a slow server's success for a failure, and the message would come twice.
_TIMEOUT_S = 15.0
# In characters: three SMS, and one screen of mail.
_LEAST_ROOM, _MOST_ROOM = 400, 3000

MessageBuilder: TypeAlias = Callable[[int], NotificationMessage]
"""Takes the room that there is for the body."""


class AppriseChannel:
    def __init__(self, url: SecretStr) -> None:
        self.url = url
        self._threads: list[threading.Thread] = []

    def send(self, compose: MessageBuilder) -> Future[str | None]:
        """The result is None, or the cause of the failure."""
        fault = Future[str | None]()
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        if len(self._threads) >= _MOST_THREADS:
            fault.set_result(SEND_TIMEOUT_MESSAGE)
        else:
            thread = threading.Thread(target=lambda: fault.set_result(self._send(compose)), name="notify", daemon=True)
            self._threads.append(thread)
            thread.start()
        return fault

    def _send(self, compose: MessageBuilder) -> str | None:
        from apprise import OverflowMode

        with failure_causes.capture_from_logs() as heard:
            try:
                service = open_service(url := self.url.get_secret_value())
                if "cto=" not in url:
                    service.socket_connect_timeout = _TIMEOUT_S
                if "rto=" not in url:
                    service.socket_read_timeout = _TIMEOUT_S
                if "overflow=" not in url:  # A service that refused a long message would refuse each retry too.
                    service.overflow_mode = OverflowMode.SPLIT
                if _notify(service, compose(min(max(service.body_maxlen, _LEAST_ROOM), _MOST_ROOM))):
                    return None
            except Exception as error:
                return failure_causes.cause_of(error)
        return heard[0] if heard else "the service does not accept it; check the URL's token and recipients"


def _notify(service: "NotifyBase", message: NotificationMessage) -> bool:
    """Escapes as `Apprise.notify` does, which can use a shared pool. Telegram's plugin would not do it by itself."""
    from apprise import NotifyFormat
    from apprise.conversion import convert_between

    form = service.resolve_format(NotifyFormat.TEXT)
    convert: Callable[[str, str, str], str] = convert_between
    body = convert(NotifyFormat.TEXT, form, message.body)
    # With no field of its own, the title goes into the body.
    title = message.title if service.title_maxlen > 0 else convert(NotifyFormat.TEXT, form, message.title)
    return service.notify(body=body, title=title, notify_type=message.level, body_format=form, body_passthrough=False)
