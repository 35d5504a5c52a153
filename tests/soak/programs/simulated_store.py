"""The demo's store in a process of its own. It prints its ports, and notes each write as the PLC receives it."""

import asyncio
import json
import logging
import re
import sys
import time
from pathlib import Path

from asyncua.common.callback import CallbackType

from coldkeep.runtime.clock import Clock
from coldkeep.simulation.plant import simulated_site


def noting(make_server, record):
    async def made():
        async def held(room, name):
            return float(await server.get_node(f"ns=2;s={room}.{name}").read_value())

        async def note(event, _):
            for item in event.request_params.NodesToWrite if event.is_external else ():
                room, name = item.NodeId.Identifier.split(".")
                rival = {"reheat": "enable", "enable": "reheat"}.get(name) if room == "apple" else None
                write = {"time": time.monotonic(), "point": f"{room}-plc.{name}", "value": item.Value.Value.Value}
                write |= {"held": await held(room, name), "rival": await held(room, rival) if rival else 0.0}
                print(json.dumps(write), file=record, flush=True)

        (server := await make_server()).subscribe_server_callback(CallbackType.PreWrite, note)
        return server

    return made


async def main(speed, record):
    simulated_site._server = noting(simulated_site._server, record)
    async with simulated_site.serve(Clock(speed)) as simulated:
        gateway, plc = (re.search(rf"{it}(\d+)", simulated.plant_text)[1] for it in ("port: ", r"127\.0\.0\.1:"))
        print(f"gateway {gateway} plc {plc}.", flush=True)
        await asyncio.Event().wait()


logging.disable(logging.CRITICAL)
with Path(sys.argv[2]).open("a") as file:
    asyncio.run(main(float(sys.argv[1]), file))
