"""One cooling, freezing or thawing process: whether it is possible, and how it runs in steady air."""

import math
from dataclasses import dataclass
from enum import StrEnum

from coldkeep.physics import enthalpy
from coldkeep.physics.body import Body
from coldkeep.physics.enthalpy import Ambient, Case, Course, Skin
from coldkeep.physics.food import Food
from coldkeep.physics.moist_air import Air
from coldkeep.runtime.errors import InputError

GOODS_C, AIR_C = (-60.0, 90.0), (-80.0, 60.0)
LONGEST_S = 30 * 86400.0


class Treatment(StrEnum):
    """What is done to the goods: cool, freeze or thaw."""

    COOL = "cool"
    FREEZE = "freeze"
    THAW = "thaw"

    @property
    def sign(self) -> float:
        """The direction of the core's temperature change: 1 for thawing, otherwise -1."""
        return 1.0 if self is Treatment.THAW else -1.0

    @property
    def doing(self) -> str:
        """The "-ing" form of the name, for use in sentences."""
        return {"cool": "cooling", "freeze": "freezing", "thaw": "thawing"}[self]


@dataclass(frozen=True)
class Process:
    """The cooling, freezing or thawing of one kind of piece, from a start temperature to a target at the core."""

    treatment: Treatment
    body: Body
    food: Food
    alpha_w_m2_k: float
    start_c: float
    target_c: float
    skin: Skin | None = None

    @property
    def case(self) -> Case:
        return Case(self.food, self.alpha_w_m2_k, self.start_c)

    def can_arrive(self, air_c: float) -> bool:
        """Whether air at this temperature can bring the core to the target."""
        return self.treatment.sign * (air_c - self.target_c) > 0.0

    def why_not(self, air_c: float) -> str:
        """The message for air that cannot bring the core to the target."""
        comparison = "warmer" if self.treatment is Treatment.THAW else "colder"
        problem = f"Air at {air_c:z.3g} °C can never bring the core to {self.target_c:g} °C"
        return f"{problem}: for {self.treatment.doing}, the air must be {comparison} than the target."

    def check(self, air_c: float) -> None:
        """Raises InputError if the process is impossible, or if the treatment does not match the temperatures."""
        start, target = f"{self.start_c:z.3g} °C", f"{self.target_c:g} °C"
        point = f"the goods' freezing point of {self.food.freezing_c:g} °C"
        if self.treatment.sign * (self.target_c - self.start_c) <= 0.0:
            raise InputError(f"The core starts at {start}, so it needs no {self.treatment.doing} to reach {target}.")
        if self.treatment is Treatment.FREEZE and self.target_c >= self.food.freezing_c:
            raise InputError(f"The target of {target} is not below {point}, so nothing freezes. Choose cool.")
        if self.treatment is Treatment.COOL and self.target_c < self.food.freezing_c <= self.start_c:
            raise InputError(f"The target of {target} is below {point}. Choose freeze.")
        if self.treatment is Treatment.THAW and self.start_c >= self.food.freezing_c:
            raise InputError(f"At {start} nothing is frozen, because that is not below {point}.")
        if not self.can_arrive(air_c):
            raise InputError(self.why_not(air_c))

    def in_steady(self, air: Air) -> tuple[Course, float]:
        """Runs the model in steady air. Returns its results and the seconds to the target.

        Raises InputError if the target is never reached.
        """
        self.check(air.temperature_c)
        rough_s = enthalpy.rough_seconds(self.body, self.case, self.target_c, air.temperature_c)
        ambient = Ambient(air.temperature_c, air.vapour_pressure_pa)
        arguments = self.body, [self.case], lambda *_: ambient, (self.target_c, self.treatment.sign), rough_s
        trajectory = enthalpy.march(*arguments, skin=self.skin, pressure_pa=air.pressure_pa)
        if math.isinf(seconds := trajectory.arrival_s(self.target_c, self.treatment.sign)):
            cause = (
                "Evaporation, or too small a temperature difference,"
                if self.skin
                else "Too small a temperature difference"
            )
            effect = f"keeps the core at {trajectory.core_c[-1, 0]:z.1f} °C, so it never reaches {self.target_c:g} °C"
            raise InputError(f"{cause} {effect}. Set the air temperature further from the target.")
        return trajectory, seconds
