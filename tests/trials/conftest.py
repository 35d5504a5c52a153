import contextlib
import random

import pytest

from coldkeep.control import guard
from coldkeep.trials.order import TrialOrder
from tests.support.rooms import ManualRoom, fogged


class TrialRoom(ManualRoom):
    """A fruit room with a fogger. Its PLC also has a setting that the supervisor does not own, plc.fan_setpoint."""

    def __init__(self, mode="advise", limits=None, **keys):
        chamber = fogged("enable") | {"mode": mode, "local": "room.local"} | keys
        super().__init__(chamber, 2.0, 88.0, limits, enable=0.0, fan_setpoint=80.0)
        self.trial_rounds()

    def start(self, compare="setting", **keys):
        values = {"setting": {"point": "plc.fan_setpoint", "a": 90.0, "b": 50.0}, "target": {"a": 90.0, "b": 93.0}}
        order = {"days": 16 / 24, "period_hours": 2, "settling_hours": 1} | values.get(compare, {}) | keys
        self.rig.trials.rng = random.Random(len(self.writes))
        return self.run(self.rig.trials.start(TrialOrder(chamber="c", compare=compare, **order), "ada"))

    @property
    def trial(self):
        return self.rig.trials.trials[max(self.rig.trials.trials)]

    @property
    def in_use(self):
        chamber = self.rig.estimator.chamber
        return chamber.mode, chamber.target_humidity_pct, self.plc["fan_setpoint"]

    def shut_down(self):
        self.run(self.rig.guard.release_writer.release_at_shutdown())


@pytest.fixture(autouse=True)
def read_back_at_once(monkeypatch):
    monkeypatch.setattr(guard, "_READ_BACK_PAUSES_S", (0.0,))


@pytest.fixture
def trial_room():
    with contextlib.ExitStack() as stack:
        yield lambda *args, **keys: stack.enter_context(contextlib.closing(TrialRoom(*args, **keys)))
