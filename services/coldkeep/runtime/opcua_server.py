"""asyncua's server, made fit to run on uvloop."""

import contextlib
from typing import Any

from asyncua import Server, ua
from asyncua.server.user_managers import UserManager


def new_server(users: UserManager) -> Server:
    server = Server(user_manager=users)
    subscriptions = server.iserver.subscription_service
    create = subscriptions.create_subscription

    async def create_lasting(
        parameters: ua.CreateSubscriptionParameters, send: Any, *more: Any, **named: Any
    ) -> ua.CreateSubscriptionResult:
        async def send_if_connected(*message: Any) -> None:
            # asyncio ignores a write to a client that has gone. uvloop raises, which would end the subscription's task.
            with contextlib.suppress(RuntimeError):
                await send(*message)

        return await create(parameters, send_if_connected, *more, **named)

    subscriptions.create_subscription = create_lasting  # type: ignore[method-assign, assignment]
    return server
