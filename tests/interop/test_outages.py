"""The real process, with its database stopped, its disk full, and itself killed."""

import asyncio
import os
import shutil
import signal
import socket
import subprocess
import time

import httpx
import numpy as np
import pytest

from coldkeep.storage.folder import DataFolder
from tests.support.commands import COLDKEEP, Background, coldkeep, eventually
from tests.support.disks import fill, small_disk
from tests.support.histories import MIDNIGHT, keep, scan_of, stored
from tests.support.plants import tenths

ANY_PORT = ("--listen", "127.0.0.1:0")


def make_token(data, role="operator"):
    return coldkeep("token", "night shift", "--role", role, "--data", data).stdout.strip()


def alarm_of(service, token, kind, state="unacknowledged"):
    def found():
        return [
            each for each in service.get("alarms", token)["alarms"] if (each["kind"], each["state"]) == (kind, state)
        ]

    return eventually(found)[0]


def committed(data):
    with DataFolder(data) as folder:
        samples = stored(folder, "air", source="probe")
    return [(sample.time_ms, sample.value) for sample in samples if sample.value is not None]


@pytest.mark.parametrize("server", ["influx", "victoria"])
async def test_every_committed_scan_arrives_once_across_an_outage_and_a_kill(store, server, request):
    database, data = request.getfixturevalue(server), store.folder / "coldkeep-data"
    store.plant |= {"site": {"name": "North"}, "history": {"influxdb": database.settings()}}
    store.save()

    def arrived():
        if server == "influx":
            return [
                (row["time"], row["air"]) for row in database.rows("SELECT air FROM readings WHERE device = 'probe'")
            ]
        found = [each for each in database.series("readings_air") if each["metric"]["device"] == "probe"]
        return sorted(pair for each in found for pair in zip(each["timestamps"], each["values"], strict=True))

    def story():
        token = make_token(data)
        with Background("run", store.plant_file, *ANY_PORT) as service:
            eventually(arrived)
            database.stop()
            store.probe.holding[0] = tenths(-19.5)
            eventually(lambda: service.get("site", token)["history"]["backlog_scans"] > 150)
            assert "influxdb-away" in [problem["kind"] for problem in service.get("site", token)["problems"]]
            killed_at = time.time()
            service.stop(signal.SIGKILL)
        before = committed(data)
        assert {value for _, value in before} == {-18, -19.5}
        # A bound on the loss, which follows from committing each second. It is not a speed target.
        assert killed_at - before[-1][0] / 1e3 <= 2
        with Background("run", store.plant_file, *ANY_PORT) as service:
            service.wait_for("InfluxDB accepts no data")
            database.start()
            eventually(lambda: set(arrived()) > set(before))
            assert service.stop(signal.SIGTERM) == 0
        everything = committed(data)
        with Background("run", store.plant_file, *ANY_PORT):
            eventually(lambda: set(arrived()) >= set(everything))
        assert [pair for pair in arrived() if pair[0] <= everything[-1][0]] == everything

    await asyncio.to_thread(story)


async def test_a_full_disk_raises_an_alarm_and_stops_nothing(store, influx):
    store.chamber["mode"], store.plc.holding[1] = "auto", tenths(25)  # The supervisor takes over from there.
    store.plant |= {"site": {"name": "North"}, "history": {"influxdb": influx.settings()}}
    store.save()

    def control_answers(service, token, humidity):
        setpoint, store.probe.holding[1] = store.plc.holding[1], tenths(humidity)
        eventually(lambda: service.get("points", token)["points"][1]["value"] == humidity)
        eventually(lambda: store.plc.holding[1] != setpoint)
        eventually(lambda: influx.rows(f"SELECT humidity FROM readings WHERE humidity = {humidity}"))

    def story():
        with small_disk(store.folder / "disk") as (inside, disk):
            program = (*inside, *COLDKEEP)
            data = ("--data", store.folder / "disk/data")
            command = [*program, "token", "me", "--role", "viewer", *data]
            token = subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()
            with Background("run", store.plant_file, *data, *ANY_PORT, program=program) as service:
                service.chamber_when(token, lambda it: it["setpoints"])
                fill(disk)
                assert "disk is full" in alarm_of(service, token, "storage")["message"]
                control_answers(service, token, 83.5)
                eventually(lambda: influx.rows("SELECT state FROM alarms WHERE kind = 'storage'"))
                assert httpx.get(f"{service.url}/healthz", trust_env=False).status_code == 200
                (disk / "ballast").unlink()
                alarm_of(service, token, "storage", "returned")
                recorded = [write["value"] for write in service.get("writes", token)["writes"]]
                assert store.plc.holding[1] / 10 in recorded
                assert 83.5 in [
                    each["value"] for each in service.get("points/probe.humidity/history", token)["samples"]
                ]
                assert service.stop(signal.SIGTERM) == 0
            fill(disk)
            with Background("run", store.plant_file, *data, *ANY_PORT, program=program) as service:
                alarm_of(service, token, "storage")
                control_answers(service, token, 60.5)
                assert service.stop(signal.SIGTERM) == 0

    await asyncio.to_thread(story)


