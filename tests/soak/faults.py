"""What goes wrong, and the seeded schedule on which it does."""

import asyncio
import random
import signal
from collections import defaultdict
from typing import NamedTuple

from tests.support.disks import fill


async def _restart(peer, start, seconds):
    peer.process.kill()
    await asyncio.to_thread(peer.stop)
    await asyncio.sleep(seconds)
    await asyncio.to_thread(start)


async def _freeze(peer, seconds):
    peer.process.send_signal(signal.SIGSTOP)
    await asyncio.sleep(seconds)
    peer.process.send_signal(signal.SIGCONT)


async def _stall(relay, seconds):
    relay.replying.clear()
    await asyncio.sleep(seconds)
    relay.replying.set()


async def _cut(relay, seconds):
    relay.cut()
    await asyncio.sleep(seconds)
    relay.is_cut = False


async def _kill_probe(site, seconds):
    await _restart(site.probe, site.probe.start, seconds)
    site.set_annex(-20.0)


async def _warm_annex(site, seconds):
    site.set_annex(-5.0)
    await asyncio.sleep(seconds)
    site.set_annex(-20.0)


async def _fill_disk(site, seconds):
    await asyncio.to_thread(fill, site.disk)
    await asyncio.sleep(seconds)
    (site.disk / "ballast").unlink()


async def _move_clock(site, seconds):
    site.move_clock(seconds)


async def _reload(site, _):
    site.service.process.send_signal(signal.SIGHUP)


# Faults on one thing take turns. All others overlap.
FAULTS = {
    "probe killed": ("probe", _kill_probe),
    "probe frozen": ("probe", lambda site, seconds: _freeze(site.probe, seconds)),
    "room warm": ("probe", _warm_annex),
    "gateway and PLCs killed": ("store", lambda site, seconds: _restart(site.store, site.start_store, seconds)),
    "gateway cut off": ("gateway", lambda site, seconds: _cut(site.gateway, seconds)),
    "gateway stalled": ("gateway", lambda site, seconds: _stall(site.gateway, seconds)),
    "PLCs cut off": ("plcs", lambda site, seconds: _cut(site.plcs, seconds)),
    "PLCs stalled": ("plcs", lambda site, seconds: _stall(site.plcs, seconds)),
    "InfluxDB killed": ("influx", lambda site, seconds: _restart(site.influx, site.influx.start, seconds)),
    "InfluxDB frozen": ("influx", lambda site, seconds: _freeze(site.influx, seconds)),
    "mail server killed": ("mail", lambda site, seconds: _restart(site.mail, site.mail.start, seconds)),
    "mail server frozen": ("mail", lambda site, seconds: _freeze(site.mail, seconds)),
    "disk full": ("disk", _fill_disk),
    "clock ahead": ("clock", lambda site, seconds: _move_clock(site, seconds**2 + 3.0)),
    "clock back": ("clock", lambda site, seconds: _move_clock(site, -3.0 * seconds)),
    "plant file reloaded": ("service", _reload),
    "service frozen": ("service", lambda site, seconds: _freeze(site.service, seconds)),
}
RESTART = {"service killed": ("service", lambda site, seconds: _restart(site.service, site.service.start, seconds / 4))}


class Blow(NamedTuple):
    at_s: float
    name: str
    seconds: float


def schedule(seed, span_s, apart_s, longest_s, *, with_restarts):
    """Dealt from a shuffled deck, so that every kind comes before any comes again."""
    chance, deck, blows = random.Random(f"{seed} {with_restarts}"), [], []
    for number in range(int(span_s / apart_s)):
        if not deck:
            deck = [*FAULTS, *[*RESTART] * 3 * with_restarts]
            chance.shuffle(deck)
        blows.append(Blow((number + chance.random()) * apart_s, deck.pop(), chance.uniform(1.0, longest_s)))
    return blows


async def strike(site, blows):
    """Returns when every fault has ended."""
    turns = defaultdict(asyncio.Lock)

    async def one(blow):
        thing, fault = (FAULTS | RESTART)[blow.name]
        await asyncio.sleep(blow.at_s)
        async with turns[thing]:
            await fault(site, blow.seconds)

    async with asyncio.TaskGroup() as group:
        for blow in blows:
            group.create_task(one(blow))
