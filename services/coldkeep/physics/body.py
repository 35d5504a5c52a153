"""The shape of one piece of goods, and its heat transfer coefficient in moving air."""

from dataclasses import dataclass
from enum import StrEnum

from coldkeep.physics import shrinkage, transport
from coldkeep.runtime.errors import InputError

THICKNESS_M = (0.005, 2.0)


class Shape(StrEnum):
    """The shape of one piece of goods."""

    SLAB = "slab"
    CYLINDER = "cylinder"
    SPHERE = "sphere"
    BRICK = "brick"

    @property
    def curvature(self) -> int:
        """The exponent n in "heat flow area is proportional to radius ** n": 0 if flat, 1 or 2 if round."""
        return {Shape.CYLINDER: 1, Shape.SPHERE: 2}.get(self, 0)


@dataclass(frozen=True)
class Body:
    """The geometry of one piece. Air reaches every face. A slab is infinite in two directions, a cylinder in one."""

    shape: Shape
    radii_m: tuple[float, ...]
    """The distances from the core to the surface. A brick has three, the shortest first."""

    @classmethod
    def of(
        cls, shape: Shape, thickness_m: float, width_m: float | None = None, length_m: float | None = None
    ) -> "Body":
        sides_m = [side for side in (thickness_m, width_m, length_m) if side is not None]
        if shape is Shape.BRICK and len(sides_m) < 3:
            raise InputError("A brick needs its width and its length too.")
        if shape is not Shape.BRICK and len(sides_m) > 1:
            raise InputError(f"A {shape} has only a thickness. For goods with a width and a length, choose brick.")
        return cls(shape, tuple(side / 2.0 for side in sorted(sides_m)))

    @property
    def radius_m(self) -> float:
        return self.radii_m[0]

    @property
    def area_m2_m3(self) -> float:
        return sum((self.shape.curvature + 1) / radius for radius in self.radii_m)


def blown_reynolds(body: Body, air_speed_m_s: float, air_c: float, pressure_pa: float) -> float:
    return air_speed_m_s * 2.0 * body.radius_m / float(transport.kinematic_viscosity_m2_s(air_c, pressure_pa))


def blown_alpha_w_m2_k(body: Body, air_speed_m_s: float, air_c: float, pressure_pa: float) -> float:
    """The heat transfer coefficient from Nu = 0.33 Re^0.58, based on the thickness. At least that of still air."""
    nusselt = 0.33 * blown_reynolds(body, air_speed_m_s, air_c, pressure_pa) ** 0.58
    blown = nusselt * transport.conductivity_w_m_k(air_c) / (2.0 * body.radius_m)
    return float(max(blown, shrinkage.heat_transfer_w_m2_k(0.0)))
