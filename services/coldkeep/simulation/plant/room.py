"""The base class of the simulated storage rooms: a PLC, a probe, weather, a door, and the true totals."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import dataclass
from math import ceil
from typing import ClassVar

from coldkeep.simulation.plant import vapour
from coldkeep.simulation.plant.goods import SimulatedGoods
from coldkeep.simulation.plant.humidifiers import SimulatedHumidifier
from coldkeep.simulation.plant.instruments import IcePlate, SimulatedProbe, Thermometer
from coldkeep.simulation.plant.plc import Plc
from coldkeep.simulation.plant.surroundings import Door, Weather


@dataclass
class RoomTotals:
    """The true totals of water and energy in a simulated room since the start."""

    water_kg: float = 0.0
    fallout_kg: float = 0.0
    """The humidifier's water that settled: fallen droplets, plus its share of all dew and frost outside the cooler."""
    energy_kwh: float = 0.0
    humidifier_kwh: float = 0.0
    """The part of `energy_kwh` that the humidifier itself used. Only an ordinary room counts it."""
    reheat_kwh: float = 0.0
    both_on_s: float = 0.0
    """The time during which both the humidifier and the reheat were commanded on."""


@dataclass(kw_only=True)
class SimulatedRoom(ABC):
    """A simulated storage room. A subclass implements the physics in `_step`."""

    longest_step_s: ClassVar[float] = 60.0

    plc: Plc
    weather: Weather
    door: Door
    probe: SimulatedProbe
    product_probe: Thermometer
    humidifier: SimulatedHumidifier | None
    air_c: float
    vapour_pa: float
    cop: float
    plate: IcePlate | None = None
    age_s: float = 0.0
    is_short_of_water: bool = False

    def __post_init__(self) -> None:
        self.totals = RoomTotals()
        self.starts_s: list[float] = []
        """The times at which the humidifier was switched on."""

    @property
    def humidity_pct(self) -> float:
        return 100.0 * self.vapour_pa / vapour.saturated_pa(self.air_c)

    @property
    def lost_kg(self) -> float:
        return sum(goods.lost_kg for goods in self.all_goods)

    @property
    def most_starts_an_hour(self) -> int:
        return max(
            (bisect_left(self.starts_s, start_s + 3600.0) - index for index, start_s in enumerate(self.starts_s)),
            default=0,
        )

    @property
    @abstractmethod
    def all_goods(self) -> list[SimulatedGoods]: ...

    def advance(self, seconds: float) -> None:
        """Advances the room by `seconds`, in steps of at most `longest_step_s`."""
        steps = ceil(seconds / self.longest_step_s)
        for _ in range(steps):
            self.weather.advance_to(self.age_s)
            was_on = self.plc.is_humidifying
            self._step(seconds / steps)
            if self.plc.is_humidifying and not was_on:
                self.starts_s.append(self.age_s)
            self.probe.advance(self.air_c, self.vapour_pa, seconds / steps)
            self.age_s += seconds / steps

    def signals(self) -> dict[str, float]:
        """Returns the value of every point, keyed "device.point". The device is "probe", "controller" or "plc"."""
        air_c, humidity_pct = self.probe.read()
        return {
            "probe.temperature": air_c,
            "probe.humidity": humidity_pct,
            "controller.door": self.door.is_open(self.age_s),
            "plc.local": self.plc.is_local,
            "plc.supervised": self.plc.is_supervised,
            "plc.low_water": self.is_short_of_water,
            **{f"plc.{name}": value for name, value in self.plc.shared_variables.items()},
            **(self.humidifier.signals() if self.humidifier else {}),
            **self._specific_signals(),
        }

    @abstractmethod
    def _step(self, seconds: float) -> None: ...

    @abstractmethod
    def _specific_signals(self) -> dict[str, float]:
        """Returns the points that only this kind of room has."""
