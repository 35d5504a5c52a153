"""What the history takes on disk, how fast a backlog drains, and how fast a year is read."""

import contextlib
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np

from coldkeep.history.store import blocks, layouts, scan_series
from coldkeep.history.store.scan_series import GOOD_QUALITY_REASON, ScanSeries, Tier
from coldkeep.history.store.writer import HistoryWriter
from coldkeep.plant.scan import Layout, Scan
from coldkeep.plant.schema.history import History
from coldkeep.storage.folder import DataFolder
from tests.support.commands import Background, coldkeep, write_plant
from tests.support.databases import InfluxDb
from tests.support.grafana import DASHBOARDS, View
from tests.support.histories import DAY, HOUR
from tests.support.peers import free_port
from tests.support.plants import ManualClock, register

NOISE = np.random.default_rng(1)
SIGNALS = {
    "float32 probes": lambda shape: NOISE.normal(-18, 0.05, shape).astype(np.float32),
    "float32 of pure noise": lambda shape: NOISE.normal(0, 100, shape).astype(np.float32),
    "probes in tenths": lambda shape: NOISE.normal(-18, 0.1, shape).round(1),
}


def _layout(device, points, interval):
    return Layout(f"d{device}", tuple(f"p{point}" for point in range(points)), (None,) * points, interval)


