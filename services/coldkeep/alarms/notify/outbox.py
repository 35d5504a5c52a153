"""What waits for one channel: the latest news of each alarm, so that an outage ends in one true message."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from coldkeep.alarms.alarm_log import Alarm
from coldkeep.alarms.notify.routing_and_escalation import NotificationReason
from coldkeep.plant.schema.alarms import Priority

MAX_NOTIFICATIONS = 500
NOT_URGENT = len(Priority)


@dataclass(frozen=True)
class AlarmNotification:
    alarm: Alarm
    reason: NotificationReason

    @property
    def urgency(self) -> int:
        """The lower, the more urgent."""
        return NOT_URGENT if self.reason is NotificationReason.RETURNED else self.alarm.priority.rank


@dataclass(frozen=True)
class Outbox:
    notices: dict[int, AlarmNotification] = field(default_factory=dict)
    """By the alarm's id."""
    dropped: int = 0
    sign_of_life: bool = False
    fault: str | None = None

    @property
    def urgency(self) -> int:
        return min((notice.urgency for notice in self.notices.values()), default=NOT_URGENT)

    def by_urgency(self) -> list[AlarmNotification]:
        return sorted(self.notices.values(), key=lambda it: (it.urgency, it.alarm.priority.rank, -it.alarm.id))

    def with_added(self, news: Collection[AlarmNotification]) -> "Outbox":
        notices = dict(self.notices)
        for notice in news:
            waiting = notices.get(notice.alarm.id)
            if waiting is None or notice.reason in (NotificationReason.RAISED, NotificationReason.RETURNED):
                notices[notice.alarm.id] = notice
            elif waiting.reason is NotificationReason.RETURNED:
                notices[notice.alarm.id] = AlarmNotification(notice.alarm, NotificationReason.RAISED)
        kept = replace(self, notices=notices).by_urgency()[:MAX_NOTIFICATIONS]
        dropped = self.dropped + len(notices) - len(kept)
        return replace(self, notices={notice.alarm.id: notice for notice in kept}, dropped=dropped)

    def without(self, notices: Collection[AlarmNotification]) -> "Outbox":
        """Later news of the same alarms stays."""
        gone = {notice.alarm.id: notice for notice in notices}
        return replace(self, notices={key: each for key, each in self.notices.items() if gone.get(key) is not each})

    def after_sending(self, sent: "Outbox") -> "Outbox":
        notices = self.without(sent.notices.values()).notices
        return Outbox(notices, self.dropped - sent.dropped, self.sign_of_life and not sent.sign_of_life)

    def with_current_alarms(self, standing: Mapping[int, Alarm]) -> "Outbox":
        """With today's figures and acknowledgements, for wording."""
        lasting = {key: each for key, each in self.notices.items() if each.reason is not NotificationReason.RETURNED}
        fresh = {key: AlarmNotification(standing.get(key, each.alarm), each.reason) for key, each in lasting.items()}
        return replace(self, notices=self.notices | fresh)
