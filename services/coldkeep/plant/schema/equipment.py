"""Refrigeration units, and exchangers that recover heat from ventilation air."""

from typing import Annotated

from pydantic import Field

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema import point_checks
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Integer, Name, Number, OneOrMore, Text

KILOWATTS_IN = {"kW": 1.0, "W": 1e-3}
KILOWATT_HOURS_IN = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3}
_Drop = Annotated[Number, Field(ge=5, le=80)]
_Speed = Annotated[Number, Field(ge=0.1, le=40)]


def _unknown_chambers(key: str, names: tuple[str, ...], review: ValidationContext) -> Conflicts:
    known = review.children("chambers")
    yield from (Conflict(key, f'"{it}" is not a chamber. {suggestion(it, known)}') for it in names if it not in known)


class RefrigerationUnit(Section):
    chambers: OneOrMore[Name] = Field(min_length=1, description="The rooms that it cools, and no other unit does.")
    compressor: Text = Field(description="The point that is not 0 while it runs.")
    power: Text | None = Field(None, description="The point of its meter, in kW or W.")
    energy: Text | None = Field(None, description="Or that of its meter's counter, in kWh, Wh or MWh.")
    running_kw: Annotated[Number, Field(ge=0.01, le=1e5)] | None = Field(
        None, description="Or, with no meter, what it draws."
    )
    ambient: Text | None = Field(None, description="The point of the air around the rooms and the condenser.")
    heat_leak_w_k: Annotated[Number, Field(ge=0.1, le=1e6)] | None = Field(
        None, description="Their walls' area times its U-value. With ambient it gives capacity, COP and drift."
    )
    internal_kw: Annotated[Number, Field(ge=0, le=1e5)] = Field(
        0.0, description="The mean of fans, lights, doors and people."
    )
    max_starts_per_hour: Annotated[Integer, Field(ge=1, le=120)] = Field(10, description="More is short cycling.")
    drift_pct: _Drop = Field(15.0, description="The fall in COP or capacity that raises an alarm.")

    def rule_chambers(self, review: ValidationContext) -> Conflicts:
        yield from _unknown_chambers("chambers", self.chambers, review)
        if len(set(self.chambers)) < len(self.chambers):
            yield Conflict("chambers", "lists a chamber twice.")

    def rule_points(self, review: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(
            self, review, {"compressor": point_checks.ANY_UNIT, "ambient": point_checks.TEMPERATURE}
        )
        yield from point_checks.check_explicit_unit(self, review, "power", tuple(KILOWATTS_IN))
        yield from point_checks.check_explicit_unit(self, review, "energy", tuple(KILOWATT_HOURS_IN))

    def rule_one_meter(self, review: ValidationContext) -> Conflicts:
        if len(given := [key for key in ("power", "energy", "running_kw") if getattr(self, key)]) > 1:
            yield Conflict(given[1], f'says the same as "{given[0]}". Keep one.')

    def rule_heat_leak(self, review: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("ambient", "heat_leak_w_k"))


class RecoveryExchanger(Section):
    chamber: Name | None = Field(None, description="The room whose air it changes, and whose balance it feeds.")
    airflow_m3_h: Annotated[Number, Field(ge=10, le=1e6)] = Field(description="Of each stream, as designed.")
    area_m2: Annotated[Number, Field(ge=0.1, le=1e5)] = Field(description="The tubes' surface.")
    bore_m: Annotated[Number, Field(ge=0.003, le=0.3)] = Field(description="Of the tubes, which carry the exhaust.")
    exhaust_speed_m_s: _Speed = Field(description="In the tubes, at that airflow.")
    supply_speed_m_s: _Speed = Field(description="Between the tubes, at that airflow.")
    airflow: Text | None = Field(None, description="The point of the airflow, in m3/h, if that varies.")
    fans: Text | None = Field(None, description="The point that is not 0 while both streams pass it.")
    outdoor_temperature: Text = Field(description="The point of the supply air before it.")
    outdoor_humidity: Text | None = Field(None, description="Its humidity. Without it, 80 % is assumed.")
    exhaust_temperature: Text | None = Field(
        None, description="The point of the exhaust before it; by default the room's air."
    )
    exhaust_humidity: Text | None = Field(None, description="Its humidity.")
    supply_temperature: Text | None = Field(
        None, description="The point of the supply air after it, which shows fouling."
    )
    fouling_pct: _Drop = Field(15.0, description="The fall in effectiveness that raises an alarm.")

    def rule_points(self, review: ValidationContext) -> Conflicts:
        wanted = dict.fromkeys(
            ["outdoor_temperature", "exhaust_temperature", "supply_temperature"], point_checks.TEMPERATURE
        )
        wanted |= dict.fromkeys(["outdoor_humidity", "exhaust_humidity"], point_checks.HUMIDITY)
        yield from point_checks.check_points(self, review, wanted | {"fans": point_checks.ANY_UNIT})
        yield from point_checks.check_explicit_unit(self, review, "airflow", ("m3/h", "m³/h"))

    def rule_exhaust(self, review: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("exhaust_temperature", "exhaust_humidity"))
        yield from _unknown_chambers("chamber", (self.chamber,) if self.chamber else (), review)
        room = review.children("chambers").get(self.chamber or "")
        if not self.exhaust_temperature and (not self.chamber or getattr(room, "humidity", True) == ()):
            yield Conflict((), 'needs "exhaust_temperature" and "exhaust_humidity", or a "chamber" that has both.')
