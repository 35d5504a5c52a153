"""The `coldkeep demo` command: the service with a simulated store and a fast clock."""

import contextlib
import json
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coldkeep.cli import common
from coldkeep.runtime.errors import InputError

if TYPE_CHECKING:
    import socket

    from coldkeep.status.site_state import SiteState
    from coldkeep.status.views import SetpointsView

_MIN_STATUS_INTERVAL_S = 3.0
_DEFAULT_DATABASE = "coldkeep"


def demo(
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the data in this folder. By default, it is deleted at the end."),
    ] = None,
    listen: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            help="The address of the console. By default, 127.0.0.1:8080, or a free port if 8080 is in use.",
        ),
    ] = None,
    speed: Annotated[
        int, typer.Option(min=1, max=300, help="How many times faster than real time the clock runs.")
    ] = 60,
    influxdb: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Forward the data to this InfluxDB server, with the token in $INFLUX_TOKEN."),
    ] = None,
    database: Annotated[str, typer.Option(metavar="NAME", help="The InfluxDB database.")] = _DEFAULT_DATABASE,
    bucket: Annotated[
        str | None, typer.Option(metavar="NAME", help="The InfluxDB bucket, instead of a database.")
    ] = None,
    org: Annotated[str | None, typer.Option(metavar="NAME", help="The organisation that owns the bucket.")] = None,
) -> None:
    """Run the service with a simulated store."""
    from coldkeep.cli import service_runner

    runner = service_runner.ServiceRunner()
    common.start_logging()
    history_yaml = _history_yaml(influxdb, database, bucket, org)

    import asyncio
    import tempfile

    from coldkeep.access import tokens
    from coldkeep.access.roles import Role
    from coldkeep.cli import demo_batches
    from coldkeep.history import series
    from coldkeep.plant import loader
    from coldkeep.runtime import tasks
    from coldkeep.runtime.clock import Clock
    from coldkeep.service import Service
    from coldkeep.simulation.plant import simulated_site
    from coldkeep.storage.folder import DataFolder

    async def main() -> None:
        # The fast clock leaves the stored data in the future, so a second run continues from that time.
        clock = Clock(speed, start=max(time.time(), series.latest_time(folder.scans_database) + 1))
        plant_file = folder.path / "demo-plant.yaml"
        async with simulated_site.serve(clock) as simulated:
            plant_file.write_text(simulated.plant_text + history_yaml, "utf-8")
            plant = loader.load(plant_file).plant
            service = Service(plant, lambda: loader.load(plant_file), folder, clock, simulated=True)
            async with service.running(listener):
                tokens.revoke(folder.state, "coldkeep-demo")
                token = tokens.issue(folder.state, "coldkeep-demo", Role.ENGINEER)
                await service.record("token", "Made a new token for coldkeep-demo as engineer.", common.login_name())
                print(f"This store is simulated, and its clock runs at {speed} times real time. Press Ctrl-C to stop.")
                print(f"The plant file is {plant_file}")
                print(f"Open {service_runner.url_of(listener)}/sign-in?token={token}\n", flush=True)
                operator = asyncio.create_task(demo_batches.keep_loaded(service, simulated.blast_freezer))
                try:
                    await runner.wait_until_stopped(service, _StatusPrinter(service.site_state).print_when_due)
                finally:
                    await tasks.cancel([operator])

    with contextlib.ExitStack() as stack:
        path = data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="coldkeep-demo-")))
        folder = stack.enter_context(DataFolder(path))
        folder.lock_and_verify(simulated=True)
        listener = stack.enter_context(_open_listener(listen))
        runner.serve(main)


def _history_yaml(url: str | None, database: str, bucket: str | None, org: str | None) -> str:
    """The `history:` section to append to the demo's plant file. Empty without --influxdb."""
    from coldkeep.plant.schema.history import server_url

    if url is None:
        if bucket or org or database != _DEFAULT_DATABASE:
            raise InputError("--database, --bucket and --org need --influxdb URL.")
        return ""
    try:
        server_url(url)
    except ValueError as error:
        raise InputError(f"--influxdb {error}") from None
    target = {"bucket": bucket, "org": org} if bucket else {"database": database}
    token = {"token": "${INFLUX_TOKEN}"} if os.environ.get("INFLUX_TOKEN") else {}
    return f"\nhistory:\n  influxdb: {json.dumps({'url': url, **target, **token}, ensure_ascii=False)}\n"


def _open_listener(listen: str | None) -> "socket.socket":
    from coldkeep.cli import service_runner

    try:
        return service_runner.open_listener(listen or common.DEFAULT_LISTEN)
    except InputError:
        if listen:
            raise
        return service_runner.open_listener("127.0.0.1:0")


class _StatusPrinter:
    """A printer of status lines for the chambers. Its interval grows, so that the sign-in link stays on the screen."""

    def __init__(self, site_state: "SiteState") -> None:
        self._site_state = site_state
        self._started_at = self._due_at = time.monotonic()

    def print_when_due(self) -> None:
        from coldkeep.status.chambers import chamber_summary

        if (now := time.monotonic()) < self._due_at:
            return
        for view in (chamber_summary(self._site_state, name) for name in self._site_state.estimators):
            if view.loss_rate_kg_h is None or not view.setpoints or not view.fog or view.fog.verdict is None:
                continue
            self._due_at = now + max(_MIN_STATUS_INTERVAL_S, (now - self._started_at) / 2)
            print(
                f"{view.name}: {view.temperature_c:.1f} °C, {view.humidity_pct:.1f} % | "
                f"loss {view.loss_rate_kg_h:.2f} kg/h, {view.loss_kg:.3f} kg so far | "
                f"fog {view.fog.diameter_um:.1f} µm, {view.fog.verdict} | "
                f"setpoints {_describe_setpoints(view.setpoints)}",
                flush=True,
            )


def _describe_setpoints(setpoints: "SetpointsView") -> str:
    if not setpoints.running:
        return f"reheat {setpoints.reheat_pct:.0f} %" if setpoints.reheat_pct else "off"
    if setpoints.air_c is None:
        return f"on, for {setpoints.water_kg_h:.1f} kg/h"
    return f"air {setpoints.air_c:.0f} °C, water {setpoints.water_c:.1f} °C"
