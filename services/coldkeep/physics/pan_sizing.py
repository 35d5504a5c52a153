"""Sizing a pan humidifier: the channel for a required output."""

from dataclasses import dataclass, replace

import numpy as np

from coldkeep.physics import fog, pan
from coldkeep.physics.arrays import as_array
from coldkeep.physics.moist_air import Air
from coldkeep.physics.pan_settings import Envelope
from coldkeep.runtime.errors import InputError

_LENGTHS_M = as_array(np.arange(1, 601) / 10.0)
_MAX_ITERATIONS = 30


@dataclass(frozen=True)
class DesignPoint:
    """The temperatures, air speed and channel height for which a pan humidifier is sized."""

    air_c: float
    water_c: float
    air_speed_m_s: float
    height_m: float


def size(duty_kg_h: float, chamber: Air, design: DesignPoint, envelope: Envelope) -> pan.Channel:
    """Finds the longest channel whose outlet is still safe, and the width that gives the required output.

    The longest safe channel is the cheapest to run.
    """
    channel = pan.Channel(design.height_m, design.height_m, _LENGTHS_M, design.air_speed_m_s)
    for _ in range(_MAX_ITERATIONS):
        rating = pan.rate(channel, chamber, design.air_c, design.water_c)
        diameter_um = fog.mix(rating.outlet, chamber, envelope.nucleation).diameter_um
        safe = (
            (diameter_um <= envelope.droplet_um)
            & (rating.pan_supersaturation < envelope.nucleation.critical_supersaturation)
            & (rating.outlet_humidity_pct <= pan.AIR_OUT_PCT[1])
        )
        longest = int(np.logical_and.accumulate(safe).sum()) - 1
        if longest < 0 or rating.water_kg_h[longest] <= 0.0:
            raise InputError(
                f"No channel humidifies this chamber safely with air at {design.air_c:g} °C and water at "
                f"{design.water_c:g} °C. Try warmer air or cooler water."
            )
        shortfall = duty_kg_h / float(rating.water_kg_h[longest])
        sized = replace(channel, length_m=float(_LENGTHS_M[longest]))
        # Lengths come in steps, so the width may never settle exactly; a little spare duty is accepted.
        if 0.98 <= shortfall <= 1.0:
            break
        channel = replace(channel, width_m=channel.width_m * shortfall / 0.99)
    return sized
