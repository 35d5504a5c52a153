"""Processor time for each changing OPC UA value: a bare asyncua subscriber, and the whole service."""

import asyncio
import re
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.polling import sealing_us
from tests.benchmarks.processes import MEASURED_S, PROGRAMS, cpu_share, peak_mb, program, service
from tests.support import tools
from tests.support.commands import Background
from tests.support.databases import InfluxDb
from tests.support.peers import free_port
from tests.support.plants import BEEF

VALUES = 5000


def plant_at(url, influx):
    points = {f"p{at}": {"node": f"ns=2;i={100000 + at}", "unit": "%RH" if at == 1 else "degC"} for at in range(VALUES)}
    return {
        "devices": {"plc": {"protocol": "opcua", "url": url, "security": "none", "interval": "1s", "points": points}},
        "chambers": {"freezer": {"temperature": "plc.p0", "humidity": "plc.p1", "lots": BEEF}},
        "history": {"influxdb": influx.settings()},
    }


def bare_us(url, *options):
    with program("bare_opcua", url, VALUES, *options) as bare:
        bare.wait_for("changes")
        share, counts = cpu_share(bare), re.findall(r"(\d+) changes", bare.output)
    return 1e6 * share * MEASURED_S / (int(counts[-1]) - int(counts[-1 - MEASURED_S]))


def stored(influx, end):
    """The changes a second that InfluxDB has, by one point in a hundred, and the longest wait for a scan."""
    during = f"time >= {round(1e3 * (end - MEASURED_S))}ms AND time < {round(1e3 * end)}ms"
    points = ", ".join(f"p{at}" for at in range(0, VALUES, 100))
    (found,) = influx.series(f"SELECT {points} FROM readings WHERE {during}")
    steps = np.diff(found["values"], axis=0)
    waits_s = steps[:, 0] / 1e3
    return 100 * np.count_nonzero(steps[:, 1:]) / waits_s.sum(), waits_s.max()


async def run():
    with tempfile.TemporaryDirectory() as path, InfluxDb((folder := Path(path)) / "influxdb") as influx:
        influx.series("CREATE DATABASE coldkeep")
        hourly_us, node = sealing_us(folder / "sealing"), (tools.node(), PROGRAMS / "changing_plc.js")
        with Background(VALUES, port := free_port(), folder, program=node, **tools.environment()) as plc:
            plc.wait_for("running")
            usual_us, raw_us = bare_us(url := f"opc.tcp://127.0.0.1:{port}"), bare_us(url, "raw")
            with service(folder, **plant_at(url, influx)) as (running, _):
                own = cpu_share(running) + 1e-6 * hourly_us * VALUES
                end, memory_mb = time.time(), peak_mb(running)
                await asyncio.sleep(8)
                own_rate, wait_s = stored(influx, end)
    own_us = 1e6 * own / own_rate
    print(f"Bare asyncua: {usual_us:.1f} µs a value with a handler, and {raw_us:.1f} µs to decode alone")
    print(
        f"coldkeep run: {own_us:.1f} µs, or {own_us / usual_us - 1:+.0%} and {own_us / raw_us - 1:+.0%} against those"
    )
    print(f"It stored {own_rate:.0f} changes a second, at most {wait_s:.2f} s apart, in {memory_mb:.0f} MB")
