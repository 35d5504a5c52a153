"""The notification cycle: compare the open alarms with the notifications made so far, and send what is due.

The cycle works from the current state of the alarms, not from change events. A change just before a crash is therefore
not missed.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from datetime import datetime
from functools import partial

from pydantic import SecretStr

from coldkeep.alarms.alarm_log import Alarm, AlarmState
from coldkeep.alarms.notify import routing_and_escalation
from coldkeep.alarms.notify.apprise_channel import AppriseChannel
from coldkeep.alarms.notify.message_format import MessageFormatter
from coldkeep.alarms.notify.outbox import AlarmNotification, Outbox
from coldkeep.alarms.notify.retrying_sender import ChannelSender
from coldkeep.alarms.notify.routing_and_escalation import AlarmRoutingState, NotificationReason
from coldkeep.alarms.notify.state_store import DispatcherState, DispatcherStateStore
from coldkeep.plant.schema.notifications import Notifications
from coldkeep.plant.schema.plant import Plant
from coldkeep.runtime.clock import Clock
from coldkeep.storage.state_db import StateDatabase

_log = logging.getLogger(__name__)


class NotificationDispatcher:
    """The coordinator of notifications: it routes alarms into one queue for each channel and sends the queues."""

    def __init__(
        self,
        state: StateDatabase,
        clock: Clock,
        *,
        simulated: bool,
        connect: Callable[[SecretStr], AppriseChannel] = AppriseChannel,
    ) -> None:
        self._clock, self._simulated, self._connect = clock, simulated, connect
        self._store = DispatcherStateStore(state, clock.now())
        saved = self._store.saved
        self._steady_offset = saved.steady + max(clock.now() - saved.wall, 0.0) - clock.monotonic()
        self._routing_states = dict(saved.cases)
        self._last_cycle, self._last_heartbeat = saved.wall, saved.last_sign_of_life
        self._senders = {name: ChannelSender(name, outbox, clock) for name, outbox in saved.outboxes.items()}
        self._channels: dict[str, AppriseChannel] = {}

    def failing_channels(self) -> dict[str, str]:
        """Returns an alarm message for each channel whose last send failed, by channel name."""
        faults = {name: sender.outbox.fault for name, sender in self._senders.items()}
        return {
            name: f"Notifications cannot be sent through the channel {name}: {fault}."
            for name, fault in faults.items()
            if fault
        }

    def run_cycle(self, plant: Plant, alarms: Iterable[Alarm]) -> None:
        settings, open_alarms = plant.notifications, {alarm.id: alarm for alarm in alarms}
        now = self._clock.now()
        local_time = datetime.fromtimestamp(now, plant.site.zone)
        self._sync_channels(settings.channels)
        for sender in self._senders.values():
            sender.collect_result()
            self._cancel_obsolete_follow_ups(sender, open_alarms)
        self._route(settings, open_alarms, local_time)
        self._queue_heartbeat(settings, local_time)
        formatter = MessageFormatter(plant, self._simulated, now, open_alarms.values())
        for name, sender in self._senders.items():
            sender.send_if_due(settings.group_interval, partial(self._send, name, formatter, open_alarms))

    async def save(self) -> None:
        outboxes = {name: sender.outbox for name, sender in self._senders.items()}
        times = self._clock.now(), self._steady_time()
        await self._store.save(DispatcherState(*times, dict(self._routing_states), outboxes, self._last_heartbeat))

    async def close(self) -> None:
        """Saves the state. A send in progress gets half a second to finish, so that a restart does not repeat it."""
        for _ in range(10):
            if any(each.attempt and not each.attempt.fault.done() for each in self._senders.values()):
                await asyncio.sleep(0.05)
        for sender in self._senders.values():
            sender.collect_result()
        await self.save()

    def _steady_time(self) -> float:
        """Returns steady time: monotonic seconds that continue across a restart."""
        return self._steady_offset + self._clock.monotonic()

    def _sync_channels(self, urls: Mapping[str, SecretStr]) -> None:
        for name in self._senders.keys() - urls.keys():
            self._channels.pop(name, None)
            if queued := len(self._senders.pop(name).outbox.notices):
                _log.warning(
                    "The channel %s was removed from the plant file. Its %d queued notifications are dropped",
                    name,
                    queued,
                )
        for name, url in urls.items():
            if name not in self._channels or self._channels[name].url != url:
                self._channels[name] = self._connect(url)
                self._senders.setdefault(name, ChannelSender(name, Outbox(), self._clock)).reset_backoff()

    def _cancel_obsolete_follow_ups(self, sender: ChannelSender, open_alarms: Mapping[int, Alarm]) -> None:
        """Removes unsent escalations and reminders of alarms that are no longer in the state `unacknowledged`."""
        obsolete = [
            notification
            for alarm_id, notification in sender.outbox.notices.items()
            if notification.reason in (NotificationReason.ESCALATED, NotificationReason.REMINDER)
            and (alarm_id not in open_alarms or open_alarms[alarm_id].state is not AlarmState.UNACKNOWLEDGED)
            and not sender.is_sending(notification)
        ]
        sender.outbox = sender.outbox.without(obsolete)
        for notification in obsolete:
            if notification.reason is NotificationReason.ESCALATED and (
                routing := self._routing_states.get(notification.alarm.id)
            ):
                self._routing_states[notification.alarm.id] = replace(routing, told=routing.told - {sender.name})

    def _route(self, settings: Notifications, open_alarms: Mapping[int, Alarm], local_time: datetime) -> None:
        ended = {
            alarm_id: replace(routing.alarm, state=AlarmState.ENDED, cleared=local_time.timestamp())
            for alarm_id, routing in self._routing_states.items()
            if alarm_id not in open_alarms
        }
        active_routes = routing_and_escalation.routes_on_duty(settings, local_time)
        channels, now = tuple(settings.channels), self._steady_time()
        routing_states = dict[int, AlarmRoutingState]()
        notifications = defaultdict[str, list[AlarmNotification]](list)
        for alarm_id, alarm in {**ended, **open_alarms}.items():
            routes = routing_and_escalation.matching_routes(alarm, active_routes, channels) if channels else {}
            previous = self._routing_states.get(alarm_id) or AlarmRoutingState(alarm)
            routing, reasons = routing_and_escalation.advance(previous, alarm, routes, now)
            if routing.told or routing.routes:
                routing_states[alarm_id] = routing
            for channel, reason in reasons.items():
                notifications[channel].append(AlarmNotification(alarm, reason))
        self._routing_states = routing_states
        for name in notifications.keys() & self._senders.keys():
            self._senders[name].outbox = self._senders[name].outbox.with_added(notifications[name])

    def _queue_heartbeat(self, settings: Notifications, local_time: datetime) -> None:
        last_cycle, self._last_cycle = self._last_cycle, local_time.timestamp()
        heartbeat = settings.sign_of_life
        if heartbeat and last_cycle < (due := heartbeat.last_due(local_time)) != self._last_heartbeat:
            self._last_heartbeat = due
            for name in heartbeat.to or settings.channels:
                self._senders[name].outbox = replace(self._senders[name].outbox, sign_of_life=True)

    def _send(
        self, name: str, formatter: MessageFormatter, open_alarms: Mapping[int, Alarm], outbox: Outbox
    ) -> Future[str | None]:
        return self._channels[name].send(partial(formatter.message, outbox.with_current_alarms(open_alarms)))
