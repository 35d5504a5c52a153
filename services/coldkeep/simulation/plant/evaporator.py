"""A simulated evaporator with an on/off compressor and a stand-alone controller."""

from dataclasses import dataclass

from coldkeep.simulation.plant import vapour

_PULL_DOWN_S, _WARM_UP_S, _STILL_WARM_UP_S = 60.0, 90.0, 900.0
_MIN_OFF_TIME_S, _DRIPPING_S, _DEFROST_COIL_C = 180.0, 180.0, 8.0


@dataclass(kw_only=True)
class Evaporator:
    """An evaporator with a thermostat and timed defrosts. Its coil collects water and releases it again."""

    setpoint_c: float
    differential_k: float
    contacted_kg_s: float
    """The airflow multiplied by the contact factor."""
    coil_under_air_k: float
    fan_kw: float
    fans_cycle: bool
    """Whether the fans stop with the compressor."""
    film_kg: float
    """The maximum liquid water that the fins hold. The rest drains away."""
    defrost_every_s: float
    defrost_s: float
    defrost_kw: float

    def __post_init__(self) -> None:
        self.coil_c, self.held_kg = self.setpoint_c, self.film_kg / 2.0
        self.drained_kg = 0.0
        """All the water that has run down the drain."""
        self.is_cooling = self.is_defrosting = False
        self.fans_run = not self.fans_cycle
        self._stopped_s = _MIN_OFF_TIME_S

    @property
    def flow_kg_s(self) -> float:
        return self.contacted_kg_s * self.fans_run

    def run(self, seconds: float, age_s: float, air_c: float, vapour_pa: float) -> None:
        """Advances the thermostat, the defrost timer and the coil temperature."""
        until_end_s = self.defrost_every_s - age_s % self.defrost_every_s
        is_paused = until_end_s <= self.defrost_s + _DRIPPING_S
        self.is_defrosting = is_paused and until_end_s > _DRIPPING_S
        self._stopped_s = 0.0 if self.is_cooling else self._stopped_s + seconds
        if is_paused or air_c < self.setpoint_c - self.differential_k / 2.0:
            self.is_cooling = False
        elif air_c > self.setpoint_c + self.differential_k / 2.0 and self._stopped_s >= _MIN_OFF_TIME_S:
            self.is_cooling = True
        self.fans_run = not is_paused and (self.is_cooling or not self.fans_cycle)
        if self.is_cooling:
            goal_c, lag_s = air_c - self.coil_under_air_k, _PULL_DOWN_S
        elif self.is_defrosting:
            goal_c, lag_s = _DEFROST_COIL_C, _WARM_UP_S
        else:  # A wet coil warms only to the wet-bulb temperature of the air.
            latent_k = (vapour.saturated_pa(self.coil_c) - vapour_pa) * vapour.RATIO_PER_PA * vapour.EVAPORATION_KJ_KG
            goal_c = air_c - (max(latent_k, 0.0) * self._wet_share if self.fans_run else 0.0)
            lag_s = _WARM_UP_S if self.fans_run else _STILL_WARM_UP_S
        self.coil_c = vapour.first_order_lag(self.coil_c, goal_c, seconds, lag_s)

    def conductance_kg_h_pa(self, vapour_pa: float) -> float:
        """The coil's conductance for vapour. The whole coil collects water, but only its wet part releases water."""
        share = 1.0 if vapour_pa > vapour.saturated_pa(self.coil_c) else self._wet_share
        return 3600.0 * self.flow_kg_s * vapour.RATIO_PER_PA * share

    def take(self, water_kg: float) -> None:
        """Adds water to the coil. A negative amount is evaporation."""
        self.held_kg = max(self.held_kg + water_kg, 0.0)
        if self.coil_c > 0.0:
            self.drained_kg += max(self.held_kg - self.film_kg, 0.0)
            self.held_kg = min(self.held_kg, self.film_kg)

    @property
    def _wet_share(self) -> float:
        return min(self.held_kg / (2.0 * self.film_kg), 1.0)
