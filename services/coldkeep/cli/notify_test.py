from typing import TYPE_CHECKING

import typer

from coldkeep.cli import common
from coldkeep.cli.common import JsonFlag, PlantFile
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    from coldkeep.plant.schema.plant import Plant


def notify_test(plant_file: PlantFile, as_json: JsonFlag = False) -> None:
    """Send a test message by each route's channels, whatever its hours."""
    plant = common.load_plant(plant_file)
    settings = plant.notifications
    if not settings.channels:
        raise InputError(f'{plant_file} has no channel to try. Add one under "notifications: channels:".')
    pairs: list[tuple[str | None, str]]
    pairs = [(name, channel) for name, route in settings.effective_routes.items() for channel in route.channels]
    pairs += [(None, channel) for channel in settings.channels if channel not in {routed for _, routed in pairs}]
    faults = _try_channels(plant, pairs)
    if as_json:
        results = [{"route": route, "channel": it, "sent": not faults[it], "cause": faults[it]} for route, it in pairs]
        common.print_json({"ok": not any(faults.values()), "results": results})
    else:
        rows = [[route or "(none)", it, f"FAILED: {faults[it]}" if faults[it] else "sent"] for route, it in pairs]
        print(*common.table_lines(["Route", "Channel", "Result"], rows), sep="\n")
    if any(faults.values()):
        raise typer.Exit(1)


def _try_channels(plant: "Plant", pairs: list[tuple[str | None, str]]) -> dict[str, str | None]:
    """All at the same time, and each once."""
    from concurrent.futures import Future, wait

    from coldkeep.alarms.notify.apprise_channel import SEND_TIMEOUT_MESSAGE, SEND_TIMEOUT_S, AppriseChannel
    from coldkeep.alarms.notify.message_format import MessageFormatter
    from coldkeep.runtime.clock import Clock

    def send(name: str) -> Future[str | None]:
        routes = [route for route, channel in pairs if route and channel == name]
        message = MessageFormatter(plant, False, Clock().now()).test_message(name, routes)
        return AppriseChannel(plant.notifications.channels[name]).send(lambda room: message)

    attempts = {name: send(name) for name in plant.notifications.channels}
    wait(attempts.values(), SEND_TIMEOUT_S)
    return {name: attempt.result() if attempt.done() else SEND_TIMEOUT_MESSAGE for name, attempt in attempts.items()}
