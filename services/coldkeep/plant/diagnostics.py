"""Mistakes and cautions, each with the place in the user's file where it stands."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from coldkeep.files.text import shortened
from coldkeep.runtime.errors import InputError

_MOST_SHOWN = 100


class TooManyMistakes(InputError):
    """Ends the search, since aliases can repeat one mistake a million times."""


class Place(NamedTuple):
    file: str
    line: int
    keys: tuple[str, ...] = ()
    item: int = 0
    """Tells apart the entries of a list that stand on one line."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:" + (f" {'.'.join(self.keys)}:" if self.keys else "")


@dataclass
class Findings:
    mistakes: list[tuple[Place, str]] = field(default_factory=list)
    cautions: list[tuple[Place, str]] = field(default_factory=list)
    silenced: set[tuple[str, ...]] = field(default_factory=set)
    _wrong: set[Place] = field(default_factory=set)

    def mistake(self, place: Place, message: str) -> None:
        # The first mistake at a key is its cause; any other follows from it.
        if place not in self._wrong and place.keys not in self.silenced:
            if len(self.mistakes) == _MOST_SHOWN:
                raise TooManyMistakes(self._report(f"These are the first {_MOST_SHOWN} mistakes, and there are more."))
            self._wrong.add(place)
            self.mistakes.append((place, message))

    def caution(self, place: Place, message: str) -> None:
        self.cautions.append((place, message))

    @property
    def warnings(self) -> list[str]:
        shown, more = sorted(self.cautions)[:_MOST_SHOWN], len(self.cautions) - _MOST_SHOWN
        lines = [shortened(f"{place} warning: {message}") for place, message in shown]
        return lines + [f"And {more:,} more warnings."] * (more > 0)

    def raise_mistakes(self) -> None:
        if count := len(self.mistakes):
            raise InputError(self._report(f"{count} mistake{'s' if count > 1 else ''}."))

    def _report(self, ending: str) -> str:
        lines = [shortened(f"{place} {message}") for place, message in sorted(self.mistakes)]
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
