"""The `coldkeep notify-test` command: a test message through every notification channel."""

from typing import TYPE_CHECKING

import typer

from coldkeep.cli import common
from coldkeep.cli.common import JsonFlag, PlantFile
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.plant.schema.plant import Plant


def notify_test(plant_file: PlantFile, as_json: JsonFlag = False) -> None:
    """Send a test message through each notification channel.

    The result is shown for each route. The hours of the routes are ignored.
    """
    plant = common.load_plant(plant_file)
    settings = plant.notifications
    if not settings.channels:
        raise InputError(f'{plant_file} has no channel to test. Add one under "notifications: channels:".')
    route_channels: list[tuple[str | None, str]]
    route_channels = [
        (name, channel) for name, route in settings.effective_routes.items() for channel in route.channels
    ]
    route_channels += [
        (None, channel) for channel in settings.channels if channel not in {routed for _, routed in route_channels}
    ]
    errors = _send_test_messages(plant, route_channels)
    if as_json:
        results = [
            {"route": route, "channel": channel, "sent": not errors[channel], "cause": errors[channel]}
            for route, channel in route_channels
        ]
        common.print_json({"ok": not any(errors.values()), "results": results})
    else:
        rows = [
            [route or "(none)", channel, f"FAILED: {errors[channel]}" if errors[channel] else "sent"]
            for route, channel in route_channels
        ]
        print(*common.table_lines(["Route", "Channel", "Result"], rows), sep="\n")
    if any(errors.values()):
        raise typer.Exit(1)


def _send_test_messages(plant: "Plant", route_channels: list[tuple[str | None, str]]) -> dict[str, str | None]:
    """Sends one message through each channel, all in parallel. Returns the cause of each failure, or None if sent."""
    from concurrent.futures import Future, wait

    from coldkeep.alarms.notify.apprise_channel import SEND_TIMEOUT_MESSAGE, SEND_TIMEOUT_S, AppriseChannel
    from coldkeep.alarms.notify.message_format import MessageFormatter
    from coldkeep.runtime.clock import Clock

    def send(name: str) -> Future[str | None]:
        routes = [route for route, channel in route_channels if route and channel == name]
        message = MessageFormatter(plant, False, Clock().now()).test_message(name, routes)
        return AppriseChannel(plant.notifications.channels[name]).send(lambda _max_length: message)

    attempts = {name: send(name) for name in plant.notifications.channels}
    wait(attempts.values(), SEND_TIMEOUT_S)
    return {name: attempt.result() if attempt.done() else SEND_TIMEOUT_MESSAGE for name, attempt in attempts.items()}
