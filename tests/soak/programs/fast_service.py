"""The real command line, on a fast clock that goes on through restarts and that the soak can move.

It takes the soak's folder, the moment at which both clocks agree and the speed, and then the usual arguments.
"""

import asyncio
import sys
import time
from pathlib import Path

import time_machine

from coldkeep import cli
from coldkeep.cli import service_runner
from coldkeep.runtime import clock

folder, origin, speed = Path(sys.argv.pop(1)), float(sys.argv.pop(1)), float(sys.argv.pop(1))
wall, moved_s = time_machine.travel(time.time()).start(), 0.0
wait = service_runner.ServiceRunner.wait_until_stopped


class FastClock(clock.Clock):
    def __init__(self):
        super().__init__(speed)

    def now(self):
        return origin + (time.time() - origin) * speed


def follow_the_soak():
    global moved_s
    if (wanted_s := float((folder / "clock").read_text())) != moved_s:
        wall.shift(wanted_s - moved_s)
        moved_s = wanted_s


def each_moment():
    follow_the_soak()
    (folder / "tasks.new").write_text(str(len(asyncio.all_tasks())))
    (folder / "tasks.new").replace(folder / "tasks")


follow_the_soak()
clock.Clock = FastClock
service_runner.ServiceRunner.wait_until_stopped = lambda signals, service: wait(signals, service, each_moment)
cli.main()
