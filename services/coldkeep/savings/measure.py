"""A measure: a change to a chamber whose effect has been measured, with the hours in which it was in force."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from coldkeep.physics.arrays import FloatArray
from coldkeep.trials.effect import Effect

Method: TypeAlias = Literal["trial", "baseline"]


@dataclass(frozen=True)
class Measure:
    """One source of a chamber's saving."""

    method: Method
    description: str
    """What is compared with what, and how. It is one or more full sentences."""
    in_force: FloatArray
    """The share of each hour of the chamber's history that counts."""
    effect_in: Callable[[FloatArray], Effect]
    """Returns the mean effect in some of those hours, which are given as weights."""
