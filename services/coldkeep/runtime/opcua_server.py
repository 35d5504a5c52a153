"""A factory for asyncua's OPC UA server, with a workaround that lets it run on uvloop."""

import contextlib
from typing import Any

from asyncua import Server, ua
from asyncua.server.user_managers import UserManager


def new_server(users: UserManager) -> Server:
    """Creates an OPC UA server whose subscriptions survive a write to a disconnected client."""
    server = Server(user_manager=users)
    subscriptions = server.iserver.subscription_service
    original_create = subscriptions.create_subscription

    async def create_surviving_subscription(
        parameters: ua.CreateSubscriptionParameters, send: Any, *args: Any, **kwargs: Any
    ) -> ua.CreateSubscriptionResult:
        async def send_if_connected(*message: Any) -> None:
            # asyncio ignores a write to a disconnected client. uvloop raises an error, which would end the
            # subscription's task.
            with contextlib.suppress(RuntimeError):
                await send(*message)

        return await original_create(parameters, send_if_connected, *args, **kwargs)

    subscriptions.create_subscription = create_surviving_subscription  # type: ignore[method-assign, assignment]
    return server
