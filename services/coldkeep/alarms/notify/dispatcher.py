"""One round: compare the standing alarms with what has been told, and send what is due.

It looks at how things stand, not at changes, so nothing that happens just before a crash is missed.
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
    def __init__(
        self,
        state: StateDatabase,
        clock: Clock,
        *,
        simulated: bool,
        connect: Callable[[SecretStr], AppriseChannel] = AppriseChannel,
    ) -> None:
        self._clock, self._simulated, self._connect = clock, simulated, connect
        self._memory = DispatcherStateStore(state, clock.now())
        saved = self._memory.saved
        self._steady_offset = saved.steady + max(clock.now() - saved.wall, 0.0) - clock.monotonic()
        self._cases, self._last_round, self._last_sign_of_life = dict(saved.cases), saved.wall, saved.last_sign_of_life
        self._couriers = {name: ChannelSender(name, outbox, clock) for name, outbox in saved.outboxes.items()}
        self._channels: dict[str, AppriseChannel] = {}

    def failing_channels(self) -> dict[str, str]:
        faults = {name: courier.outbox.fault for name, courier in self._couriers.items()}
        return {name: f"Notifications by {name} cannot be sent: {fault}." for name, fault in faults.items() if fault}

    def run_cycle(self, plant: Plant, alarms: Iterable[Alarm]) -> None:
        settings, standing, now = plant.notifications, {alarm.id: alarm for alarm in alarms}, self._clock.now()
        local = datetime.fromtimestamp(now, plant.site.zone)
        self._follow(settings.channels)
        for courier in self._couriers.values():
            courier.collect_result()
            self._withdraw_chasers(courier, standing)
        self._route(settings, standing, local)
        self._queue_sign_of_life(settings, local)
        writer = MessageFormatter(plant, self._simulated, now, standing.values())
        for name, courier in self._couriers.items():
            courier.send_if_due(settings.group_interval, partial(self._send, name, writer, standing))

    async def save(self) -> None:
        outboxes = {name: courier.outbox for name, courier in self._couriers.items()}
        times = self._clock.now(), self._steady()
        await self._memory.save(DispatcherState(*times, dict(self._cases), outboxes, self._last_sign_of_life))

    async def close(self) -> None:
        """A message on its way gets half a second, so that it is not sent again after the restart."""
        for _ in range(10):
            if any(each.attempt and not each.attempt.fault.done() for each in self._couriers.values()):
                await asyncio.sleep(0.05)
        for courier in self._couriers.values():
            courier.collect_result()
        await self.save()

    def _steady(self) -> float:
        return self._steady_offset + self._clock.monotonic()

    def _follow(self, urls: Mapping[str, SecretStr]) -> None:
        for name in self._couriers.keys() - urls.keys():
            self._channels.pop(name, None)
            if waiting := len(self._couriers.pop(name).outbox.notices):
                _log.warning("The channel %s is gone from the plant file, and with it %d notices", name, waiting)
        for name, url in urls.items():
            if name not in self._channels or self._channels[name].url != url:
                self._channels[name] = self._connect(url)
                self._couriers.setdefault(name, ChannelSender(name, Outbox(), self._clock)).reset_backoff()

    def _withdraw_chasers(self, courier: ChannelSender, standing: Mapping[int, Alarm]) -> None:
        """Escalations and reminders that have not left yet, of alarms that no longer wait for anyone."""
        needless = [
            notice
            for key, notice in courier.outbox.notices.items()
            if notice.reason in (NotificationReason.ESCALATED, NotificationReason.REMINDER)
            and (key not in standing or standing[key].state is not AlarmState.UNACKNOWLEDGED)
            and not courier.is_sending(notice)
        ]
        courier.outbox = courier.outbox.without(needless)
        for notice in needless:
            if notice.reason is NotificationReason.ESCALATED and (case := self._cases.get(notice.alarm.id)):
                self._cases[notice.alarm.id] = replace(case, told=case.told - {courier.name})

    def _route(self, settings: Notifications, standing: Mapping[int, Alarm], local: datetime) -> None:
        ended = {
            key: replace(case.alarm, state=AlarmState.ENDED, cleared=local.timestamp())
            for key, case in self._cases.items()
            if key not in standing
        }
        open_routes, channels, now = (
            routing_and_escalation.routes_on_duty(settings, local),
            tuple(settings.channels),
            self._steady(),
        )
        cases, notices = dict[int, AlarmRoutingState](), defaultdict[str, list[AlarmNotification]](list)
        for key, alarm in {**ended, **standing}.items():
            routes = routing_and_escalation.matching_routes(alarm, open_routes, channels) if channels else {}
            case, news = routing_and_escalation.advance(
                self._cases.get(key) or AlarmRoutingState(alarm), alarm, routes, now
            )
            if case.told or case.routes:
                cases[key] = case
            for channel, reason in news.items():
                notices[channel].append(AlarmNotification(alarm, reason))
        self._cases = cases
        for name in notices.keys() & self._couriers.keys():
            self._couriers[name].outbox = self._couriers[name].outbox.with_added(notices[name])

    def _queue_sign_of_life(self, settings: Notifications, local: datetime) -> None:
        last_round, self._last_round = self._last_round, local.timestamp()
        if (sign := settings.sign_of_life) and last_round < (due := sign.last_due(local)) != self._last_sign_of_life:
            self._last_sign_of_life = due
            for name in sign.to or settings.channels:
                self._couriers[name].outbox = replace(self._couriers[name].outbox, sign_of_life=True)

    def _send(
        self, name: str, writer: MessageFormatter, standing: Mapping[int, Alarm], outbox: Outbox
    ) -> Future[str | None]:
        return self._channels[name].send(partial(writer.message, outbox.with_current_alarms(standing)))
