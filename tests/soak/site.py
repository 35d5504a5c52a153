"""The service and all that surrounds it, each in a process that can be killed."""

import asyncio
import contextlib
import os
import shutil
import signal
import sys
import time
from pathlib import Path

import httpx

from coldkeep.simulation.plant import plant_files
from tests.soak.relay import Relay
from tests.support.commands import Background
from tests.support.databases import InfluxDb
from tests.support.disks import small_disk
from tests.support.peers import Libmodbus, free_port
from tests.support.plants import PATIENCE_S, tenths

SPEED = 60
PROGRAMS = Path(__file__).parent / "programs"
PORTS = r"gateway (\d+) plc (\d+)\."
ANNEX = """devices:
  annex-probe:
    {protocol: modbus-tcp, host: 127.0.0.1, port: %d, interval: 30s, points: {
      air: {table: holding, address: 0, type: int16, scale: 0.1, unit: degC},
      humidity: {table: holding, address: 1, type: int16, scale: 0.1, unit: "%%RH"}}}
"""
ANNEX_ROOM = "  annex: {temperature: annex-probe.air, humidity: annex-probe.humidity}\n"


class Program:
    """One that can be started again. What each run printed is kept."""

    def __init__(self, command, ready):
        self._command, self._ready, self.running, self.earlier_output = command, ready, None, ""

    def start(self):
        self.running = Background(program=[str(each) for each in self._command])
        return self.running.wait_for(self._ready)

    def stop(self, number=signal.SIGKILL):
        if (running := self.running) is None:
            return None
        self.running = None
        with running:
            running.process.send_signal(number)
            try:
                return running.process.wait(PATIENCE_S)
            finally:
                self.earlier_output += running.output

    @property
    def process(self):
        return self.running.process


class Site:
    def __init__(self, folder):
        self.folder, self.plant_file, self.moved_s = folder, folder / "plant.yaml", 0.0
        self.writes_file, self.mail_file = folder / "writes.jsonl", folder / "mail.jsonl"

    @contextlib.asynccontextmanager
    async def running(self):
        folder, mail_port, web_port = self.folder, free_port(), free_port()
        async with contextlib.AsyncExitStack() as stack:
            self.influx = stack.enter_context(InfluxDb(folder / "influxdb"))
            self.influx.series("CREATE DATABASE coldkeep")
            self.probe = stack.enter_context(Libmodbus())
            self.gateway, self.plcs = [await stack.enter_async_context(Relay()) for _ in range(2)]
            inside, self.disk = stack.enter_context(small_disk(folder / "disk", "200m"))
            data = ("--data", folder / "disk/data")
            self.store = Program([sys.executable, PROGRAMS / "simulated_store.py", SPEED, self.writes_file], PORTS)
            self.mail = Program([sys.executable, PROGRAMS / "mail_server.py", mail_port, self.mail_file], "listening")
            fast = [*inside, sys.executable, PROGRAMS / "fast_service.py", folder, time.time(), SPEED]
            self.service = Program(
                [*fast, "run", self.plant_file, *data, "--listen", f"127.0.0.1:{web_port}"], "is at http"
            )
            for each in (self.store, self.mail, self.service):
                stack.callback(each.stop)
            self._write_plant(mail_port)
            self.move_clock(0.0)
            self.set_annex(-20.0)
            maker = Program([*fast, "token", "soak", "--role", "engineer", *data], r"ck_\S+(?=\n)")
            headers = {"Authorization": f"Bearer {maker.start()[0]}"}
            maker.stop(0)
            url = f"http://127.0.0.1:{web_port}"
            self.http = httpx.AsyncClient(base_url=url, headers=headers, trust_env=False, timeout=PATIENCE_S)
            await stack.enter_async_context(self.http)
            for start in (self.start_store, self.mail.start, self.service.start):
                await asyncio.to_thread(start)
            yield self

    def start_store(self):
        self.gateway.target, self.plcs.target = map(int, self.store.start().groups())

    def set_annex(self, celsius):
        self.probe.set("holding", 0, [tenths(celsius), tenths(85)])

    def move_clock(self, seconds):
        self.moved_s += seconds
        (self.folder / "clock.new").write_text(str(self.moved_s))
        (self.folder / "clock.new").replace(self.folder / "clock")

    def copy_data(self):
        """SQLite follows the way into the private mount to its empty twin outside."""
        return shutil.copytree(self.disk / "data", self.folder / "data")

    def gauges(self):
        process = Path(f"/proc/{self.service.process.pid}")
        return {
            "MB": int((process / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6,
            "file descriptors": len(list((process / "fd").iterdir())),
            "threads": len(list((process / "task").iterdir())),
            "tasks": int((self.folder / "tasks").read_text()),
        }

    async def get(self, path, **parameters):
        return (await self.http.get(f"/api/v1/{path}", params=parameters)).raise_for_status().json()

    def _write_plant(self, mail_port):
        text = plant_files.plant_text(self.gateway.port, self.plcs.port).replace("devices:\n", ANNEX % self.probe.port)
        mail = f"mailto://127.0.0.1:{mail_port}?from=coldkeep@example.com&to=engineer@example.com&format=text"
        self.plant_file.write_text(
            text.replace("\nchambers:\n", f"\nchambers:\n{ANNEX_ROOM}")
            + "limits: {annex door left open: {point: annex-probe.air, high: -12}}\n"
            + f'history: {{influxdb: {{url: "{self.influx.url}", database: coldkeep}}}}\n'
            + f'notifications: {{channels: {{office: "{mail}"}}}}\n'
        )
