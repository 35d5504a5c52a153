"""The real register and dispatcher on a stepped clock, with channels that only take notes."""

from concurrent.futures import Future
from datetime import datetime
from zoneinfo import ZoneInfo

from coldkeep.alarms.manager import AlarmCondition, AlarmManager
from coldkeep.alarms.notify.dispatcher import NotificationDispatcher
from coldkeep.plant.schema.alarms import Priority
from coldkeep.simulation.season.harness import SteppedClock
from tests.support.plants import plant_of, register

ZONE = ZoneInfo("Europe/Kyiv")
POINTS = {"air": register(0, unit="degC"), "humidity": register(1, unit="%RH")}
ROOM = {"temperature": "probe.air", "humidity": "probe.humidity", "cooling": "forced-air"}


def plant_with(**notifications):
    return plant_of(
        site={"name": "Depot", "timezone": ZONE.key},
        devices={"probe": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": POINTS}},
        chambers={"freezer": ROOM, "dock": ROOM},
        notifications=notifications,
    )


class NotingChannel:
    def __init__(self, timeline, url):
        self.url, self._timeline, self._name = url, timeline, url.get_secret_value().rpartition("/")[2]

    def send(self, compose):
        timeline, fault = self._timeline, Future()
        timeline.attempts.append(self._name)
        if self._name in timeline.down:
            fault.set_result("it is down")
        elif self._name not in timeline.hanging:
            timeline.messages.append(message := compose(timeline.room))
            timeline.news.append(f"{timeline.local:%H:%M} {self._name}: {message.title.removeprefix('Depot: ')}")
            fault.set_result(None)
        return fault


class Timeline:
    """It begins on a Monday."""

    def __init__(self, state, channels="shift", start="2027-01-04 10:00", simulated=False, **settings):
        self.state, self.simulated, self.room = state, simulated, 3000
        self.causes, self.down, self.hanging = {}, set(), set()
        self.news, self.messages, self.attempts = [], [], []
        self.configure(channels, **settings)
        self._start(datetime.fromisoformat(start).replace(tzinfo=ZONE).timestamp())

    def configure(self, channels, **settings):
        self.plant = plant_with(channels={name: f"json://127.0.0.1/{name}" for name in channels.split()}, **settings)

    @property
    def local(self):
        return datetime.fromtimestamp(self.clock.now(), ZONE)

    def cause(self, source, priority="high", kind="temperature", chambers=()):
        words = {"advice": "Check the door.", "cost": "200 kg are at risk.", "chambers": tuple(chambers)}
        self.causes[source] = AlarmCondition(source, kind, Priority(priority), f"{source} is too warm.", 0, 0, **words)

    def alarm(self, source):
        return next(alarm for alarm in self.register.open_alarms() if alarm.source == source)

    def run(self, minutes, step_s=10):
        """Returns what was sent meanwhile."""
        before = len(self.news)
        for _ in range(round(60 * minutes / step_s)):
            failing = self.dispatcher.failing_channels().items()
            faults = [AlarmCondition(name, "delivery", Priority.MEDIUM, fault, 30, 0) for name, fault in failing]
            self.register.update([*self.causes.values(), *faults])
            self.dispatcher.run_cycle(self.plant, self.register.open_alarms())
            self.clock.advance(step_s)
        return self.news[before:]

    async def save(self):
        await self.register.save()
        await self.dispatcher.save()

    def crash(self, minutes_away=0):
        self._start(self.clock.now() + 60 * minutes_away)

    def _start(self, now):
        self.clock = SteppedClock(now)
        self.register = AlarmManager(self.state, self.clock, lambda alarm: None)
        self.dispatcher = NotificationDispatcher(
            self.state, self.clock, simulated=self.simulated, connect=lambda url: NotingChannel(self, url)
        )
