"""What a column measures, by its heading, and which of several to read."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

from coldkeep.loggers import keywords
from coldkeep.loggers.log import ReaderOptions
from coldkeep.runtime.errors import InputError

Quantity: TypeAlias = Literal["temperature", "humidity", "dew point"]
_NAMES: dict[Quantity, re.Pattern[str]] = {"temperature": keywords.TEMPERATURE, "humidity": keywords.HUMIDITY}


@dataclass(frozen=True)
class LoggerChannel:
    index: int
    heading: tuple[str, ...]
    """From the top down, ending with any unit that the rows themselves state."""
    has_numbers: bool = True

    @property
    def title(self) -> str:
        return " ".join(self.heading)[:120] or f"column {self.index + 1}"

    @property
    def text(self) -> str:
        return " | ".join(map(keywords.normalise, self.heading))

    @property
    def unit(self) -> str | None:
        return next(
            filter(None, (keywords.temperature_unit(keywords.normalise(part)) for part in self.heading[::-1])), None
        )

    @property
    def quantity(self) -> Quantity | None:
        return _quantity(self.heading)

    @property
    def is_setting_or_extreme(self) -> bool:
        return bool(
            keywords.SETTING.search(self.text) or keywords.EXTREME.search(re.sub(r"\d+ ?min|high.res", "", self.text))
        )

    @property
    def rank(self) -> tuple[bool, ...]:
        is_named = any(pattern.search(self.text) for pattern in _NAMES.values())
        return (
            self.has_numbers,
            is_named,
            not keywords.OTHER_LOCATION.search(self.text),
            bool(keywords.ROOM_AIR.search(self.text)),
        )


@lru_cache(maxsize=1024)
def _quantity(heading: tuple[str, ...]) -> Quantity | None:
    # Serial numbers and labels in a heading's tail say nothing of the quantity.
    parts = [re.sub(r"\(?(lgr )?s/n.*", "", keywords.normalise(part)).strip() for part in reversed(heading)]
    if any(keywords.DEW_POINT.search(part) for part in parts):
        return "dew point"
    stated: set[Quantity] = set()
    if any(keywords.temperature_unit(part) and not re.search(r"r\. ?f", part) for part in parts):
        stated.add("temperature")
    if any(keywords.PER_CENT.search(part) for part in parts):
        stated.add("humidity")
    for part in parts:
        # A device's name comes first and may hold any word, as in "Temp sensor battery".
        named = {match.end(): quantity for quantity, name in _NAMES.items() for match in name.finditer(part)}
        is_known = named or "temperature" in stated or (stated and re.match(r"(no|nr)\W*\d", part))
        if any(
            not (is_known and keywords.LABEL.fullmatch(other[0])) for other in keywords.OTHER_QUANTITY.finditer(part)
        ):
            return None
        if len(set(named.values())) == 1 or (named and len(stated) != 1):
            found = named[max(named)]
            if not stated or found in stated:
                return found
            return "temperature" if found == "humidity" and "°" in part else None
    return stated.pop() if len(stated) == 1 else None


def matching(wanted: str, channels: list[LoggerChannel]) -> list[LoggerChannel]:
    """By the whole heading, else by number, else by a part of the heading."""
    text = keywords.normalise(wanted)
    return (
        [
            channel
            for channel in channels
            if text in (keywords.normalise(channel.title), *map(keywords.normalise, channel.heading))
        ]
        or [channel for channel in channels if text == str(channel.index + 1)]
        or [
            channel
            for channel in channels
            if not text.isdigit() and text in keywords.normalise(" ".join(channel.heading))
        ]
    )


def format_titles(channels: list[LoggerChannel]) -> str:
    return ", ".join(f'"{channel.title}"' for channel in channels[:12]) + (" and more" if len(channels) > 12 else "")


def choose(
    channels: list[LoggerChannel], options: ReaderOptions, name: str
) -> tuple[dict[Quantity, LoggerChannel], list[str]]:
    """The air's temperature, and the humidity or else the dew point that goes with it. With them come any warnings."""
    wanted: dict[Quantity, str | None] = {
        "temperature": options.temperature_column,
        "humidity": options.humidity_column,
    }
    given = {quantity: matching(text, channels) for quantity, text in wanted.items() if text}
    for quantity, found in given.items():
        given[quantity] = found = [channel for channel in found if channel.quantity == quantity] or found
        if len(found) > 1:
            raise InputError(
                f"{name}: --{quantity}-column fits {format_titles(found)}. Give the whole heading, or a number."
            )
    free = [channel for channel in channels if [channel] not in given.values() and not channel.is_setting_or_extreme]

    def candidates(quantity: Quantity) -> list[LoggerChannel]:
        found = given.get(quantity) or [channel for channel in free if channel.quantity == quantity]
        return sorted(found, key=lambda channel: channel.rank, reverse=True)

    temperatures = candidates("temperature")
    moisture: Quantity = "humidity"
    if not any(channel.has_numbers for channel in candidates("humidity")) and candidates("dew point"):
        moisture = "dew point"
    moistures = candidates(moisture)
    if moisture == "humidity" and given.get("humidity") and moistures[0].quantity == "dew point":
        moisture = "dew point"
    chosen: dict[Quantity, LoggerChannel] = {}
    if temperatures:
        best = [channel for channel in temperatures if channel.rank == temperatures[0].rank]
        chosen["temperature"] = _partner(moistures[0], best) if len(moistures) == 1 else best[0]
    if moistures:
        best = [channel for channel in moistures if channel.rank[:2] == moistures[0].rank[:2]]
        chosen[moisture] = _partner(chosen["temperature"], best) if temperatures else best[0]
    warnings = []
    for quantity, channel in chosen.items():
        rivals = [other for other in candidates(quantity) if _is_rival(other, channel)]
        if rivals and quantity != "dew point":
            warnings.append(
                f'{name}: has several {quantity} channels. "{channel.title}" was read, and not {format_titles(rivals)}. '
                f"Choose with --{quantity}-column."
            )
    return chosen, warnings


def _probe_words(channel: LoggerChannel) -> set[str]:
    """What is left of a heading without its quantity and unit."""
    found = re.findall(r"[^\W\d]+|\d+", channel.text)
    return {word for word in found if not _quantity((word,)) and word not in ("deg", "relative", "rel")}


def _partner(channel: LoggerChannel, others: list[LoggerChannel]) -> LoggerChannel:
    """Humidity means little unless it comes from the same probe as the temperature."""
    own = _probe_words(channel)
    # Between two temperatures a humidity belongs to the one before it.
    side = 1 if channel.quantity == "temperature" else -1
    return min(others, key=lambda other: (len(own ^ _probe_words(other)), abs(other.index - channel.index - side / 4)))


def _is_rival(other: LoggerChannel, chosen: LoggerChannel) -> bool:
    is_restated = other.unit != chosen.unit and _probe_words(other) == _probe_words(chosen)
    is_plain_choice = chosen.rank[1] and not other.rank[1]
    return other != chosen and other.has_numbers and not is_restated and not is_plain_choice
