"""With fans that stop with the compressor, a healthy humidity reading can be as flat as a stuck one."""

import pytest

from tests.support.measured_rooms import MeasuredRoom, RoomSetup


@pytest.mark.parametrize(("seed", "room", "days"), [(1001, "fruit", 2), (12, "freezer", 3)])
def test_a_healthy_probe_stays_trusted(seed, room, days):
    with MeasuredRoom(RoomSetup(seed, room, fans_cycle=True, door_openings=6)) as measured:
        for _ in range(24 * days):
            assert not measured.run(1 / 24).rig.estimator.failed_probes


def test_a_stuck_probe_is_found_after_the_next_defrost():
    with MeasuredRoom(RoomSetup(4, fans_cycle=True, goods_factor=1.0)) as measured:
        measured.run(0.7).store.room.probe.fault = "stuck"
        assert list(measured.run(0.9).rig.estimator.failed_probes) == ["probe.humidity"]