async def test_a_history_that_outgrows_its_disk_warns_first_and_a_lower_cap_frees_the_disk(store):
    store.save()
    with DataFolder(store.folder / "big") as folder:
        names, noise = [f"p{point}" for point in range(100)], np.random.default_rng(1).normal(size=(20_000, 100))
        scans = (scan_of(MIDNIGHT + 10 * n, 10.0, **dict(zip(names, row, strict=True))) for n, row in enumerate(noise))
        keep(folder, scans, sealed=True)
    token, size = make_token(store.folder / "big"), (store.folder / "big/history.db").stat().st_size * 9 // 8

    def story():
        with small_disk(store.folder / "disk", size) as (inside, disk):
            program = (*inside, *COLDKEEP)
            shutil.copytree(store.folder / "big", disk / "data")
            data = ("--data", store.folder / "disk/data")
            with Background("run", store.plant_file, *data, *ANY_PORT, program=program) as service:
                assert "The disk will be full" in alarm_of(service, token, "history-size")["message"]
                fill(disk)
                alarm_of(service, token, "storage")
                store.plant["history"] = {"max_size": "16MB"}
                store.save()
                service.process.send_signal(signal.SIGHUP)
                alarm_of(service, token, "storage", "returned")
                eventually(lambda: (disk / "data/history.db").stat().st_size <= 16e6)

    await asyncio.to_thread(story)


async def test_a_damaged_history_raises_an_alarm_and_stops_nothing(store):
    store.chamber["mode"] = "auto"
    async with store.running():
        await store.get_when("points/probe.air/history", lambda found: found["samples"])
    (store.folder / "data/history.db").write_bytes(os.urandom(20_000))
    store.plc.holding[1], store.probe.holding[0] = tenths(6), tenths(-20)
    async with store.running(), store.client("operator") as operator:
        (alarm,) = (await store.get_when("alarms", lambda found: found["alarms"]))["alarms"]
        assert (alarm["source"], alarm["kind"], alarm["priority"]) == ("history", "history-damaged", "medium")
        await store.get_when("points/probe.air/history", lambda found: found["samples"])
        await store.chamber_when(lambda it: it["setpoints"] and it["setpoints"]["state"] == "confirmed")
        assert store.plc.holding[1] != tenths(6)
        assert "was damaged" in (await store.http.get("/")).text

        path = f"/api/v1/alarms/{alarm['id']}/acknowledge"
        assert (await store.http.post(path)).status_code == 403
        assert (await operator.post("/api/v1/alarms/99/acknowledge")).status_code == 404
        assert (await operator.post(path)).json()["acknowledged_by"] == "the operator"
        assert (await store.get("alarms"))["alarms"][0]["state"] == "acknowledged"


async def test_a_history_near_its_cap_raises_an_alarm(store):
    async with store.running():
        used = (await store.get("site"))["history"]["used_bytes"]
        assert (await store.get("alarms"))["alarms"] == []
        tight = store.site_state.plant.history.model_copy(update={"max_size": round(used / 0.76)})
        store.site_state.plant = store.site_state.plant.model_copy(update={"history": tight})
        (alarm,) = (await store.get_when("alarms", lambda found: found["alarms"]))["alarms"]
    assert (alarm["kind"], "Raise max_size" in alarm["message"]) == ("history-size", True)


async def test_systemd_hears_that_it_is_ready_alive_and_stopping(store):
    store.save()

    def story():
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.bind(f"\0coldkeep-test-{os.getpid()}")
            systemd.settimeout(60)
            with Background(
                "run", store.plant_file, *ANY_PORT, NOTIFY_SOCKET=f"@coldkeep-test-{os.getpid()}"
            ) as service:
                assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
                service.stop(signal.SIGTERM)
            eventually(lambda: systemd.recv(99) == b"STOPPING=1")

    await asyncio.to_thread(story)
