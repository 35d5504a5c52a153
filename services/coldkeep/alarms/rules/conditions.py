"""The collection of alarm conditions that the rules fill in each cycle, with the plant file's settings applied."""

from collections.abc import Iterable
from typing import Protocol

from coldkeep.alarms.delay_timers import AlarmKey
from coldkeep.alarms.manager import AlarmCondition
from coldkeep.alarms.rules.kind_defaults import KIND_DEFAULTS, PROCESS_DELAY_S
from coldkeep.plant.schema.alarms import AlarmRule, Kind, Priority
from coldkeep.plant.schema.plant import Plant

_NO_RULE = AlarmRule.model_construct()


class AlarmLookup(Protocol):
    """The part of `AlarmManager` that the rules need for their deadbands."""

    def is_in_alarm(self, source: str, kind: str) -> bool: ...


class Conditions:
    """The results of one evaluation: the alarm conditions that are present, and those that cannot be checked."""

    def __init__(self, plant: Plant, alarms: AlarmLookup, clock_speed: float) -> None:
        self.present: dict[AlarmKey, AlarmCondition] = {}
        self.unknown: set[AlarmKey] = set()
        self._plant, self._alarms, self._clock_speed = plant, alarms, clock_speed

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
        """Records that a condition is present, unless the plant file disables its alarm.

        The arguments override the kind's defaults, and the plant file's `alarms` override both. A second message for
        the same source and kind is appended to the first.
        """
        defaults = KIND_DEFAULTS[kind]
        chambers = tuple(chambers or ()) if defaults.source_type != "chamber" else (source,)
        configured = self._configured_rule(
            kind, chambers if defaults.source_type in ("chamber", "probe", "batch") else ()
        )
        if configured.enabled is False:
            return
        if existing := self.present.get((source, kind)):
            message = f"{existing.message} {message}"
        self.present[source, kind] = AlarmCondition(
            source,
            kind,
            configured.priority or priority or defaults.priority,
            message,
            _first_not_none(configured.delay, delay_s, self.to_plant_seconds(defaults.delay_s)),
            _first_not_none(configured.off_delay, off_delay_s, self.to_plant_seconds(defaults.off_delay_s)),
            advice or defaults.advice,
            cost,
            chambers,
        )

    def mark_unknown(self, source: str, *kinds: Kind) -> None:
        """Records that conditions cannot be checked, or that another alarm explains them.

        Their alarms are neither raised nor cleared.
        """
        for kind in kinds:
            self.present.pop((source, kind), None)
            self.unknown.add((source, kind))

    def has(self, source: str, kind: Kind) -> bool:
        """Whether the condition has been added in this evaluation. Its alarm may not be raised yet."""
        return (source, kind) in self.present

    def is_in_alarm(self, source: str, kind: Kind) -> bool:
        """Whether the alarm is already raised and has not cleared."""
        return self._alarms.is_in_alarm(source, kind)

    def violated_limit(
        self, key: AlarmKey, value: float, low: float | None, high: float | None, deadband: float
    ) -> float | None:
        """Returns the limit that the value violates, or None.

        With hysteresis: once the alarm is raised, the value must come back inside the limit by `deadband`.
        """
        margin = deadband * self._alarms.is_in_alarm(*key)
        if high is not None and value > high - margin:
            return high
        return low if low is not None and value < low + margin else None

    def to_plant_seconds(self, seconds: float) -> float:
        """Converts a default delay to the plant clock. Short delays are in real seconds (see `PROCESS_DELAY_S`)."""
        return seconds if seconds >= PROCESS_DELAY_S else seconds * self._clock_speed

    def _configured_rule(self, kind: Kind, chambers: tuple[str, ...]) -> AlarmRule:
        """Merges the plant file's settings for a kind. A chamber's settings override the site's."""
        rule_sets = [
            self._plant.alarms,
            *(self._plant.chambers[name].alarms for name in chambers if name in self._plant.chambers),
        ]
        if not (settings := [rules[kind].model_dump(exclude_none=True) for rules in rule_sets if kind in rules]):
            return _NO_RULE
        return AlarmRule.model_construct(**{key: value for each in settings for key, value in each.items()})


def _first_not_none(*seconds: float | None) -> float:
    return next(each for each in seconds if each is not None)


def join_names(names: Iterable[str], max_names: int = 6) -> str:
    """Joins names as "a, b and c". A list longer than `max_names` ends with "and N more"."""
    *first, last = names = list(names)
    if len(names) > max_names:
        return f"{', '.join(names[: max_names - 1])} and {len(names) - max_names + 1} more"
    return f"{', '.join(first)} and {last}" if first else last
