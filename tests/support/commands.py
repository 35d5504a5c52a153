"""The command line, run as a user runs it."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from tests.support.plants import PATIENCE_S

COLDKEEP = (sys.executable, "-m", "coldkeep")

# A shell's background job ignores Ctrl-C, and its children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def coldkeep(*arguments, cwd=None, status=0, given=None, **variables):
    command = [*COLDKEEP, *map(str, arguments)]
    environment = os.environ | variables
    done = subprocess.run(command, cwd=cwd, input=given, capture_output=True, text=True, env=environment, timeout=120)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def write_plant(folder, **keys):
    (folder / "plant.yaml").write_text(json.dumps(keys, indent=1))
    return folder / "plant.yaml"


def eventually(probe):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return found


def is_running(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


class Background:
    def __init__(self, *arguments, program=COLDKEEP, cwd=None, **variables):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "output"
        with self._log.open("w") as log:
            command = [*program, *map(str, arguments)]
            self.process = subprocess.Popen(command, stdout=log, stderr=log, cwd=cwd, env=os.environ | variables)

    @property
    def output(self):
        return self._log.read_text()

    def wait_for(self, pattern):
        def printed():
            has_ended = self.process.poll() is not None
            found = re.search(pattern, self.output)
            assert found or not has_ended, self.output
            return found

        return eventually(printed)

    @property
    def url(self):
        return self.wait_for(r"http://127\.0\.0\.1:\d+")[0]

    def get(self, path, token):
        headers = {"Authorization": f"Bearer {token}"}
        return httpx.get(f"{self.url}/api/v1/{path}", headers=headers, trust_env=False).raise_for_status().json()

    def chamber_when(self, token, condition):
        return eventually(lambda: condition(chamber := self.get("chambers", token)["chambers"][0]) and chamber)

    def stop(self, number):
        self.process.send_signal(number)
        status = self.process.wait(PATIENCE_S)
        assert "Traceback" not in self.output, self.output
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._folder.cleanup()
