"""200 chambers with 2,000 lots, new and after half a year: the time for a cycle, and how late scans are."""

import asyncio
import socket
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np

from coldkeep.cli import interpreter_tuning
from coldkeep.plant import loader
from coldkeep.runtime.clock import Clock
from coldkeep.service import Service
from coldkeep.storage.folder import DataFolder
from tests.benchmarks import aged
from tests.benchmarks.polling import devices_at
from tests.benchmarks.processes import cpu_s, peak_mb, ports_of, program, service, workers_peak_mb
from tests.support.commands import write_plant
from tests.support.databases import InfluxDb
from tests.support.plants import PAN

CHAMBERS, LOTS_IN_EACH, PRODUCTS = 200, 10, ("beef-frozen", "pork-frozen", "lamb-frozen")


def chamber(number, is_aged):
    lots = {f"lot {number}-{it}": {"product": PRODUCTS[it % 3], "mass_kg": 9000 + it} for it in range(LOTS_IN_EACH)}
    heaters = {"air_temperature": f"d{number}.p3", "water_temperature": f"d{number}.p4"}
    probes = {"temperature": f"d{number}.p0", "humidity": f"d{number}.p1"}
    return probes | {"cooling": "forced-air", "lots": {} if is_aged else lots, "humidifier": PAN | heaters}


def lateness_ms(influx, start, end):
    """Of each scan's stamp, against its device's earliest. A missed scan counts as a second late."""
    found = []
    for each in influx.series(f"SELECT p0 FROM readings WHERE time < {round(1e3 * end)}ms GROUP BY device"):
        times = np.array([time_ms for time_ms, _ in each["values"]])
        phases = (times - np.median(times % 1000) + 500) % 1000
        late = (phases - phases.min())[times >= 1e3 * start]
        found += [*late, *[1000.0] * max(int(end - start) - 1 - len(late), 0)]
    return f"{np.percentile(found, 99):.0f} ms late at the 99th percentile"


def watch(running, token, influx):
    def seconds_for(method, path, **body):
        headers, asked = {"Authorization": f"Bearer {token}"}, time.time()
        given = {"headers": headers, "json": body or None, "trust_env": False, "timeout": 600}
        httpx.request(method, f"{running.url}/api/v1/{path}", **given).raise_for_status()
        return time.time() - asked

    time.sleep(30)
    start, before = time.time(), cpu_s(running)
    time.sleep(40)
    reports, middle, share = [], time.time(), (cpu_s(running) - before) / 40
    while time.time() < middle + 30:
        reports.append(seconds_for("GET", "reports/losses"))
    end, report_mb = time.time(), workers_peak_mb(running)
    time.sleep(8)
    print(f"{share:.0%} of a core, {peak_mb(running):.0f} MB; scans {lateness_ms(influx, start, middle)}")
    print(f"While reports of {max(reports):.1f} s and {report_mb:.0f} MB render: {lateness_ms(influx, middle, end)}")
    booking_s = seconds_for("POST", "entries", kind="in", lot="new", chamber="room 1", product=PRODUCTS[0], mass_kg=900)
    mode_s = seconds_for("PUT", "chambers/room 1/mode", mode="off")
    print(f"A booking takes {booking_s:.1f} s, and a change of mode {mode_s:.1f} s", flush=True)


async def time_rounds(folder):
    """In a service that polls as usual, and whose own cycles are too far apart to come on top of these."""
    plant = loader.load(folder / "plant.yaml").plant
    plant = plant.model_copy(update={"schedule": plant.schedule.model_copy(update={"estimate": 600, "control": 600})})
    with DataFolder(folder / "data") as data, socket.create_server(("127.0.0.1", 0)) as listener:
        running, times = Service(plant, None, data, Clock()), []
        async with running.running(listener):
            await asyncio.sleep(15)
            interpreter_tuning.tune_for_low_latency()
            for _ in range(10):
                started = time.monotonic()
                for jobs in (running.site_state.estimators, running.site_state.supervisors):
                    await asyncio.gather(*(each.run_cycle() for each in jobs.values()))
                times.append(time.monotonic() - started)
                await asyncio.sleep(0.7)
            assert all(each.status().decision for each in running.site_state.supervisors.values())
    print(f"A round of estimates, fog checks and decisions: {np.median(times):.2f} s, at worst {max(times):.2f} s")


async def run():
    for is_aged in (False, True):
        await measure(is_aged)


async def measure(is_aged):
    with tempfile.TemporaryDirectory() as path, program("modbus_farm", CHAMBERS) as farm:
        with InfluxDb((folder := Path(path)) / "influxdb") as influx:
            influx.series("CREATE DATABASE coldkeep")
            plant = {"devices": devices_at(folder, ports_of(farm)), "history": {"influxdb": influx.settings()}}
            plant["chambers"] = {f"room {number}": chamber(number, is_aged) for number in range(CHAMBERS)}
            if is_aged:
                with DataFolder(folder / "data") as data:
                    aged.fill(data, loader.load(write_plant(folder, **plant)).plant, PRODUCTS, LOTS_IN_EACH)
            started = time.monotonic()
            with service(folder, cores=2, **plant) as (running, token):
                print(
                    f"{'After half a year' if is_aged else 'New'}, it starts in {time.monotonic() - started:.0f} s",
                    flush=True,
                )
                watch(running, token, influx)
            await time_rounds(folder)
