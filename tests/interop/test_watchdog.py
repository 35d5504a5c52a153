"""The handshake over real sockets, in real time, with the simulated PLC."""

import asyncio
import signal
import socket

import pytest

from coldkeep.plant import loader
from coldkeep.runtime.clock import Clock
from coldkeep.service import Service
from coldkeep.simulation.plant import simulated_site
from coldkeep.storage.folder import DataFolder
from tests.support.commands import Background
from tests.support.plants import until

WATCHDOG_S = 3.0


@pytest.fixture
async def freezer(tmp_path):
    async with simulated_site.serve(Clock(), WATCHDOG_S) as simulated:
        quick = simulated.plant_text.replace("30s", "200ms").replace("control: 2min", "control: 500ms")
        (tmp_path / "plant.yaml").write_text(quick)
        yield simulated.rooms["freezer"]


async def falls_back(room):
    """By the PLC's own clock: in the first cycle that ends its watchdog time after the last beat."""
    plc, cycles, cycle = room.plc, [], room.plc.cycle

    def watched(seconds, read):
        in_force = dict(cycle(seconds, read))
        cycles.append((plc.shared_variables["heartbeat"], seconds, plc.is_supervised, in_force))
        return in_force

    plc.cycle = watched
    await until(lambda: cycles and not cycles[-1][2])
    del plc.cycle
    # At most the beat that was on its way arrives after the end of supervision.
    assert len({beat for beat, *_ in cycles}) <= 2
    since_last_beat = [each for each in cycles if each[0] == cycles[-1][0]][1:]
    assert sum(seconds for _, seconds, is_supervised, _ in since_last_beat if is_supervised) < WATCHDOG_S
    assert cycles[-1][3].items() >= plc.humidistat.settings.items()


def is_in_charge(plc):
    return plc.is_supervised and not plc.shared_variables.items() >= plc.humidistat.settings.items()


@pytest.mark.parametrize("end", [signal.SIGKILL, signal.SIGSTOP])
async def test_the_plc_falls_back_when_the_service_is_killed_or_frozen(freezer, tmp_path, end):
    with Background("run", tmp_path / "plant.yaml", "--listen", "127.0.0.1:0") as service:
        await until(lambda: is_in_charge(freezer.plc))
        service.process.send_signal(end)
        await falls_back(freezer)
        if end is signal.SIGSTOP:
            service.process.send_signal(signal.SIGCONT)
            await until(lambda: is_in_charge(freezer.plc))


async def test_the_plc_falls_back_when_supervision_hangs_in_a_process_that_lives(freezer, tmp_path, monkeypatch):
    with DataFolder(tmp_path / "data") as folder, socket.create_server(("127.0.0.1", 0)) as listener:
        loaded = loader.load(tmp_path / "plant.yaml")
        service = Service(loaded.plant, lambda: loaded, folder, Clock())
        async with service.running(listener):
            await until(lambda: is_in_charge(freezer.plc))
            monkeypatch.setattr(
                service.site_state.supervisors["freezer-1"], "_decide_and_deliver", asyncio.Event().wait
            )
            await falls_back(freezer)
            await until(lambda: service.site_state.live.reading("freezer-plc.supervised").good_value == 0)
            assert service.site_state.is_healthy
