"""What an exchanger is doing now, from its inlets and its flow, and what its supply air brings a room."""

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
# Of the design flow. With less, it is standing.
_LEAST_FLOW = 0.05


@dataclass(frozen=True)
class SupplyAir:
    dry_air_kg_s: float
    air: Air

    def heat_kw(self, room: Air) -> float:
        """Less what the same flow of the room's air takes out."""
        return self.dry_air_kg_s * (self.air.enthalpy_kj_kg - room.enthalpy_kj_kg)

    def moisture_kg_h(self, room: Air) -> float:
        return 3600.0 * self.dry_air_kg_s * (self.air.ratio_kg_kg - room.ratio_kg_kg)


@dataclass(frozen=True)
class HeatRecoveryState:
    exhaust: Air
    outdoor: Air
    rating: recovery.Rating
    """As if it were clean."""
    measured_c: float | None
    supply: SupplyAir


def heat_recovery_state(
    plant: Plant, settings: RecoveryExchanger, read: PointReader, room: Air | None
) -> HeatRecoveryState | None:
    """None while it stands. Raises Unusable."""
    if settings.fans and not is_on(read, settings.fans):
        return None
    design_m3_h = settings.airflow_m3_h
    share = (
        usable_value(read(settings.airflow), (-design_m3_h, 3 * design_m3_h)) / design_m3_h if settings.airflow else 1.0
    )
    if share < _LEAST_FLOW:
        return None
    outdoor = _air(plant, read, settings.outdoor_temperature, settings.outdoor_humidity)
    exhaust = (
        _air(plant, read, settings.exhaust_temperature, settings.exhaust_humidity)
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
    """None while one of them cannot be seen."""
    try:
        found = [
            heat_recovery_state(plant, each, read, room)
            for each in plant.exchangers.values()
            if each.chamber == chamber
        ]
    except UnusableInputError:
        return None
    return tuple(each.supply for each in found if each)


def _air(plant: Plant, read: PointReader, temperature: str, humidity: str | None) -> Air:
    celsius, pct = usable_value(read(temperature), CHAMBER_RANGE_C), _ASSUMED_OUTDOOR_PCT
    if humidity:
        pct = min(humidity_over_ice_pct(plant, humidity, celsius, usable_value(read(humidity), PROBE_RANGE_PCT)), 100.0)
    return Air.from_humidity(celsius, pct, plant.site.pressure_pa)
