"""What one round of watching has found, as conditions under the site's own rules."""

from collections.abc import Iterable
from typing import Protocol

from coldkeep.alarms.delay_timers import AlarmKey
from coldkeep.alarms.manager import AlarmCondition
from coldkeep.alarms.rules.kind_defaults import KIND_DEFAULTS, PROCESS_DELAY_S
from coldkeep.plant.schema.alarms import AlarmRule, Kind, Priority
from coldkeep.plant.schema.plant import Plant

_NO_RULE = AlarmRule.model_construct()


class AlarmLookup(Protocol):
    def is_in_alarm(self, source: str, kind: str) -> bool: ...


class Conditions:
    def __init__(self, plant: Plant, standing: AlarmLookup, clock_speed: float) -> None:
        self.present: dict[AlarmKey, AlarmCondition] = {}
        self.unknown: set[AlarmKey] = set()
        self._plant, self._standing, self._speed = plant, standing, clock_speed

    def add(
        self,
        source: str,
        kind: Kind,
        message: str,
        *,
        chambers: Iterable[str] | None = None,
        cost: str | None = None,
        advice: str | None = None,
        priority: Priority | None = None,
        delay_s: float | None = None,
        off_delay_s: float | None = None,
    ) -> None:
        """What is given here stands in for the kind's defaults. The plant file's `alarms` outrank both."""
        rule = KIND_DEFAULTS[kind]
        chambers = tuple(chambers or ()) if rule.source_type != "chamber" else (source,)
        own = self._own_rule(kind, chambers if rule.source_type in ("chamber", "probe", "batch") else ())
        if own.enabled is False:
            return
        if before := self.present.get((source, kind)):
            message = f"{before.message} {message}"
        self.present[source, kind] = AlarmCondition(
            source,
            kind,
            own.priority or priority or rule.priority,
            message,
            _first(own.delay, delay_s, self.to_plant_seconds(rule.delay_s)),
            _first(own.off_delay, off_delay_s, self.to_plant_seconds(rule.off_delay_s)),
            advice or rule.advice,
            cost,
            chambers,
        )

    def mark_unknown(self, source: str, *kinds: Kind) -> None:
        """Also for what another alarm explains. Such an alarm is neither raised nor ended."""
        for kind in kinds:
            self.present.pop((source, kind), None)
            self.unknown.add((source, kind))

    def has(self, source: str, kind: Kind) -> bool:
        return (source, kind) in self.present

    def is_in_alarm(self, source: str, kind: Kind) -> bool:
        return self._standing.is_in_alarm(source, kind)

    def violated_limit(
        self, key: AlarmKey, value: float, low: float | None, high: float | None, deadband: float
    ) -> float | None:
        """The limit that the value is past. Once the alarm stands, it must come back by the deadband."""
        margin = deadband * self._standing.is_in_alarm(*key)
        if high is not None and value > high - margin:
            return high
        return low if low is not None and value < low + margin else None

    def to_plant_seconds(self, seconds: float) -> float:
        return seconds if seconds >= PROCESS_DELAY_S else seconds * self._speed

    def _own_rule(self, kind: Kind, chambers: tuple[str, ...]) -> AlarmRule:
        every = [
            self._plant.alarms,
            *(self._plant.chambers[name].alarms for name in chambers if name in self._plant.chambers),
        ]
        if not (given := [rules[kind].model_dump(exclude_none=True) for rules in every if kind in rules]):
            return _NO_RULE
        return AlarmRule.model_construct(**{key: value for each in given for key, value in each.items()})


def _first(*seconds: float | None) -> float:
    return next(each for each in seconds if each is not None)


def join_names(names: Iterable[str], most: int = 6) -> str:
    *first, last = names = list(names)
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return f"{', '.join(first)} and {last}" if first else last
