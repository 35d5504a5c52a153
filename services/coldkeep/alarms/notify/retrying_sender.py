"""The timing of a channel's sends: immediately, after the group interval, or after the back-off from a failure."""

import logging
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from coldkeep.alarms.notify.apprise_channel import SEND_TIMEOUT_MESSAGE, SEND_TIMEOUT_S
from coldkeep.alarms.notify.outbox import NOT_URGENT, AlarmNotification, Outbox
from coldkeep.runtime.clock import Clock

# In real seconds.
_FIRST_RETRY_S, _MAX_RETRY_S = 2.0, 120.0

_log = logging.getLogger(__name__)


class SendAttempt(NamedTuple):
    """A send in progress: what is being sent, when it started, and its future result (None for success)."""

    outbox: Outbox
    begun: float
    fault: Future[str | None]


class ChannelSender:
    """The sender of one channel's outbox. It groups notifications, and retries with exponential back-off."""

    def __init__(self, name: str, outbox: Outbox, clock: Clock) -> None:
        self.name, self.outbox, self._clock = name, outbox, clock
        self.attempt: SendAttempt | None = None
        self._last_sent, self._last_urgency = float("-inf"), NOT_URGENT
        self.reset_backoff()

    def reset_backoff(self) -> None:
        self._retry_at, self._retry_s = float("-inf"), _FIRST_RETRY_S

    def is_sending(self, notification: AlarmNotification) -> bool:
        """Whether the notification is part of the send in progress."""
        return self.attempt is not None and self.attempt.outbox.notices.get(notification.alarm.id) is notification

    def send_if_due(self, group_interval_s: float, send: Callable[[Outbox], Future[str | None]]) -> None:
        """Starts to send the outbox, unless the group interval or the back-off requires a wait.

        A failed channel is retried even with no notifications queued. Otherwise its `delivery` alarm could never clear.
        """
        now = self._clock.monotonic()
        if self.attempt or self.outbox == Outbox() or now < self._retry_at:
            return
        if now - self._last_sent >= group_interval_s or self.outbox.urgency < self._last_urgency or self.outbox.fault:
            self.attempt = SendAttempt(self.outbox, now, send(self.outbox))

    def collect_result(self) -> None:
        """Handles the result of the send in progress, if it has finished or timed out."""
        if (attempt := self.attempt) is None:
            return
        if not attempt.fault.done():
            if self._clock.real_seconds(self._clock.monotonic() - attempt.begun) >= SEND_TIMEOUT_S:
                self._fail(SEND_TIMEOUT_MESSAGE)
        elif fault := attempt.fault.result():
            self._fail(fault)
        else:
            if self.outbox.fault:
                _log.info("The notification channel %s works again", self.name)
            self.outbox, self.attempt = self.outbox.after_sending(attempt.outbox), None
            self._last_sent, self._last_urgency = attempt.begun, attempt.outbox.urgency
            self.reset_backoff()

    def _fail(self, fault: str) -> None:
        if fault != self.outbox.fault:
            _log.warning(
                "Notifications cannot be sent through the channel %s, and stay in the queue: %s", self.name, fault
            )
        self.outbox, self.attempt = replace(self.outbox, fault=fault), None
        self._retry_at = self._clock.monotonic() + self._retry_s * self._clock.speed
        self._retry_s = min(2 * self._retry_s, _MAX_RETRY_S)
