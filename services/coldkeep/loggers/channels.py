"""Detection of the quantity in a column from its heading, and selection of the columns to read."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

from coldkeep.loggers import keywords
from coldkeep.loggers.log import ReaderOptions
from coldkeep.runtime.errors import InputError

Quantity: TypeAlias = Literal["temperature", "humidity", "dew point"]
_QUANTITY_PATTERNS: dict[Quantity, re.Pattern[str]] = {
    "temperature": keywords.TEMPERATURE,
    "humidity": keywords.HUMIDITY,
}


@dataclass(frozen=True)
class LoggerChannel:
    """A column of a logger table, with the quantity and unit that its heading indicates.

    In a table where each row names its sensor or quantity, a channel is the group of rows that share a label. Then
    `index` is the label code instead of the column index.
    """

    index: int
    heading: tuple[str, ...]
    """The heading cells from top to bottom, followed by any unit that the data rows state."""
    has_numbers: bool = True

    @property
    def title(self) -> str:
        return " ".join(self.heading)[:120] or f"column {self.index + 1}"

    @property
    def text(self) -> str:
        """The normalised heading, for matching against the patterns in `keywords`."""
        return " | ".join(map(keywords.normalise, self.heading))

    @property
    def unit(self) -> str | None:
        """The temperature unit in the heading, if there is one."""
        return next(
            filter(None, (keywords.temperature_unit(keywords.normalise(part)) for part in self.heading[::-1])), None
        )

    @property
    def quantity(self) -> Quantity | None:
        return _quantity(self.heading)

    @property
    def is_setting_or_extreme(self) -> bool:
        """Whether the column holds a setpoint, limit, minimum, maximum or similar value instead of readings."""
        return bool(
            keywords.SETTING.search(self.text) or keywords.EXTREME.search(re.sub(r"\d+ ?min|high.res", "", self.text))
        )

    @property
    def rank(self) -> tuple[bool, ...]:
        """A sort key that is highest for the channel that most likely measures the room air."""
        is_named = any(pattern.search(self.text) for pattern in _QUANTITY_PATTERNS.values())
        return (
            self.has_numbers,
            is_named,
            not keywords.OTHER_LOCATION.search(self.text),
            bool(keywords.ROOM_AIR.search(self.text)),
        )


@lru_cache(maxsize=1024)
def _quantity(heading: tuple[str, ...]) -> Quantity | None:
    # Serial numbers and labels at the end of a heading do not indicate the quantity.
    parts = [re.sub(r"\(?(lgr )?s/n.*", "", keywords.normalise(part)).strip() for part in reversed(heading)]
    if any(keywords.DEW_POINT.search(part) for part in parts):
        return "dew point"
    from_units: set[Quantity] = set()
    if any(keywords.temperature_unit(part) and not re.search(r"r\. ?f", part) for part in parts):
        from_units.add("temperature")
    if any(keywords.PER_CENT.search(part) for part in parts):
        from_units.add("humidity")
    for part in parts:
        # A device's name comes first and may contain any word, as in "Temp sensor battery".
        named = {
            match.end(): quantity for quantity, name in _QUANTITY_PATTERNS.items() for match in name.finditer(part)
        }
        is_known = named or "temperature" in from_units or (from_units and re.match(r"(no|nr)\W*\d", part))
        if any(
            not (is_known and keywords.LABEL.fullmatch(other[0])) for other in keywords.OTHER_QUANTITY.finditer(part)
        ):
            return None
        if len(set(named.values())) == 1 or (named and len(from_units) != 1):
            last_named = named[max(named)]
            if not from_units or last_named in from_units:
                return last_named
            return "temperature" if last_named == "humidity" and "°" in part else None
    return from_units.pop() if len(from_units) == 1 else None


def matching(wanted: str, channels: list[LoggerChannel]) -> list[LoggerChannel]:
    """Return the channels that a column option selects: by whole heading, else by number, else by partial heading."""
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
    """Select the air temperature channel and its humidity or dew point channel. Return them with any warnings."""
    wanted: dict[Quantity, str | None] = {
        "temperature": options.temperature_column,
        "humidity": options.humidity_column,
    }
    requested = {quantity: matching(text, channels) for quantity, text in wanted.items() if text}
    for quantity, matches in requested.items():
        requested[quantity] = matches = [channel for channel in matches if channel.quantity == quantity] or matches
        if len(matches) > 1:
            raise InputError(
                f"{name}: --{quantity}-column matches {format_titles(matches)}. Give the whole heading, or a number."
            )
    available = [
        channel for channel in channels if [channel] not in requested.values() and not channel.is_setting_or_extreme
    ]

    def candidates(quantity: Quantity) -> list[LoggerChannel]:
        matches = requested.get(quantity) or [channel for channel in available if channel.quantity == quantity]
        return sorted(matches, key=lambda channel: channel.rank, reverse=True)

    temperatures = candidates("temperature")
    moisture_quantity: Quantity = "humidity"
    if not any(channel.has_numbers for channel in candidates("humidity")) and candidates("dew point"):
        moisture_quantity = "dew point"
    moisture_channels = candidates(moisture_quantity)
    if moisture_quantity == "humidity" and requested.get("humidity") and moisture_channels[0].quantity == "dew point":
        moisture_quantity = "dew point"
    chosen: dict[Quantity, LoggerChannel] = {}
    if temperatures:
        best = [channel for channel in temperatures if channel.rank == temperatures[0].rank]
        chosen["temperature"] = (
            _same_probe_channel(moisture_channels[0], best) if len(moisture_channels) == 1 else best[0]
        )
    if moisture_channels:
        best = [channel for channel in moisture_channels if channel.rank[:2] == moisture_channels[0].rank[:2]]
        chosen[moisture_quantity] = _same_probe_channel(chosen["temperature"], best) if temperatures else best[0]
    warnings = []
    for quantity, channel in chosen.items():
        alternatives = [other for other in candidates(quantity) if _is_alternative(other, channel)]
        if alternatives and quantity != "dew point":
            warnings.append(
                f'{name}: has several {quantity} channels. "{channel.title}" was read, '
                f"and not {format_titles(alternatives)}. Choose with --{quantity}-column."
            )
    return chosen, warnings


def _probe_words(channel: LoggerChannel) -> set[str]:
    """Return the words that identify the probe: the heading without its quantity and unit."""
    words = re.findall(r"[^\W\d]+|\d+", channel.text)
    return {word for word in words if not _quantity((word,)) and word not in ("deg", "relative", "rel")}


def _same_probe_channel(channel: LoggerChannel, others: list[LoggerChannel]) -> LoggerChannel:
    """Return the channel among `others` that most likely belongs to the same probe as `channel`.

    A humidity is of little use unless it comes from the same probe as the temperature.
    """
    probe_words = _probe_words(channel)
    # A humidity column between two temperature columns belongs to the temperature on its left.
    side = 1 if channel.quantity == "temperature" else -1
    return min(
        others, key=lambda other: (len(probe_words ^ _probe_words(other)), abs(other.index - channel.index - side / 4))
    )


def _is_alternative(other: LoggerChannel, chosen: LoggerChannel) -> bool:
    """Return whether `other` is a real alternative to the chosen channel, so that the user needs a warning."""
    is_same_probe_in_other_unit = other.unit != chosen.unit and _probe_words(other) == _probe_words(chosen)
    is_clear_choice = chosen.rank[1] and not other.rank[1]
    return other != chosen and other.has_numbers and not is_same_probe_in_other_unit and not is_clear_choice
