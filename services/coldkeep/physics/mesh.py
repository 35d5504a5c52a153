"""The finite-volume mesh of a body, with a node at its core and nodes on its surface."""

from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from coldkeep.physics.arrays import FloatArray
from coldkeep.physics.body import Body


@dataclass(frozen=True)
class Mesh:
    """The nodes of a body and the conduction between them.

    Node 0 is the core. By symmetry, only one eighth of a brick is needed.
    """

    axes: tuple[FloatArray, ...]
    """For each axis, the matrix that converts the nodes' Kirchhoff potential into their heat gain per m3."""
    volume_shares: FloatArray
    outer: np.ndarray[tuple[int], np.dtype[np.intp]]
    """The nodes on the surface."""
    outer_m2_m3: FloatArray
    face: int
    """The node in the middle of the broadest face."""

    @property
    def stiffness_per_m2(self) -> float:
        return float(sum(-axis.diagonal().min() for axis in self.axes))

    def conducted_w_m3(self, potential_w_m: FloatArray) -> FloatArray:
        """The heat gain of each node by conduction, with a row for each case and a column for each node."""
        nodes, last = len(self.axes[-1]), self.axes[-1].T
        gained = (potential_w_m.reshape(-1, nodes) @ last).reshape(potential_w_m.shape)
        for depth, axis in enumerate(self.axes[-2::-1], start=1):
            gained += (axis @ potential_w_m.reshape(-1, nodes, nodes**depth)).reshape(gained.shape)
        return gained


@lru_cache(maxsize=64)
def mesh_of(body: Body, steps: int) -> Mesh:
    """Builds the mesh, with `steps` intervals from the core to the surface."""
    axes, volumes, areas = zip(*(_axis(radius, body.shape.curvature, steps) for radius in body.radii_m), strict=True)
    shares, area_m2_m3 = reduce(np.multiply.outer, volumes).ravel(), reduce(np.add.outer, areas).ravel()
    outer = np.flatnonzero(area_m2_m3)
    return Mesh(axes, shares / shares.sum(), outer, area_m2_m3[outer], steps * (steps + 1) ** (len(axes) - 1))


def _axis(radius_m: float, curvature: int, steps: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    walls_m = radius_m * (np.arange(steps + 2) - 0.5).clip(0, steps) / steps
    volumes = np.diff(walls_m ** (curvature + 1)) / (curvature + 1)
    between = np.diag(walls_m[1:-1] ** curvature * steps / radius_m, 1)
    between += between.T
    area = np.append(np.zeros(steps), radius_m**curvature / volumes[-1])
    return (between - np.diag(between.sum(axis=1))) / volumes[:, None], volumes, area
