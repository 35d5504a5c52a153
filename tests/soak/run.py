"""One soak: faults with restarts of the service, faults without, and then the verdicts."""

import asyncio
import contextlib
import json
import signal
import time
from dataclasses import dataclass, field

import numpy as np

from coldkeep.alarms import alarm_log
from coldkeep.plant import loader
from coldkeep.plant.scan import GOOD
from coldkeep.runtime import tasks
from coldkeep.storage.folder import DataFolder
from tests.soak import faults, verdicts
from tests.soak.operator import Operator
from tests.soak.site import SPEED, Site
from tests.support.histories import stored

# A channel that has failed is tried again within two minutes.
SETTLED_WITHIN_S = 180


@dataclass
class Outcome:
    counts: dict = field(default_factory=dict)
    floors: dict = field(default_factory=dict)
    broken: list = field(default_factory=list)
    course_mb: list = field(default_factory=list)


async def soak(folder, seed, span_s, apart_s=5.0, longest_s=25.0, *, with_restarts=True):
    async with Site(folder).running() as site:
        operator, samples = Operator(site, seed), []
        spans_s = {True: span_s / 2, False: span_s / 2} if with_restarts else {True: 0.0, False: span_s}
        blows = [faults.schedule(seed, each, apart_s, longest_s, with_restarts=it) for it, each in spans_s.items()]
        async with _meanwhile(operator.work()):
            await faults.strike(site, blows[0])
            async with _meanwhile(_sample(site, samples)):
                await faults.strike(site, blows[1])
        outcome = Outcome({"faults": sum(map(len, blows))}, verdicts.floors(samples), operator.failures)
        outcome.counts["kills of the service"] = sum(blow.name in faults.RESTART for blow in blows[0])
        outcome.course_mb = [min(each["MB"] for each in part) for part in np.array_split(samples, 10)]
        await _judge(site, operator, outcome)
        return outcome


@contextlib.asynccontextmanager
async def _meanwhile(work):
    task = asyncio.create_task(work)
    try:
        yield
    finally:
        if task.done():
            task.result()
        await tasks.cancel([task])


async def _sample(site, samples):
    while True:
        await asyncio.sleep(0.5)
        samples.append(site.gauges())


async def _settled(check):
    deadline = time.monotonic() + SETTLED_WITHIN_S
    while (broken := await check()) and time.monotonic() < deadline:
        await asyncio.sleep(1.0)
    return broken


async def _judge(site, operator, outcome):
    plant = loader.load(site.plant_file).plant

    async def recovered():
        points, chambers = (await site.get("points"))["points"], (await site.get("chambers"))["chambers"]
        states = {it["name"]: (it["setpoints"] or {}).get("state") for it in chambers if it["mode"] == "auto"}
        found = [f"{it['name']} is still {it['quality']}" for it in points if it["quality"] != "good"]
        return found + [f"{name} is {state}" for name, state in states.items() if state not in ("confirmed", "moving")]

    outcome.broken += await _settled(recovered)
    entries, lots = (await site.get("entries", limit=10_000))["entries"], (await site.get("lots", all=True))["lots"]
    outcome.broken += verdicts.ledger(entries, lots, operator.confirmed, operator.refused)

    # What is committed can be read only at a stop, and what is owed then is sent after the next start.
    if status := await asyncio.to_thread(site.service.stop, signal.SIGTERM):
        outcome.broken.append(f"the service ended with {status}")
    committed, raised = await asyncio.to_thread(_committed, site, plant)
    await asyncio.to_thread(site.service.start)
    # The only channel is not notified that it is failing.
    raised = [alarm for alarm in raised if alarm.kind != "delivery"]

    async def delivered():
        arrived = await asyncio.to_thread(_arrived, site)
        return verdicts.scans(committed, arrived) + verdicts.alarms(raised, _lines(site.mail_file))

    outcome.broken += await _settled(delivered)
    await asyncio.to_thread(site.service.stop, signal.SIGTERM)
    (site.folder / "service.log").write_text(output := site.service.earlier_output)
    outcome.broken += [f"the service logged: Traceback{it[:1500]}" for it in output.split("Traceback")[1:4]]
    outcome.broken += verdicts.writes(writes := _lines(site.writes_file), plant.write_of, SPEED)
    outcome.counts |= {"values": len(committed), "bookings": len(operator.confirmed), "writes": len(writes)}
    only_counted = verdicts.unnamed_alarms(raised, _lines(site.mail_file))
    outcome.counts |= {"alarms": len(raised), "of them only counted in a flood": len(only_counted)}


def _committed(site, plant):
    with DataFolder(site.copy_data()) as data:
        values = [
            (device, point, sample.time_ms, sample.value)
            for device, its in plant.devices.items()
            for point in its.points
            for sample in stored(data, point, source=device)
            if sample.quality == GOOD
        ]
        return values, alarm_log.load_open(data.state)[0] + alarm_log.load_ended(data.state, 2**62, 10**6)


def _arrived(site):
    return [
        (each["tags"]["device"], point, time_ms, value)
        for each in site.influx.series("SELECT * FROM readings GROUP BY *")
        for time_ms, *values in each["values"]
        for point, value in zip(each["columns"][1:], values, strict=True)
        if value is not None
    ]


def _lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
