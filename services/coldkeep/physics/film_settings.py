"""The film humidifier's safe settings: water warm enough not to freeze, and cool enough to make no fog or dew."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache

import numpy as np

from coldkeep.physics import film, fog, saturation
from coldkeep.physics.moist_air import Air
from coldkeep.physics.output_curve import KNOB_STEP, SAMPLES_A_RAMP, Curve, Knobs, Limit, Ramp, Settings, steps_inside

FREEZING_MARGIN_K = 0.3


@dataclass(frozen=True)
class Envelope:
    """The limits that a setting of a film humidifier must stay within."""

    droplet_um: float
    nucleation: fog.Nucleation
    water_c: tuple[float, float] | None = None
    """The range of the water setpoint. None without a water heater."""
    goods_c: float | None = None
    """The temperature of the goods, for a unit that blows directly into them.

    The unit's air then does not mix with room air, and must leave no dew on the goods.
    """


def curve(packing: film.Packing, inlet: Air, envelope: Envelope, motor_kw: float = 0.0) -> Curve:
    """Returns all safe settings for this inlet air. The safe range of water temperatures is found by bisection."""
    choices: list[float | None] = [None]
    if envelope.water_c:
        low, high = envelope.water_c[0], min(envelope.water_c[1], film.WARMEST_WATER_C)
        # Below the wet bulb every setpoint is the same as the lowest: the heater is idle.
        steps_c = steps_inside((low, high), KNOB_STEP)
        choices = [low, *steps_c[steps_c > max(film.unheated_c(inlet), low)].tolist()]

    @cache
    def attempt(step: int) -> Settings:
        rating = film.rate_heated(packing, inlet, choices[step])
        diameter_um, limit = _check_safety(rating, inlet, envelope)
        return Settings(
            Knobs(water_c=choices[step]), max(rating.water_kg_h, 0.0), rating.heater_kw + motor_kw, diameter_um, limit
        )

    steps = range(len(choices))
    first_unfrozen = bisect_left(steps, True, key=lambda step: attempt(step).limit is not Limit.FREEZING)
    first_unsafe = bisect_left(steps, True, lo=first_unfrozen, key=lambda step: attempt(step).limit is not None)
    if first_unsafe == first_unfrozen:
        return Curve([], attempt(0))
    # The second sample is the heater's first step, so that the range with an idle heater is not treated as a slope.
    sampled = [
        first_unfrozen,
        *np.linspace(min(first_unfrozen + 1, first_unsafe - 1), first_unsafe - 1, SAMPLES_A_RAMP - 1)
        .round()
        .astype(int),
    ]
    samples = [attempt(int(step)) for step in sampled]
    ended_by = attempt(first_unsafe).limit if first_unsafe < len(choices) else None
    ramp = Ramp(
        fixed=Knobs(),
        knob="water_c" if envelope.water_c else None,
        values=[each.knobs.water_c or 0.0 for each in samples],
        water_kg_h=[each.water_kg_h for each in samples],
        power_kw=[each.power_kw for each in samples],
        diameter_um=[each.diameter_um for each in samples],
        ended_by=Limit.FOG if ended_by is Limit.NO_SAFE_SETTING else ended_by or _upper_limit(envelope),
    )
    return Curve([ramp], samples[0])


def _upper_limit(envelope: Envelope) -> Limit:
    return Limit.HEATERS if envelope.water_c else Limit.CAPACITY


def _check_safety(rating: film.Rating, inlet: Air, envelope: Envelope) -> tuple[float, Limit | None]:
    """Returns the droplet diameter, and the limit that the setting violates, if any."""
    diameter_um, limit = 0.0, None
    if envelope.goods_c is None:
        diameter_um = float(fog.mix(fog.Medium.of(rating.outlet), inlet, envelope.nucleation).diameter_um)
    elif rating.outlet.vapour_pressure_pa > saturation.over_water_pa(envelope.goods_c):
        limit = Limit.CONDENSATION
    fogs_inside = rating.outlet.humidity_over_water_pct >= 100.0 * envelope.nucleation.critical_supersaturation
    if fogs_inside or diameter_um > envelope.droplet_um:
        limit = Limit.NO_SAFE_SETTING
    return diameter_um, Limit.FREEZING if rating.coldest_water_c < FREEZING_MARGIN_K else limit
