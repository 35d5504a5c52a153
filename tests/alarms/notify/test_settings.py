import re
import subprocess
import sys

import pytest
from ruamel.yaml import YAML

from coldkeep.runtime.errors import InputError
from tests.alarms.notify.timeline import POINTS, plant_with
from tests.support.commands import write_plant
from tests.support.receivers import SECRET
from tests.support.tools import ROOT

URL = f"json://127.0.0.1/{SECRET}"


def route(**keys):
    return {"routes": {"day": {"to": "shift"} | keys}}


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"channels": {"shift": SECRET}}, "channels.shift: must be an Apprise URL"),
        ({"channels": {"shift": f"{SECRET}://x"}}, "must be an Apprise URL"),
        ({"channels": {"shift": f"tgram://{SECRET}"}}, "is not a valid tgram:// URL"),
        ({"channels": {"shift": f"mailto://a:{SECRET}@127.0.0.1?from=nobody"}}, "is not a valid mailto:// URL"),
        ({"channels": {"shift": f"http://127.0.0.1/{SECRET}"}}, "For a webhook, begin with json://"),
        ({"channels": {"shift": "${MAIL_URL}"}}, "MAIL_URL is not set"),
        ({"channels": [URL]}, 'must be "name: ..." lines'),
        ({"console_url": f"http://a:{SECRET}@127.0.0.1"}, "with no login"),
        ({"sign_of_life": {"at": "8am"}}, '"8am" is not a time of day'),
        ({"sign_of_life": {"at": "08:00", "to": "chief"}}, '"chief" is not a channel'),
        (route(to=URL), 'Put the URL under "channels"'),
        (route(to=[]), "needs at least one entry"),
        (route(to="shfit"), 'Did you mean "shift"?'),
        (route(escalate=[{"after": "5min", "to": "chief"}]), '"chief" is not a channel'),
        (route(chambers="frezer"), 'Did you mean "freezer"?'),
        (route(kinds="dor"), 'Did you mean "door"?'),
        (route(hours="08:00"), "is not a span of hours"),
        (route(hours="08:00-24:30"), '"24:30" is not a time of day'),
        (route(days="weekend"), '"weekend" is not known'),
        (route(remind_every=30), "must be at least 1min"),
    ],
)
def test_an_error_is_named_and_no_secret_is_repeated(settings, expected):
    with pytest.raises(InputError, match=re.escape(expected)) as refusal:
        plant_with(**{"channels": {"shift": URL}} | settings)
    assert SECRET.lower() not in str(refusal.value).lower()


def test_the_plant_does_not_show_its_urls():
    assert SECRET not in repr(plant_with(channels={"shift": URL}))


def test_the_manuals_example_is_valid():
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/notifications.md").read_text(), re.DOTALL)[1]
    settings = YAML(typ="base").load(re.sub(r"\$\{\w+\}", URL, example))["notifications"]
    assert plant_with(**settings).notifications.routes.keys() == settings["routes"].keys()


def test_a_plant_without_channels_never_loads_apprise(tmp_path):
    plant = write_plant(tmp_path, devices={"probe": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": POINTS}})
    program = (
        "import pathlib, sys, coldkeep.alarms.notify.dispatcher, coldkeep.cli.check as command;"
        "command.check(pathlib.Path(sys.argv[1])); assert 'apprise' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", program, plant]).returncode == 0
