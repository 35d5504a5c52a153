"""A site as a release left it, and how to read it back through the command line and the HTTP API alone."""

import contextlib
import socket
import sys
from pathlib import Path

import httpx

from tests.support.commands import Background
from tests.support.plants import PATIENCE_S

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
USERS = {"Олена": ("engineer", "correct horse battery"), "night shift": ("operator", "another long password")}

# The date stands still, so that an override or a shelved alarm has not run out, whatever day the test runs on.
_AT_A_FIXED_TIME = """
import sys, time_machine
from coldkeep.cli import main
time_machine.travel(float(sys.argv.pop(1)), tick=False).start()
main()
"""
_ALARM = "id source kind priority state raised acknowledged_by set_aside_by reason shelved_until"
# The fields that show what is stored. The others are calculated, or worded, when they are asked for.
_STORED_FIELDS = {
    "entries": None,
    "lots?all=true": "name product chamber split_from since left mass_kg price_per_kg weighings bridged_hours",
    "chambers": "name mode mode_chosen_by override calibration",
    "alarms": _ALARM,
    "alarms/ended": _ALARM,
    "batches": "id chamber lot state started started_by ended target_c",
    "writes?limit=1000": None,
    "events?limit=1000": None,
    "points/plc.air/history?limit=10000": None,
    "points/plc.core/history?limit=10000": None,
    "points/plc.humidity/history?resolution=hour": None,
    "chambers/freezer/history?series=humidity_pct&resolution=hour": None,
}


@contextlib.contextmanager
def closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        yield str(unused.getsockname()[1])


def client(url, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=f"{url}/api/v1/", headers=headers, trust_env=False, timeout=PATIENCE_S)


@contextlib.contextmanager
def running(plant_file, data, now, **variables):
    """With every device switched off, so that nothing new is measured."""
    program = (sys.executable, "-c", _AT_A_FIXED_TIME, str(now))
    with closed_port() as port:
        variables |= {"DEVICE_PORT": port, "CLOSED_PORT": port}
        arguments = ("run", plant_file, "--data", data, "--listen", "127.0.0.1:0")
        with Background(*arguments, program=program, **variables) as service:
            yield service


def _without_countdowns(fields):
    return {key: value for key, value in fields.items() if key != "minutes_left"}


def stored_rows(url, token):
    """By route, the rows of its reply."""
    found = {}
    with client(url, token) as http:
        for route, fields in _STORED_FIELDS.items():
            reply = http.get(route).raise_for_status().json(object_hook=_without_countdowns)
            rows = next(each for each in reply.values() if isinstance(each, list))
            found[route] = [{key: row[key] for key in fields.split()} if fields else row for row in rows]
    return found
