"""The simulated PLC: its side of the heartbeat handshake, as docs/plc.md describes it, and its own on/off control."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

WATCHDOG_S = 900.0


@dataclass(frozen=True)
class Humidistat:
    """The settings of an on/off humidity controller with hysteresis."""

    setpoint_pct: float
    band_pct: float
    """The humidifier switches on this far below the setpoint, and off this far above it."""
    settings: Mapping[str, float]
    """The fixed setpoints of the humidifier."""
    reheat_above_pct: float | None = None


class Plc:
    """A PLC that follows the supervisor while the heartbeat changes, and otherwise runs its own humidistat."""

    def __init__(self, humidistat: Humidistat, watchdog_s: float = WATCHDOG_S) -> None:
        self.humidistat, self.watchdog_s = humidistat, watchdog_s
        self.has_own_control = True
        self.is_trimmed, self.trim_pct = False, 0.0
        """Whether an operator corrects the humidistat after each weighing, and by how much."""
        self.is_local = self.is_supervised = self.is_humidifying = False
        self._own_outputs = {**humidistat.settings, "enable": 0.0, "reheat": 0.0}
        self.shared_variables = {**self._own_outputs, "heartbeat": 0.0}
        """The variables that a supervisor may write."""
        self._heartbeat, self.since_heartbeat_s = 0.0, float("inf")

    def cycle(self, seconds: float, read_humidity_pct: Callable[[], float]) -> Mapping[str, float]:
        """Runs one PLC cycle and returns the active settings. The room applies its own interlocks afterwards."""
        settings = self._active_settings(seconds, read_humidity_pct)
        self.is_humidifying = bool(settings["enable"] and settings.get("demand", 1.0))
        return settings

    def _active_settings(self, seconds: float, read_humidity_pct: Callable[[], float]) -> Mapping[str, float]:
        self.since_heartbeat_s = (
            self.since_heartbeat_s + seconds if self.shared_variables["heartbeat"] == self._heartbeat else 0.0
        )
        self._heartbeat, was_supervised = self.shared_variables["heartbeat"], self.is_supervised
        self.is_supervised = self.since_heartbeat_s < self.watchdog_s and not self.is_local
        if self.is_supervised:
            return self.shared_variables
        previous_outputs = self._own_outputs["enable"], self._own_outputs["reheat"]
        if self.has_own_control:
            self._run_humidistat(read_humidity_pct() - self.trim_pct)
        if (
            was_supervised
            or self.is_local
            or previous_outputs != (self._own_outputs["enable"], self._own_outputs["reheat"])
        ):
            self.shared_variables |= self._own_outputs
        return self._own_outputs

    def _run_humidistat(self, humidity_pct: float) -> None:
        humidistat, outputs = self.humidistat, self._own_outputs
        if abs(humidity_pct - humidistat.setpoint_pct) > humidistat.band_pct:
            outputs["enable"] = float(humidity_pct < humidistat.setpoint_pct)
        if humidistat.reheat_above_pct and abs(humidity_pct - humidistat.reheat_above_pct) > humidistat.band_pct:
            outputs["reheat"] = 100.0 * (humidity_pct > humidistat.reheat_above_pct)


class DirectControl(Plc):
    """A room without a PLC. The humidifier keeps the last written values indefinitely."""

    def _active_settings(self, seconds: float, read_humidity_pct: Callable[[], float]) -> Mapping[str, float]:
        return self.shared_variables
