"""Processor time for each Modbus value: bare reads, a bare script that posts them, and the whole service."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from coldkeep.history.store.writer import HistoryWriter
from coldkeep.plant.scan import Layout, Scan
from coldkeep.plant.schema.history import History
from coldkeep.storage.folder import DataFolder
from tests.benchmarks.processes import MEASURED_S, cpu_share, peak_mb, ports_of, program, service
from tests.support.databases import InfluxDb
from tests.support.plants import BEEF, ManualClock, register

VALUES = 50


def devices_at(folder, ports):
    points = {f"p{at}": register(2 * at, type="float32", unit="%RH" if at == 1 else "degC") for at in range(VALUES)}
    (folder / "probes.yaml").write_text(json.dumps({"points": points}))
    link = {"protocol": "modbus-tcp", "host": "127.0.0.1", "interval": "1s", "profile": "probes.yaml"}
    return {f"d{number}": link | {"port": port} for number, port in enumerate(ports)}


def plant_at(folder, ports, influx):
    return {
        "devices": devices_at(folder, ports),
        "chambers": {"freezer": {"temperature": "d0.p0", "humidity": "d0.p1", "lots": BEEF}},
        "limits": {f"limit {number}": {"point": f"d{number}.p2", "high": 0} for number in range(0, len(ports), 10)},
        "history": {"influxdb": influx.settings()},
    }


def missed_share(influx, devices, end):
    """Of the scans that were due while it was measured, those that are not in InfluxDB."""
    during = f"time >= {round(1e3 * (end - MEASURED_S))}ms AND time < {round(1e3 * end)}ms"
    return 1.0 - influx.rows(f"SELECT count(p0) FROM readings WHERE {during}")[0]["count"] / (devices * MEASURED_S)


def sealing_us(folder, devices=5):
    """Once an hour, which a short run does not meet, each value is packed and rolled up."""
    clock, chance = ManualClock(), np.random.default_rng(1)
    layouts = [Layout(f"d{it}", tuple(map(str, range(VALUES))), (None,) * VALUES) for it in range(devices)]
    with DataFolder(folder) as data:
        writer = HistoryWriter(data.scans_database, clock)
        for second in range(3600):
            noise = chance.normal(-18.0, 0.3, (devices, VALUES)).astype(np.float32).astype(float)
            writer.commit([Scan.of(it, clock.now() + second, row) for it, row in zip(layouts, noise, strict=True)])
        clock.advance(7200)
        started = time.process_time()
        writer.run_maintenance(History(), 600.0)
        writer.close()
    return 1e6 * (time.process_time() - started) / (3600 * devices * VALUES)


def measure(folder, count, hourly_us):
    with InfluxDb(folder / "influxdb") as influx, program("modbus_farm", count) as farm:
        influx.series("CREATE DATABASE coldkeep")
        ports, found = ports_of(farm), {}
        for name, url in (("bare reads", []), ("bare script", [f"{influx.url}/write?db=coldkeep"])):
            with program("bare_modbus", json.dumps(ports), *url) as bare:
                bare.wait_for("running")
                found[name] = 1e6 * cpu_share(bare) / (count * VALUES)
        with service(folder, **plant_at(folder, ports, influx)) as (running, _):
            found["coldkeep run"] = 1e6 * cpu_share(running) / (count * VALUES) + hourly_us
            end, memory_mb = time.time(), peak_mb(running)
            time.sleep(8)
            missed = missed_share(influx, count, end)
    figures = (f"{name} {us:.2f} µs ({us / found['bare reads'] - 1:+.0%})" for name, us in found.items())
    print(f"{count} devices: {', '.join(figures)}; {memory_mb:.0f} MB; {missed:.2%} of scans missed", flush=True)


async def run(counts=(100, 1000)):
    with tempfile.TemporaryDirectory() as path:
        print(f"Sealing, which the service's figures include: {(hourly_us := sealing_us(Path(path))):.2f} µs a value")
    for count in counts:
        with tempfile.TemporaryDirectory() as path:
            measure(Path(path), count, hourly_us)
