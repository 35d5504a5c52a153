"""Records a release for the tests beside this file: `python -m tests.compatibility.record FOLDER`.

Run it with the release's own code. FOLDER must hold the plant.yaml to use. It takes about four minutes.
"""

import asyncio
import json
import math
import signal
import sys
import tempfile
import time
import zipfile
from datetime import datetime
from pathlib import Path

from tests.compatibility import stored_site, surface
from tests.support.commands import Background, coldkeep, eventually
from tests.support.modbus_line import Line, Unit
from tests.support.plants import tenths

SPEED, HOUR_S = 300, 3600
START = datetime.fromisoformat("2026-03-01T00:00Z").timestamp()
ON_A_FAST_CLOCK = f"""
from coldkeep import cli
from coldkeep.plant import clock
real = clock.Clock
clock.Clock = lambda: real({SPEED}, {START})
cli.main()
"""


async def move_the_readings(registers):
    began = time.monotonic()
    while True:
        hours = (time.monotonic() - began) * SPEED / HOUR_S
        swing = math.sin(2 * math.pi * hours)
        core = 0x8000 if 8 < hours < 9 else tenths(max(8 - 4 * hours, -17))
        readings = [tenths(-18 + 0.4 * swing), tenths(78 + swing), core, tenths(5), tenths(-4), int(swing > 0)]
        registers.update(enumerate([*readings, 1 if hours < 2 else 3]))
        await asyncio.sleep(0.05)


def operate(http):
    """Fifteen hours of a site's life. Returns the time at their end."""

    def send(method, route, **body):
        reply = http.request(method, route, json=body or None)
        assert reply.is_success, reply.text
        return reply.json()

    def wait_until(hours):
        while (now := datetime.fromisoformat(send("GET", "site")["time"]).timestamp()) < START + hours * HOUR_S:
            time.sleep(0.5)
        return now

    def book(kind, lot, **fields):
        return send("POST", "entries", kind=kind, lot=lot, **fields)

    eventually(lambda: send("GET", "chambers")["chambers"][0]["humidity_pct"])
    send("PUT", "chambers/freezer/mode", mode="auto")
    send("POST", "chambers/freezer/weighings", mass_g=5000)
    goods = {"chamber": "freezer", "at": "2026-01-05T08:00Z", "price_per_kg": 4.5}
    book("in", "Beef «17»", product="beef-frozen", mass_kg=20_000, planned_exit="2027-01-01", **goods)
    book("in", "=Lamb", product="lamb", mass_kg=8000, note="Two lines\nof text", **goods)
    book("weigh", "Beef «17»", weighed_kg=19_950, at="2026-02-20T08:00Z")
    book("split", "Beef «17»", into="Beef 17b", mass_kg=5000, chamber="annex", at="2026-02-21T08:00Z")
    book("move", "=Lamb", chamber="annex", at="2026-02-22T08:00Z")
    book("out", "Beef 17b", weighed_kg=4985, at="2026-02-25T08:00Z")
    book("weigh", "=Lamb", weighed_kg=7000, at="2026-02-26T08:00Z")
    book("in", "Never came", product="beef-frozen", mass_kg=100, **goods)
    entries = {entry["order"]["lot"]: entry["id"] for entry in send("GET", "entries")["entries"]}
    send("DELETE", f"entries/{entries['Never came']}?reason=Booked twice")
    send("PATCH", f"entries/{entries['From the file']}", changes={"mass_kg": 51_000}, reason="Mistyped")
    batch = {"chamber": "freezer", "treatment": "freeze", "target_c": -12, "shape": "slab"}
    send("POST", "batches", **batch, thickness_m=0.05, product="beef-frozen", mass_kg=500)

    wait_until(1)
    alarms = {alarm["source"]: alarm["id"] for alarm in send("GET", "alarms")["alarms"]}
    send("POST", f"alarms/{alarms['Acknowledged']}/acknowledge")
    send("POST", f"alarms/{alarms['Ended']}/acknowledge")
    send("POST", f"alarms/{alarms['Shelved']}/shelve", minutes=7 * 24 * 60, reason="Waiting for parts")
    send("POST", "alarms/out-of-service", source="annex", kind="humidity", reason="Rebuilding")

    wait_until(14)
    assert send("POST", "chambers/freezer/weighings", mass_g=4995)["chamber"]["calibration"]["bias_pct"]
    send("POST", "batches", **batch, thickness_m=0.3, lot="From the file", probe="none", start_c=4)
    send("PUT", "chambers/freezer/override", minutes=600, water_kg_h=1)
    return wait_until(15)


def run_the_site(plant_file, data, port):
    for name, (role, password) in stored_site.USERS.items():
        coldkeep("user", "add", name, "--role", role, "--data", data, given=password, LOGNAME="coldkeep")
    token = coldkeep("token", "scripts", "--role", "engineer", "--data", data, LOGNAME="coldkeep").stdout.strip()
    program = (sys.executable, "-c", ON_A_FAST_CLOCK)
    arguments = ("run", plant_file, "--data", data, "--listen", "127.0.0.1:0")
    with (
        stored_site.closed_port() as closed,
        Background(*arguments, program=program, DEVICE_PORT=str(port), CLOSED_PORT=closed) as service,
        stored_site.client(service.url, token) as http,
    ):
        end = operate(http)
        assert service.stop(signal.SIGTERM) == 0
    return token, round(end) + 1200


async def record(release, data):
    unit = Unit(holding=dict.fromkeys(range(7), 0) | {7: tenths(20), 8: tenths(15), 9: 0})
    readings = asyncio.create_task(move_the_readings(unit.holding))
    async with Line(unit) as line:
        token, now = await asyncio.to_thread(run_the_site, release / "plant.yaml", data, line.port)
    readings.cancel()
    with zipfile.ZipFile(release / "data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted(data.iterdir()):
            if file.name != "reserve":  # Random bytes that only keep disk space free.
                archive.write(file, file.name)
    with stored_site.running(release / "plant.yaml", data, now) as service:
        rows = stored_site.stored_rows(service.url, token)
    del rows["events?limit=1000"][0]  # This last start is not in the archive.
    with zipfile.ZipFile(release / "data.zip", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("expected.json", json.dumps({"token": token, "now": now, "rows": rows}))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "surface.txt").write_text("".join(f"{line}\n" for line in surface.lines()))
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(record(folder, Path(scratch) / "data"))