def _live_through(path, devices, points, interval, days, signal):
    """Commits and seals as the service does, up to now. Returns the count of values."""
    clock, every = ManualClock(), [_layout(device, points, interval) for device in range(devices)]
    clock.wall = time.time() - days * DAY
    with DataFolder(path) as folder, contextlib.closing(HistoryWriter(folder.scans_database, clock)) as writer:
        for _ in range(days * DAY // 120):
            scans = []
            for values in SIGNALS[signal]((round(120 / interval), devices, points)).astype(float):
                clock.advance(interval)
                stamps = clock.now() + NOISE.uniform(0, 0.02, devices)
                scans += [Scan.of(*each) for each in zip(every, stamps, values, strict=True)]
            writer.commit(scans)
            writer.run_maintenance(History(), budget_s=60)
    return days * DAY // interval * devices * points


def disk(root):
    cases = [(10, 50, 10, 1, signal) for signal in SIGNALS]
    cases += [(*shape, "float32 probes") for shape in ((2, 50, 1, 1), (5, 3, 1, 1), (10, 3, 10, 4), (10, 3, 60, 10))]
    for number, (devices, points, interval, days, signal) in enumerate(cases):
        values = _live_through(root / f"disk{number}", devices, points, interval, days, signal)
        size = (root / f"disk{number}/history.db").stat().st_size
        print(f"{devices} x {points} {signal} at {interval} s for {days} d: {size / values:.2f} bytes a value")


def _serving(root, data, **history):
    probe = {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": free_port(), "points": {"a": register(0)}}
    plant = write_plant(root, site={"name": "Bench"}, devices={"probe": probe}, history=history)
    token = coldkeep("token", "bench", "--role", "viewer", "--data", data).stdout.strip()
    return Background("run", plant, "--data", data, "--listen", "127.0.0.1:0"), token


def drain(root):
    for devices, points in ((10, 50), (100, 5)):
        values = _live_through(root / f"drain{devices}", devices, points, 10, 1, "float32 probes")
        with InfluxDb(root / f"influxdb{devices}") as influx:
            influx.series("CREATE DATABASE coldkeep")
            started = time.monotonic()
            service, token = _serving(root, root / f"drain{devices}", influxdb=influx.settings())
            with service:
                while service.get("site", token)["history"]["backlog_scans"] > 10:
                    time.sleep(0.5)
            took = time.monotonic() - started
            (counts,) = influx.rows("SELECT count(*) FROM readings")
            assert sum(count for key, count in counts.items() if key != "time") == values
        print(f"A day's backlog of {devices} x {points} points at 10 s: in InfluxDB {took:.1f} s after the start")


def year(root):
    for points in (50, 500):
        layout, data = _layout(0, points, 10), root / f"year{points}"
        first_ms = round(time.time() - 366 * DAY) // HOUR * HOUR * 1000
        with DataFolder(data) as folder, contextlib.closing(folder.scans_database.open()) as connection, connection:
            layout_id = layouts.id_of(connection, layout)
            # As after a year with the default retention: scans of the last 30 days, and rollups of all.
            week = []
            for hour in range(365 * 24):
                start_ms = first_ms + 1000 * HOUR * hour
                if hour % 25 == 0:  # Making new values for every hour would only make the wait longer.
                    values = SIGNALS["float32 probes"]((360, points)).astype(float)
                    run = ScanSeries(
                        layout, np.arange(360) * 10_000, values, np.zeros(values.shape, np.int64), [GOOD_QUALITY_REASON]
                    )
                    minutes = run.rollup(Tier.MINUTE)
                if hour >= 335 * 24:
                    blocks.add_series(
                        connection, layout_id, replace(run, times_ms=run.times_ms + start_ms), 0, sent=True
                    )
                moved = replace(minutes, times_ms=minutes.times_ms + start_ms)
                blocks.add_rollup(connection, layout_id, moved, Tier.MINUTE, 0)
                # Shuffled, or the hours of a point would repeat, and be easier to unpack than real ones.
                week.append(
                    scan_series.merged([replace(moved, planes=NOISE.permutation(moved.planes, axis=2))], Tier.HOUR)
                )
                if (start_ms + 1000 * HOUR) % Tier.HOUR.period_ms == 0 or hour == 365 * 24 - 1:
                    blocks.add_rollup(connection, layout_id, scan_series.merged(week, Tier.HOUR), Tier.HOUR, 0)
                    connection.commit()
                    week = []
        _live_through(data, 1, points, 10, 1, "float32 probes")
        service, token = _serving(root, data)
        with service, httpx.Client(headers={"Authorization": f"Bearer {token}"}, trust_env=False) as http:
            url = service.url
            time.sleep(20)  # The check of the file that follows a start.
            took = []
            for point in range(0, points, points // 10):
                started = time.monotonic()
                samples = http.get(f"{url}/api/v1/points/d0.p{point}/history?thin=1000").json()["samples"]
                took.append(1e3 * (time.monotonic() - started))
            assert len(samples) > 600
        print(f"A year of 1 of {points} points: first {took[0]:.0f} ms, later at most {max(took[1:]):.0f} ms")


def dashboards(root):
    with InfluxDb(root / "influxdb") as influx:
        influx.series("CREATE DATABASE coldkeep")
        with Background("demo", "--speed", 300, "--listen", "127.0.0.1:0", "--influxdb", influx.url):
            # The first hour can be too short to hold every figure.
            while len(influx.rows("SELECT alarms FROM service_hourly")) < 3:
                time.sleep(1)
        end_ms = influx.rows("SELECT last(alarms) FROM service")[0]["time"]
        for each in influx.series("SELECT * FROM /_hourly$/ GROUP BY * ORDER BY time DESC LIMIT 1"):
            fields = list(zip(each["columns"][1:], each["values"][0][1:], strict=True))
            if each["name"] == "refrigeration_hourly":
                fields += [("cop_drift_pct", -3), ("capacity_drift_pct", -3)]  # A baseline takes days.
            tags = "".join(
                f",{key}={value}".replace(" ", "_") for key, value in each["tags"].items() if value and key != "site"
            )
            line = f"{each['name']}{tags},site=s%d {','.join(f'{k}={v}' for k, v in fields if v is not None)} %d"
            for site in range(7):
                lines = "\n".join(line % (site, end_ms // 1000 - hour * HOUR) for hour in range(365 * 24))
                influx.http.post("/write?db=coldkeep&precision=s", content=lines).raise_for_status()
        for name, dashboard in DASHBOARDS.items():
            view, took = View(influx, dashboard, end_ms - 365 * DAY * 1000, end_ms), []
            for panel in dashboard["panels"]:
                started = time.monotonic()
                answers = [view.rows(target, panel) for target in panel["targets"]]
                took.append(time.monotonic() - started)
                assert panel["type"] != "timeseries" or all(answers), panel["title"]
            print(f"A year of 21 chambers in {name}: slowest panel {max(took):.2f} s, all in turn {sum(took):.2f} s")


async def run():
    for part in (disk, drain, year, dashboards):
        with tempfile.TemporaryDirectory() as root:
            part(Path(root))
