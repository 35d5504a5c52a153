"""Plank's freezing and thawing time, and the three stages of the classical method."""

from typing import NamedTuple

import numpy as np

from coldkeep.physics.body import Body
from coldkeep.physics.conduction import Solid
from coldkeep.physics.food import Food

_DEPTHS = (np.arange(400) + 0.5) / 400


class Stages(NamedTuple):
    """The durations of the three stages of freezing, in seconds."""

    precooling: float
    plank: float
    subcooling: float


def shape_factors(body: Body) -> tuple[float, float]:
    """Plank's shape factors P and R, based on the thickness.

    P comes from the ratio of volume to area. R comes from the integral of that ratio for the core as it shrinks.
    """
    radii = np.array(body.radii_m)[:, None] / body.radius_m - _DEPTHS
    core = 1.0 / ((body.shape.curvature + 1) / radii).sum(axis=0)
    return 0.5 / (body.area_m2_m3 * body.radius_m), float(core.mean()) / 4.0


def seconds(body: Body, heat_j_m3: float, difference_k: float, alpha_w_m2_k: float, conductivity_w_m_k: float) -> float:
    """Plank's equation for the time of a phase change.

    The conductivity is that of the layer which has changed: frozen in freezing, thawed in thawing.
    """
    (surface, inside), thickness_m = shape_factors(body), 2.0 * body.radius_m
    resistance = surface * thickness_m / alpha_w_m2_k + inside * thickness_m**2 / conductivity_w_m_k
    return heat_j_m3 / difference_k * resistance


def unfrozen(body: Body, food: Food, alpha_w_m2_k: float) -> Solid:
    return Solid(body, food.conductivity_w_m_k, 1e3 * food.heat_kj_kg_k * food.density_kg_m3, alpha_w_m2_k)


def frozen(body: Body, food: Food, alpha_w_m2_k: float, temperature_c: float) -> Solid:
    capacity = 1e3 * float(food.frozen_heat_kj_kg_k(temperature_c)) * food.density_kg_m3
    return Solid(body, food.frozen_conductivity_w_m_k, capacity, alpha_w_m2_k)


def freezing(body: Body, food: Food, alpha_w_m2_k: float, start_c: float, target_c: float, air_c: float) -> Stages:
    """The freezing time by the three-stage method.

    The goods must start unfrozen. The target must be below their cryoscopic point, and the air below the target.
    """
    below_k, latent_j_m3 = food.freezing_c - air_c, 1e3 * float(food.latent_kj_kg(target_c)) * food.density_kg_m3
    return Stages(
        unfrozen(body, food, alpha_w_m2_k).seconds_until(below_k / (start_c - air_c), lambda at: at.surface),
        seconds(body, latent_j_m3, below_k, alpha_w_m2_k, food.frozen_conductivity_w_m_k),
        frozen(body, food, alpha_w_m2_k, target_c).seconds_until((target_c - air_c) / below_k, lambda at: at.core),
    )


def thawing_s(body: Body, food: Food, alpha_w_m2_k: float, start_c: float, air_c: float) -> float:
    latent_j_m3 = 1e3 * float(food.latent_kj_kg(start_c)) * food.density_kg_m3
    return seconds(body, latent_j_m3, air_c - food.freezing_c, alpha_w_m2_k, food.conductivity_w_m_k)


def slab_mean_c(core_c: float, air_c: float, biot: float) -> float:
    """The mean temperature of a slab with a parabolic temperature profile."""
    return core_c - biot / (3.0 * (biot + 2.0)) * (core_c - air_c)
