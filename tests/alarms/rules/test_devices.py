"""One cause gives one alarm, however many devices it takes with it."""

import numpy as np
import pytest

from coldkeep.plant.scan import BAD, Scan
from tests.support.alarm_harness import AlarmHarness
from tests.support.plants import ManualClock, plant_of, register

BEHIND_GATEWAY = {f"probe{number}" for number in range(40)}
ALL = {*BEHIND_GATEWAY, "meter", "plc"}


def device(host, port=502, unit=1, interval=1):
    points = {"air": register(0), "humidity": register(1)}
    return {
        "protocol": "modbus-tcp",
        "host": host,
        "port": port,
        "unit_id": unit,
        "interval": interval,
        "points": points,
    }


class Site(AlarmHarness):
    def __init__(self, folder):
        devices = {f"probe{n}": device("127.0.0.2", unit=n + 1, interval=1 + 29 * (n % 2)) for n in range(40)}
        devices |= {"meter": device("127.0.0.2", 503), "plc": device("127.0.0.3")}
        rooms = {f"room{n}": {"temperature": f"probe{n}.air", "humidity": f"probe{n}.humidity"} for n in range(8)}
        super().__init__(plant_of(devices=devices, chambers=rooms), folder, ManualClock())

    def run(self, seconds, dead=()):
        """Each device is asked at its own pace."""
        for _ in range(seconds):
            for layout in self.plant.layouts():
                if self.clock.ticks % layout.interval == 0:
                    scan = Scan.of(layout, self.clock.now(), np.array([2.0, 90.0]), valid_for=3 * layout.interval)
                    for position in (0, 1) if layout.source in dead else ():
                        scan.degrade(position, BAD, "no answer")
                    self.rig.live.update(scan)
            self.watch.run_cycle()
            self.clock.advance(1)
        return [change[1:] for change in self.changes]


@pytest.mark.parametrize(
    ("dead", "source", "kind", "priority", "words"),
    [
        ({"plc"}, "plc", "device", "medium", "plc gives no good values: no answer."),
        ({"probe2"}, "probe2", "device", "high", "The air in room2 cannot be measured."),
        (BEHIND_GATEWAY, "127.0.0.2:502", "gateway", "high", "probe4 and 35 more. Reason for probe0: no answer."),
        ({*BEHIND_GATEWAY, "meter"}, "127.0.0.2", "gateway", "high", "The air in room0, room1"),
        (ALL, "network", "gateway", "high", "No device on the network gives good values"),
    ],
)
async def test_a_loss_is_put_down_to_what_the_devices_share(folder, dead, source, kind, priority, words):
    async with Site(folder).running() as site:
        site.run(31)
        assert site.run(80, dead) == [(source, kind, "unacknowledged")]
        (alarm,) = site.alarms.open_alarms()
        assert (alarm.priority, words in alarm.message) == (priority, True), alarm.message
        assert site.run(60) == [(source, kind, "unacknowledged"), (source, kind, "returned")]


async def test_a_device_that_was_lost_before_its_gateway_keeps_its_alarm_throughout(folder):
    async with Site(folder).running() as site:
        site.run(31, {"probe20"})
        site.run(80, BEHIND_GATEWAY)
        assert [change[::2] for change in site.run(80, {"probe20"})] == [
            ("probe20", "unacknowledged"),
            ("127.0.0.2:502", "unacknowledged"),
            ("127.0.0.2:502", "returned"),
        ]
