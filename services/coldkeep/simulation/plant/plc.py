"""The PLC's side of the handshake, as the manual asks a programmer to write it, and its own on/off control."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

WATCHDOG_S = 900.0


@dataclass(frozen=True)
class Humidistat:
    setpoint_pct: float
    band_pct: float
    """It switches on this far below the setpoint, and off this far above."""
    settings: Mapping[str, float]
    reheat_above_pct: float | None = None


class Plc:
    def __init__(self, own: Humidistat, watchdog_s: float = WATCHDOG_S) -> None:
        self.humidistat, self.watchdog_s = own, watchdog_s
        self.has_own_control = True
        self.is_trimmed, self.trim_pct = False, 0.0
        """Whether an operator corrects the humidistat after each weighing, and by how much."""
        self.is_local = self.is_supervised = self.is_humidifying = False
        self._own_outputs = {**own.settings, "enable": 0.0, "reheat": 0.0}
        self.shared_variables = {**self._own_outputs, "heartbeat": 0.0}
        """The variables that a supervisor may write."""
        self._heartbeat, self.since_heartbeat_s = 0.0, float("inf")

    def cycle(self, seconds: float, read_humidity_pct: Callable[[], float]) -> Mapping[str, float]:
        """The settings in force. The room's own interlocks come after them."""
        settings = self._in_force(seconds, read_humidity_pct)
        self.is_humidifying = bool(settings["enable"] and settings.get("demand", 1.0))
        return settings

    def _in_force(self, seconds: float, read_humidity_pct: Callable[[], float]) -> Mapping[str, float]:
        self.since_heartbeat_s = (
            self.since_heartbeat_s + seconds if self.shared_variables["heartbeat"] == self._heartbeat else 0.0
        )
        self._heartbeat, was_supervised = self.shared_variables["heartbeat"], self.is_supervised
        self.is_supervised = self.since_heartbeat_s < self.watchdog_s and not self.is_local
        if self.is_supervised:
            return self.shared_variables
        before = self._own_outputs["enable"], self._own_outputs["reheat"]
        if self.has_own_control:
            self._switch(read_humidity_pct() - self.trim_pct)
        if was_supervised or self.is_local or before != (self._own_outputs["enable"], self._own_outputs["reheat"]):
            self.shared_variables |= self._own_outputs
        return self._own_outputs

    def _switch(self, humidity_pct: float) -> None:
        own, outputs = self.humidistat, self._own_outputs
        if abs(humidity_pct - own.setpoint_pct) > own.band_pct:
            outputs["enable"] = float(humidity_pct < own.setpoint_pct)
        if own.reheat_above_pct and abs(humidity_pct - own.reheat_above_pct) > own.band_pct:
            outputs["reheat"] = 100.0 * (humidity_pct > own.reheat_above_pct)


class DirectControl(Plc):
    """No PLC at all: the humidifier does what was last written to it, for ever."""

    def _in_force(self, seconds: float, read_humidity_pct: Callable[[], float]) -> Mapping[str, float]:
        return self.shared_variables
