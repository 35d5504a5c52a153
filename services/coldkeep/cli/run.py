"""The `coldkeep run` command: the service for a real plant."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from coldkeep.cli import common
from coldkeep.cli.common import DataOption, PlantFile


def run(
    plant_file: PlantFile,
    data: DataOption = None,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="The address of the API and the console.")
    ] = common.DEFAULT_LISTEN,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this certificate chain (PEM).", readable=False)
    ] = None,
    tls_key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The private key of the certificate (PEM).", readable=False)
    ] = None,
) -> None:
    """Run the service.

    Send SIGHUP to reload the plant file.
    """
    from coldkeep.cli import service_runner

    runner = service_runner.ServiceRunner()
    plant = common.load_plant(plant_file)
    common.start_logging()

    from coldkeep.access import users
    from coldkeep.plant import loader
    from coldkeep.runtime.clock import Clock
    from coldkeep.service import Service
    from coldkeep.storage.folder import DataFolder
    from coldkeep.web import tls

    tls_context = tls.load(tls_cert, tls_key)

    async def main() -> None:
        service = Service(plant, lambda: loader.load(plant_file), folder, Clock())
        async with service.running(listener, tls_context):
            url = service_runner.url_of(listener, has_tls=bool(tls_context))
            print(f"{plant.site.name} is at {url}, with its data in {folder.path}", flush=True)
            if not users.by_key(folder.state):
                command = f"coldkeep user add NAME --role engineer --data {shlex.quote(str(folder.path))}"
                print(f"Nobody can sign in yet with a password. Create the first user with: {command}", flush=True)
            await runner.wait_until_stopped(service)

    with DataFolder(common.data_folder(plant_file, data)) as folder:
        folder.lock_and_verify(simulated=False)
        with service_runner.open_listener(listen, has_tls=bool(tls_context)) as listener:
            runner.serve(main)
