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
    droplet_um: float
    nucleation: fog.Nucleation
    water_c: tuple[float, float] | None = None
    """None with no water heater."""
    goods_c: float | None = None
    """For a unit that blows straight into the goods. Its air then mixes with none, and must leave no dew on them."""


def curve(packing: film.Packing, inlet: Air, envelope: Envelope, motor_kw: float = 0.0) -> Curve:
    choices: list[float | None] = [None]
    if envelope.water_c:
        low, high = envelope.water_c[0], min(envelope.water_c[1], film.WARMEST_WATER_C)
        # Below the wet bulb every setpoint is the same as the lowest: the heater is idle.
        steps_c = steps_inside((low, high), KNOB_STEP)
        choices = [low, *steps_c[steps_c > max(film.unheated_c(inlet), low)].tolist()]

    @cache
    def attempt(step: int) -> Settings:
        rating = film.rate_heated(packing, inlet, choices[step])
        diameter_um, limit = _judged(rating, inlet, envelope)
        return Settings(
            Knobs(water_c=choices[step]), max(rating.water_kg_h, 0.0), rating.heater_kw + motor_kw, diameter_um, limit
        )

    steps = range(len(choices))
    first = bisect_left(steps, True, key=lambda step: attempt(step).limit is not Limit.FREEZING)
    beyond = bisect_left(steps, True, lo=first, key=lambda step: attempt(step).limit is not None)
    if beyond == first:
        return Curve([], attempt(0))
    # The second sample is the heater's first step, so that the idle stretch is not taken for a slope.
    sampled = [first, *np.linspace(min(first + 1, beyond - 1), beyond - 1, SAMPLES_A_RAMP - 1).round().astype(int)]
    samples = [attempt(int(step)) for step in sampled]
    ended_by = attempt(beyond).limit if beyond < len(choices) else None
    ramp = Ramp(
        fixed=Knobs(),
        knob="water_c" if envelope.water_c else None,
        values=[each.knobs.water_c or 0.0 for each in samples],
        water_kg_h=[each.water_kg_h for each in samples],
        power_kw=[each.power_kw for each in samples],
        diameter_um=[each.diameter_um for each in samples],
        ended_by=Limit.FOG if ended_by is Limit.NO_SAFE_SETTING else ended_by or _ceiling(envelope),
    )
    return Curve([ramp], samples[0])


def _ceiling(envelope: Envelope) -> Limit:
    return Limit.HEATERS if envelope.water_c else Limit.CAPACITY


def _judged(rating: film.Rating, inlet: Air, envelope: Envelope) -> tuple[float, Limit | None]:
    """The droplets, and what is wrong with the setting, if anything."""
    diameter_um, limit = 0.0, None
    if envelope.goods_c is None:
        diameter_um = float(fog.mix(fog.Medium.of(rating.outlet), inlet, envelope.nucleation).diameter_um)
    elif rating.outlet.vapour_pressure_pa > saturation.over_water_pa(envelope.goods_c):
        limit = Limit.CONDENSATION
    fogs_inside = rating.outlet.humidity_over_water_pct >= 100.0 * envelope.nucleation.critical_supersaturation
    if fogs_inside or diameter_um > envelope.droplet_um:
        limit = Limit.NO_SAFE_SETTING
    return diameter_um, Limit.FREEZING if rating.coldest_water_c < FREEZING_MARGIN_K else limit
