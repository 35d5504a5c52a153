"""Errors and warnings about a user's file, each with its location, and suggestions for misspelt names."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from coldkeep.files.text import shortened
from coldkeep.runtime.errors import InputError

_MAX_SHOWN = 100


class TooManyErrors(InputError):
    """The error that stops validation at the error limit, because YAML aliases can repeat one error a million times."""


class SourceLocation(NamedTuple):
    """A position in a user's file: the file, the line and the path of keys. It prints as `file:line: a.b.c:`."""

    file: str
    line: int
    keys: tuple[str, ...] = ()
    item: int = 0
    """The index in a list. It distinguishes list entries that are on the same line."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:" + (f" {'.'.join(self.keys)}:" if self.keys else "")


@dataclass
class Diagnostics:
    """A collector of errors and warnings, so that one run can report all the problems of a file."""

    errors: list[tuple[SourceLocation, str]] = field(default_factory=list)
    located_warnings: list[tuple[SourceLocation, str]] = field(default_factory=list)
    silenced: set[tuple[str, ...]] = field(default_factory=set)
    """Paths of keys at which no error is reported."""
    _error_locations: set[SourceLocation] = field(default_factory=set)

    def add_error(self, location: SourceLocation, message: str) -> None:
        # Report only the first error at a key. Later errors there are consequences of the first.
        if location not in self._error_locations and location.keys not in self.silenced:
            if len(self.errors) == _MAX_SHOWN:
                raise TooManyErrors(self._report(f"These are the first {_MAX_SHOWN} errors, and there are more."))
            self._error_locations.add(location)
            self.errors.append((location, message))

    def add_warning(self, location: SourceLocation, message: str) -> None:
        self.located_warnings.append((location, message))

    @property
    def warnings(self) -> list[str]:
        """The warnings as lines of text, sorted by location and cut off at the display limit."""
        shown = sorted(self.located_warnings)[:_MAX_SHOWN]
        hidden_count = len(self.located_warnings) - _MAX_SHOWN
        lines = [shortened(f"{location} warning: {message}") for location, message in shown]
        return lines + [f"And {hidden_count:,} more warnings."] * (hidden_count > 0)

    def raise_if_errors(self) -> None:
        if count := len(self.errors):
            raise InputError(self._report(f"{count} error{'s' if count > 1 else ''}."))

    def _report(self, summary: str) -> str:
        lines = [shortened(f"{location} {message}") for location, message in sorted(self.errors)]
        return "\n".join([*lines, *self.warnings, summary])


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that is most similar to `word`, ignoring letter case, or None if no choice is similar."""
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = word.casefold()
    matches = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.65)
    matches = matches or [choice for choice in by_folded if len(folded) > 2 and choice.startswith(folded)]
    return by_folded[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A hint for an unknown word, as a sentence: the closest choice, or else a list of the choices."""
    choices = list(choices)
    if match := closest(word, choices):
        return f'Did you mean "{match}"?'
    shown = ", ".join(choices[:24]) + (", ..." if len(choices) > 24 else "")
    return f"Choose from: {shown}." if choices else "There is none to choose from."
