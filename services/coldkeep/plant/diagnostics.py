"""Mistakes and cautions, each with the place in the user's file where it stands."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from coldkeep.files.text import shortened
from coldkeep.runtime.errors import InputError

_MOST_SHOWN = 100


class TooManyErrors(InputError):
    """Ends the search, since aliases can repeat one mistake a million times."""


class SourceLocation(NamedTuple):
    file: str
    line: int
    keys: tuple[str, ...] = ()
    item: int = 0
    """Tells apart the entries of a list that stand on one line."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:" + (f" {'.'.join(self.keys)}:" if self.keys else "")


@dataclass
class Diagnostics:
    errors: list[tuple[SourceLocation, str]] = field(default_factory=list)
    located_warnings: list[tuple[SourceLocation, str]] = field(default_factory=list)
    silenced: set[tuple[str, ...]] = field(default_factory=set)
    _wrong: set[SourceLocation] = field(default_factory=set)

    def add_error(self, place: SourceLocation, message: str) -> None:
        # The first mistake at a key is its cause; any other follows from it.
        if place not in self._wrong and place.keys not in self.silenced:
            if len(self.errors) == _MOST_SHOWN:
                raise TooManyErrors(self._report(f"These are the first {_MOST_SHOWN} mistakes, and there are more."))
            self._wrong.add(place)
            self.errors.append((place, message))

    def add_warning(self, place: SourceLocation, message: str) -> None:
        self.located_warnings.append((place, message))

    @property
    def warnings(self) -> list[str]:
        shown, more = sorted(self.located_warnings)[:_MOST_SHOWN], len(self.located_warnings) - _MOST_SHOWN
        lines = [shortened(f"{place} warning: {message}") for place, message in shown]
        return lines + [f"And {more:,} more warnings."] * (more > 0)

    def raise_if_errors(self) -> None:
        if count := len(self.errors):
            raise InputError(self._report(f"{count} mistake{'s' if count > 1 else ''}."))

    def _report(self, ending: str) -> str:
        lines = [shortened(f"{place} {message}") for place, message in sorted(self.errors)]
        return "\n".join([*lines, *self.warnings, ending])


def closest(word: str, choices: Iterable[str]) -> str | None:
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word.casefold()
    close = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.65)
    close = close or [choice for choice in by_folded if len(folded) > 2 and choice.startswith(folded)]
    return by_folded[close[0]] if close else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The likely meaning of a wrong word or, failing that, what there is to choose from."""
    choices = list(choices)
    if close := closest(word, choices):
        return f'Did you mean "{close}"?'
    shown = ", ".join(choices[:24]) + (", ..." if len(choices) > 24 else "")
    return f"Choose from: {shown}." if choices else "There is none to choose from."
