"""The present state of a heat recovery exchanger, and the heat and moisture that its supply air brings to a room."""

from dataclasses import dataclass

from coldkeep.estimate.chamber_state import (
    CHAMBER_RANGE_C,
    PROBE_RANGE_PCT,
    PointReader,
    UnusableInputError,
    humidity_over_ice_pct,
    is_on,
    usable_value,
)
from coldkeep.physics import recovery
from coldkeep.physics.moist_air import Air
from coldkeep.plant.schema.equipment import RecoveryExchanger
from coldkeep.plant.schema.plant import Plant

_ASSUMED_OUTDOOR_PCT = 80.0
# Below this share of the design flow, the exchanger counts as stopped.
_MIN_FLOW_SHARE = 0.05


@dataclass(frozen=True)
class SupplyAir:
    """A flow of air that a heat exchanger supplies to a room."""

    dry_air_kg_s: float
    air: Air

    def heat_kw(self, room: Air) -> float:
        """Returns the net heat input: the heat of the supply air minus that of the same flow of room air."""
        return self.dry_air_kg_s * (self.air.enthalpy_kj_kg - room.enthalpy_kj_kg)

    def moisture_kg_h(self, room: Air) -> float:
        return 3600.0 * self.dry_air_kg_s * (self.air.ratio_kg_kg - room.ratio_kg_kg)


@dataclass(frozen=True)
class HeatRecoveryState:
    """The operating point of a running heat exchanger: its inlet air, its calculated rating and its supply air."""

    exhaust: Air
    outdoor: Air
    rating: recovery.Rating
    """The calculated performance of a clean exchanger."""
    measured_c: float | None
    """The measured supply temperature, if it is usable."""
    supply: SupplyAir


def heat_recovery_state(
    plant: Plant, settings: RecoveryExchanger, read: PointReader, room: Air | None
) -> HeatRecoveryState | None:
    """Returns the exchanger's state, or None while it is stopped. Raises UnusableInputError."""
    if settings.fans and not is_on(read, settings.fans):
        return None
    design_m3_h = settings.airflow_m3_h
    share = (
        usable_value(read(settings.airflow), (-design_m3_h, 3 * design_m3_h)) / design_m3_h if settings.airflow else 1.0
    )
    if share < _MIN_FLOW_SHARE:
        return None
    outdoor = _read_air(plant, read, settings.outdoor_temperature, settings.outdoor_humidity)
    exhaust = (
        _read_air(plant, read, settings.exhaust_temperature, settings.exhaust_humidity)
        if settings.exhaust_temperature
        else room
    )
    if exhaust is None:
        raise UnusableInputError(f"{settings.chamber} has no usable reading of its air")
    exhaust = Air.from_humidity(exhaust.temperature_c, min(exhaust.humidity_pct, 100.0), exhaust.pressure_pa)
    flows = (share * each for each in (design_m3_h, settings.exhaust_speed_m_s, settings.supply_speed_m_s))
    exchanger = recovery.Exchanger(settings.area_m2, settings.bore_m, *flows)
    rating = recovery.rate(exchanger, exhaust, outdoor)
    measured_c = read(settings.supply_temperature).good_value if settings.supply_temperature else None
    if measured_c is None or not CHAMBER_RANGE_C[0] <= measured_c <= CHAMBER_RANGE_C[1]:
        return HeatRecoveryState(exhaust, outdoor, rating, None, SupplyAir(exchanger.air_kg_s, rating.supply_out))
    supplied = Air(measured_c, rating.supply_out.vapour_pressure_pa, outdoor.pressure_pa)
    return HeatRecoveryState(exhaust, outdoor, rating, measured_c, SupplyAir(exchanger.air_kg_s, supplied))


def supply_air_flows(plant: Plant, chamber: str, read: PointReader, room: Air) -> tuple[SupplyAir, ...] | None:
    """Returns the supply air of the chamber's running exchangers, or None if any exchanger has an unusable input."""
    try:
        states = [
            heat_recovery_state(plant, each, read, room)
            for each in plant.exchangers.values()
            if each.chamber == chamber
        ]
    except UnusableInputError:
        return None
    return tuple(each.supply for each in states if each)


def _read_air(plant: Plant, read: PointReader, temperature: str, humidity: str | None) -> Air:
    celsius, pct = usable_value(read(temperature), CHAMBER_RANGE_C), _ASSUMED_OUTDOOR_PCT
    if humidity:
        pct = min(humidity_over_ice_pct(plant, humidity, celsius, usable_value(read(humidity), PROBE_RANGE_PCT)), 100.0)
    return Air.from_humidity(celsius, pct, plant.site.pressure_pa)
