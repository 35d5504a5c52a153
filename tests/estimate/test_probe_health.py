"""Probes that fail upward, in a room whose compressor runs for 8 minutes in 20."""

import math
import random

import pytest

from coldkeep.ledger import air_log
from coldkeep.ledger.lot_statement import total_loss
from coldkeep.physics import saturation
from coldkeep.runtime.errors import InputError
from tests.support.rooms import FREEZER, NO_PLC, ManualRoom, fogged

CYCLING = {"compressor": "room.compressor"}
FRUIT = fogged("enable") | CYCLING
TWO_PROBES = {"humidity": ["room.humidity", "room.product"]}


@pytest.fixture
def room(monkeypatch):
    monkeypatch.setattr("coldkeep.control.guard._READ_BACK_PAUSES_S", (0.0,))
    made = []

    def make(chamber=FRUIT, air_c=2.0):
        made.append(it := Cycled(chamber, air_c, enable=0.0))
        it.mean_c, it.chance = air_c, random.Random(1)
        it.rig.estimator.plant = it.rig.plant.model_copy(
            update={"schedule": it.rig.plant.schedule.model_copy(update={"estimate": 60.0})}
        )
        return it

    yield make
    for each in made:
        each.close()


def healthy(swing):
    return 93 + 3 * swing


class Cycled(ManualRoom):
    def hours(self, count, probe=healthy, *, swing_k=1.0, other=None):
        """`probe` gives the humidity over ice from the swing, which is 1 as cooling starts and -1 as it ends."""
        for _ in range(round(60 * count)):
            minute = self.clock.ticks // 60 % 20
            swing = 1 - minute / 4 if minute < 8 else (minute - 14) / 6
            self.room |= {"air": self.mean_c + swing_k * swing, "compressor": int(minute < 8 or not swing_k)}
            if other:
                self.room["product"] = other(swing)
            self.set_humidity(probe(swing) + self.chance.gauss(0, 0.15))
            self.rounds(1, 60)
            self.run(self.rig.estimator.run_cycle())
        return list(self.rig.estimator.failed_probes)

    @property
    def words(self):
        return "; ".join(self.rig.estimator.state().faults)


def over_water(pct, mean_c):
    return lambda swing: float(saturation.chamber_humidity_pct(mean_c + swing, pct))


@pytest.mark.parametrize(
    ("air_c", "failed", "cause"),
    [
        (2.0, lambda swing: 100, "does not fall when the coil cools"),
        (2.0, lambda swing: 92, "does not fall when the coil cools"),
        (-18.0, lambda swing: 97.7, "does not fall when the coil cools"),
        (-18.0, over_water(80, -18), "does not fall when the coil cools"),
        (-18.0, over_water(100, -18), "more than air can hold"),
    ],
    ids=["wet", "stuck under the target", "iced, and reading low", "stuck in a freezer", "wet in a freezer"],
)
def test_a_failed_probe_is_left_out_within_two_hours_and_used_again_when_it_moves(room, air_c, failed, cause):
    it = room(FRUIT if air_c > 0 else FREEZER | NO_PLC | CYCLING, air_c)
    assert it.hours(3) == []
    assert it.hours(2, failed) == ["room.humidity"]
    assert (cause in it.words, it.rig.estimator.state().humidity_pct, it.plc["enable"]) == (True, None, 0)
    it.restart()
    assert it.hours(2, failed) == ["room.humidity"]
    assert it.hours(1, lambda swing: 88 + 3 * swing) == []
    assert it.rig.supervisor.status().decision


def test_a_humidifier_that_hides_the_dips_is_paused_and_the_probe_is_cleared(room):
    it = room()
    it.hours(2)
    holds = set()

    def flat_while_it_runs(swing):
        holds.add(decision.hold if (decision := it.rig.supervisor.status().decision) else None)
        return 89 if it.room["compressor"] and not it.plc["enable"] else 92.5

    assert (it.hours(12, flat_while_it_runs), "probe-test" in holds) == ([], True)


@pytest.mark.parametrize(
    ("chamber", "keys"),
    [
        (FRUIT, {"swing_k": 0.0, "probe": lambda swing: 100}),
        (FRUIT, {"swing_k": 0.2, "probe": lambda swing: 100}),
        (FRUIT, {"probe": lambda swing: min(99.5 + 2 * swing, 100)}),
        (FRUIT | TWO_PROBES, {"probe": lambda swing: 100, "other": lambda swing: 99.8}),
    ],
    ids=["steady air", "hardly cooled", "small dips", "two probes agree"],
)
def test_a_room_that_is_truly_saturated_is_no_fault(room, chamber, keys):
    it = room(chamber)
    it.hours(2, other=healthy)
    assert it.hours(8, **keys) == []


@pytest.mark.parametrize(("other", "swing_k"), [(healthy, 1.0), (lambda swing: 88, 0.0)])
def test_of_two_probes_the_one_that_stays_saturated_is_left_out_and_control_goes_on(room, other, swing_k):
    it = room(FRUIT | TWO_PROBES)
    assert it.hours(2.5, lambda swing: 100, other=other, swing_k=swing_k) == ["room.humidity"]
    assert it.rig.supervisor.status().decision
    assert it.rig.estimator.state().humidity_pct == it.room["product"]


def test_saturation_beside_a_coil_that_is_always_cold_is_a_fault(room):
    it = room(FRUIT | {"coil_temperature": "room.coil"})
    it.room["coil"] = -4
    assert it.hours(1.5, lambda swing: 100, swing_k=0.0) == ["room.humidity"]


@pytest.mark.parametrize(("pct", "failed"), [(100, ["room.humidity"]), (90, [])])
def test_a_refused_weighing_is_held_against_a_probe_that_is_flat_at_saturation(room, pct, failed):
    it = room(FREEZER | {"sample": {"product": "ice", "area_m2": 0.25}}, -18.0)
    it.hours(0.1, lambda swing: pct, swing_k=0.0)
    it.rig.estimator.weigh(5000)
    assert it.hours(13, lambda swing: pct, swing_k=0.0) == []
    with pytest.raises(InputError, match="No bias explains that"):
        it.rig.estimator.weigh(4900)
    assert list(it.rig.estimator.failed_probes) == failed


def bridged_s(it):
    return sum(part.gap_s for part in it.rig.estimator.stock[0].segments)


def test_the_ledger_takes_the_time_since_the_fault_began_as_a_gap_in_drier_air(room):
    it = room()
    it.hours(4.5)
    it.hours(0.9, lambda swing: 100)
    it.run(it.rig.ledger.save(recalculate=True))
    assert bridged_s(it) == pytest.approx(0, abs=120)
    it.hours(3.6, lambda swing: 100)
    it.run(it.rig.ledger.save(recalculate=True))
    with it.state.transaction() as connection:
        spans = air_log.load(connection, "c", 0)
    assert [math.ceil(span.humidity_pct - 0.5) for span in spans] == [93] * 4 + [90] * 5
    assert bridged_s(it) == pytest.approx(5 * 3600, abs=120)
    assert total_loss(it.rig.estimator.stock).kg > 0


def test_a_probe_that_never_dipped_is_stuck_if_it_does_not_answer_when_the_humidifier_stops(room):
    it = room()
    assert it.hours(1.9, lambda swing: 92.5) == []
    assert it.hours(1.1, lambda swing: 92.5) == ["room.humidity"]
