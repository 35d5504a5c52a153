"""However a trial ends, and whatever happens before and after, it leaves no setting changed."""

import random
from collections import Counter

import pytest

from tests.trials.conftest import TrialRoom

RUNS_PER_KIND = 70


class PowerFailure(BaseException):
    pass


def crash_in_a_write(it, rng):
    """The power fails just before or just after the device takes a value."""

    def fail(written):
        if rng.random() < 0.5:
            it.plc[written.point] = written.value
        raise PowerFailure

    it.on_write = fail


def narrow_the_range(it, rng):
    it.limits["fan_setpoint"] = it.limits["fan_setpoint"] | rng.choice([{"min": 60}, {"max": 95}, {"min": 85}])
    it.reload()


def restart_normally(it, rng):
    it.shut_down()
    it.clock.advance(rng.choice([5, 7200, 200_000]))
    it.restart()


def jump_the_clock(it, rng):
    it.clock.wall += rng.choice([-86400, -600, 7200, 86400])


def revert_to_a_trial_value(it, rng):
    if it.trial.is_open and it.trial.order.point and it.rig.guard.release_values.records["plc.fan_setpoint"]:
        it.plc["fan_setpoint"] = rng.choice([50.0, 90.0])


EVENTS = {
    (lambda it, rng: it.trial_rounds(seconds=rng.choice([600, 7200]))): 14,
    (lambda it, rng: it.trial_rounds(5, 900)): 5,
    (lambda it, rng: it.links.update(plc=rng.choice(["down", "mute", "deaf", "up", "up"]))): 4,
    (lambda it, rng: it.room.update(air=rng.choice([9.0, None, 2.0, 2.0]))): 2,
    (lambda it, rng: it.room.update(local=rng.choice([1, 0, 0]))): 1,
    (lambda it, rng: it.run(it.rig.trials.stop("c", "bo"))): 0.5,
    (lambda it, rng: it.reload(mode=rng.choice(["off", "advise", "auto"]))): 0.5,
    (lambda it, rng: it.reload(air_speed_m_s=rng.choice([0.2, 0.4]))): 1,
    (lambda it, rng: it.restart()): 2,
    restart_normally: 2,
    crash_in_a_write: 2,
    jump_the_clock: 0.7,
    revert_to_a_trial_value: 0.7,
}


def lived_through(compare, seed):
    rng = random.Random(f"{compare} {seed}")
    mode = "auto" if compare == "target" else rng.choice(["advise", "auto"])
    it = TrialRoom(mode, {"fan_setpoint": rng.choice([{}, {"per_minute": 1}, {"per_day": 3}])})
    it.start(compare)
    for event in rng.choices(list(EVENTS), list(EVENTS.values()), k=25):
        try:
            event(it, rng)
            # A plant file that forbids the original value can be obeyed only while the device answers.
            is_reachable = it.links["plc"] == "up" and not it.room["local"] and "on_write" not in vars(it)
            if is_reachable and not it.rig.guard.release_values.pending and rng.random() < 0.02:
                narrow_the_range(it, rng)
        except PowerFailure:
            del it.on_write
            it.restart()
    vars(it).pop("on_write", None)
    it.links["plc"], it.room["air"], it.room["local"] = "up", 2.0, 0
    while it.trial.is_open:
        it.trial_rounds(seconds=7200)
    it.trial_rounds(3, 600)
    return it


@pytest.mark.parametrize("compare", ["setting", "control", "target"])
def test_no_trial_leaves_a_setting_changed(compare):
    endings = Counter()
    for seed in range(RUNS_PER_KIND * (2 if compare == "setting" else 1) // 2):
        it = lived_through(compare, seed)
        for _ in range(2):  # The same must hold after one more crash.
            assert it.in_use == (it.chamber["mode"], 95, 80), (seed, it.trial)
            assert it.chamber["mode"] == "auto" or it.plc["enable"] == 0, (seed, it.trial)
            assert (it.trial.is_open, it.rig.guard.release_values.records["plc.fan_setpoint"]) == (False, None)
            it.restart()
            it.trial_rounds()
        endings[it.trial.end_reason[:14]] += 1
        it.close()
    assert {"The trial ran ", "bo stopped the", "The mode was c"} <= endings.keys()
    assert len(endings) >= (7 if compare == "setting" else 5), endings
