"""An OPC UA subscription that keeps a device's values current, and detects when it stops working."""

import asyncio
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from asyncua import ua

from coldkeep.field.collector import FieldError
from coldkeep.field.opcua.session import Session
from coldkeep.field.opcua.values import LayoutValues
from coldkeep.runtime.clock import Clock

_MAX_PUBLISHING_INTERVAL_S = 1.0
_MAX_GRACE_S = 2.0
AUDIT_EVERY_S = 5.0


@dataclass
class MonitoredItem:
    """The link between one OPC UA node and one point of a layout. `monitor_id` is None while it is not monitored."""

    values: LayoutValues
    position: int
    node: ua.NodeId
    monitor_id: int | None = None
    was_notified: bool = False
    """Whether a notification has arrived since the last audit."""


class Subscription:
    """One subscription for all points of a device, with a keep-alive watchdog and a periodic audit of quiet nodes."""

    def __init__(
        self, session: Session, items: list[MonitoredItem], clock: Clock, on_confirmed: Callable[[], None]
    ) -> None:
        """`on_confirmed` is called whenever the server confirms the values, with data or with a keep-alive."""
        self._session, self._items, self._clock, self._on_confirmed = session, items, clock, on_confirmed
        self._id = ua.UInt32(0)
        self._last_message_at = 0.0
        self._end_reason: str | None = None
        self._is_ready = False
        self.publishing_s = self.keep_alive_timeout_s = 0.0

    async def start(self, interval: float, timeout_s: float) -> None:
        publishing_s = min(self._clock.real_seconds(interval), _MAX_PUBLISHING_INTERVAL_S)
        request = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1e3 * publishing_s,
            RequestedLifetimeCount=ua.UInt32(round(30 / publishing_s)),
            RequestedMaxKeepAliveCount=ua.UInt32(1),
            PublishingEnabled=True,
        )
        granted = await self._session.client.uaclient.create_subscription(request, self._on_publish)
        self._id, self.publishing_s = granted.SubscriptionId, granted.RevisedPublishingInterval / 1e3
        keep_alive_s = (granted.RevisedMaxKeepAliveCount + 2) * self.publishing_s
        self.keep_alive_timeout_s = keep_alive_s + min(timeout_s, _MAX_GRACE_S)
        await self._monitor(self._items)
        self._last_message_at, self._is_ready = time.monotonic(), True

    async def supervise(self) -> None:
        """Runs the watchdog and the audits. Ends only with an exception, when the values can no longer be trusted."""
        audit_at = time.monotonic() + AUDIT_EVERY_S
        while True:
            if self._session.lost.is_set():
                raise FieldError("the connection was lost")
            if self._end_reason or time.monotonic() - self._last_message_at > self.keep_alive_timeout_s:
                raise FieldError(self._end_reason or "the subscription sent no keep-alive")
            if time.monotonic() >= audit_at:
                await self._audit()
                audit_at = time.monotonic() + AUDIT_EVERY_S
            await asyncio.sleep(0.25)

    def stop(self) -> None:
        self._is_ready = False

    def _on_publish(self, result: ua.PublishResult) -> None:
        self._last_message_at = time.monotonic()
        for data in result.NotificationMessage.NotificationData or ():
            if isinstance(data, ua.DataChangeNotification):
                for change in data.MonitoredItems:
                    item = self._items[change.ClientHandle]
                    item.values.update(item.position, change.Value)
                    item.was_notified = True
            elif isinstance(data, ua.StatusChangeNotification):
                self._end_reason = f"the server ended the subscription: {data.Status.name}"
        if self._is_ready and not self._end_reason and not result.MoreNotifications:
            self._on_confirmed()

    async def _monitor(self, items: list[MonitoredItem]) -> None:
        handles = {id(item): handle for handle, item in enumerate(self._items)}

        async def create(batch: Sequence[MonitoredItem]) -> list[ua.MonitoredItemCreateResult]:
            request = ua.CreateMonitoredItemsParameters(
                SubscriptionId=self._id,
                TimestampsToReturn=ua.TimestampsToReturn.Source,
                ItemsToCreate=[self._request_for(item, handles[id(item)]) for item in batch],
            )
            return await self._session.client.uaclient.create_monitored_items(request)

        for item, result in zip(items, await self._session.in_batches("monitor", items, create), strict=True):
            if result.StatusCode.is_good():
                item.monitor_id = result.MonitoredItemId
            else:
                item.values.fail(item.position, result.StatusCode.name)

    def _request_for(self, item: MonitoredItem, handle: int) -> ua.MonitoredItemCreateRequest:
        parameters = ua.MonitoringParameters(
            ClientHandle=ua.UInt32(handle),
            SamplingInterval=1e3 * self._clock.real_seconds(item.values.layout.interval),
            QueueSize=ua.UInt32(1),
            DiscardOldest=True,
        )
        if item.values.points[item.position].max_age:
            parameters.Filter = ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValueTimestamp)
        return ua.MonitoredItemCreateRequest(
            ItemToMonitor=ua.ReadValueId(NodeId=item.node, AttributeId=ua.UInt32(ua.AttributeIds.Value)),
            MonitoringMode=ua.MonitoringMode.Reporting,
            RequestedParameters=parameters,
        )

    async def _audit(self) -> None:
        """Reads the nodes that sent no notification, because a deleted node can look like an unchanged node.

        A node that changed without a notification gets a new monitored item.
        """
        await self._session.check_namespaces()
        quiet = [item for item in self._items if item.monitor_id is not None and not item.was_notified]
        for item in self._items:
            item.was_notified = False
        stale = []
        for item, data_value in zip(quiet, await self._session.read([item.node for item in quiet]), strict=True):
            if not item.was_notified:
                before = item.values.state(item.position)
                item.values.update(item.position, data_value)
                if item.values.state(item.position) != before:
                    stale.append(item)
        await self._session.in_batches("monitor", stale, self._delete_items)
        await self._monitor([item for item in self._items if item.monitor_id is None])

    async def _delete_items(self, items: Sequence[MonitoredItem]) -> list[ua.StatusCode]:
        identifiers = [ua.UInt32(item.monitor_id or 0) for item in items]
        for item in items:
            item.monitor_id = None
        request = ua.DeleteMonitoredItemsParameters(SubscriptionId=self._id, MonitoredItemIds=identifiers)
        return await self._session.client.uaclient.delete_monitored_items(request)
