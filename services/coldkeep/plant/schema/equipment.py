"""The `refrigeration` and `exchangers` sections: equipment that Coldkeep monitors but does not control."""

from typing import Annotated

from pydantic import Field

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema import point_checks
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Integer, Name, Number, OneOrMore, Text

KILOWATTS_IN = {"kW": 1.0, "W": 1e-3}
KILOWATT_HOURS_IN = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3}
_DropPct = Annotated[Number, Field(ge=5, le=80)]
_Speed = Annotated[Number, Field(ge=0.1, le=40)]


def _unknown_chambers(key: str, names: tuple[str, ...], context: ValidationContext) -> Conflicts:
    chambers = context.children("chambers")
    yield from (
        Conflict(key, f'"{name}" is not a chamber. {suggestion(name, chambers)}')
        for name in names
        if name not in chambers
    )


class RefrigerationUnit(Section):
    """A refrigeration unit: one compressor and the chambers that it cools."""

    chambers: OneOrMore[Name] = Field(
        min_length=1, description="The chambers that are cooled by this unit and by no other unit."
    )
    compressor: Text = Field(description="The point that is not 0 while the compressor runs.")
    power: Text | None = Field(None, description="The point of the unit's power meter, in kW or W.")
    energy: Text | None = Field(
        None, description="The point of the unit's energy counter, in kWh, Wh or MWh. It is an alternative to power."
    )
    running_kw: Annotated[Number, Field(ge=0.01, le=1e5)] | None = Field(
        None, description="The electrical power of the unit while it runs. Use this key if the unit has no meter."
    )
    ambient: Text | None = Field(
        None, description="The point that measures the air temperature around the chambers and the condenser."
    )
    heat_leak_w_k: Annotated[Number, Field(ge=0.1, le=1e6)] | None = Field(
        None,
        description="The wall area of the chambers times its U-value. "
        "Coldkeep needs this key and ambient to calculate the capacity, the COP and their drift.",
    )
    internal_kw: Annotated[Number, Field(ge=0, le=1e5)] = Field(
        0.0, description="The mean heat load from fans, lights, doors and people."
    )
    max_starts_per_hour: Annotated[Integer, Field(ge=1, le=120)] = Field(
        10,
        description="The highest normal number of compressor starts in an hour. "
        "More starts raise the short-cycling alarm.",
    )
    drift_pct: _DropPct = Field(15.0, description="The fall in COP or capacity that raises an alarm.")

    def rule_chambers(self, context: ValidationContext) -> Conflicts:
        yield from _unknown_chambers("chambers", self.chambers, context)
        if len(set(self.chambers)) < len(self.chambers):
            yield Conflict("chambers", "lists a chamber twice. Remove one.")

    def rule_points(self, context: ValidationContext) -> Conflicts:
        yield from point_checks.check_points(
            self, context, {"compressor": point_checks.ANY_UNIT, "ambient": point_checks.TEMPERATURE}
        )
        yield from point_checks.check_explicit_unit(self, context, "power", tuple(KILOWATTS_IN))
        yield from point_checks.check_explicit_unit(self, context, "energy", tuple(KILOWATT_HOURS_IN))

    def rule_one_meter(self, context: ValidationContext) -> Conflicts:
        if len(power_keys := [key for key in ("power", "energy", "running_kw") if getattr(self, key)]) > 1:
            yield Conflict(power_keys[1], f'cannot be used with "{power_keys[0]}". Keep one of them.')

    def rule_heat_leak(self, context: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("ambient", "heat_leak_w_k"))


class RecoveryExchanger(Section):
    """A shell-and-tube heat exchanger that recovers heat from the exhaust air of a ventilation system."""

    chamber: Name | None = Field(
        None,
        description="The chamber that the exchanger ventilates. "
        "Coldkeep includes the supply air in the balance of this chamber.",
    )
    airflow_m3_h: Annotated[Number, Field(ge=10, le=1e6)] = Field(
        description="The design airflow of each of the two air streams."
    )
    area_m2: Annotated[Number, Field(ge=0.1, le=1e5)] = Field(description="The surface area of the tubes.")
    bore_m: Annotated[Number, Field(ge=0.003, le=0.3)] = Field(
        description="The inner diameter of the tubes, which carry the exhaust air."
    )
    exhaust_speed_m_s: _Speed = Field(description="The speed of the exhaust air in the tubes, at the design airflow.")
    supply_speed_m_s: _Speed = Field(
        description="The speed of the supply air between the tubes, at the design airflow."
    )
    airflow: Text | None = Field(
        None, description="The point that measures the airflow, in m3/h. Use it if the airflow varies."
    )
    fans: Text | None = Field(
        None, description="The point that is not 0 while both air streams flow through the exchanger."
    )
    outdoor_temperature: Text = Field(
        description="The point that measures the supply air temperature before the exchanger."
    )
    outdoor_humidity: Text | None = Field(
        None,
        description="The point that measures the supply air humidity before the exchanger. "
        "Without this point, Coldkeep assumes 80 %RH.",
    )
    exhaust_temperature: Text | None = Field(
        None,
        description="The point that measures the exhaust air temperature before the exchanger. "
        "By default, Coldkeep uses the chamber's air.",
    )
    exhaust_humidity: Text | None = Field(
        None, description="The point that measures the exhaust air humidity before the exchanger."
    )
    supply_temperature: Text | None = Field(
        None,
        description="The point that measures the supply air temperature after the exchanger. "
        "Coldkeep uses it to detect fouling.",
    )
    fouling_pct: _DropPct = Field(15.0, description="The fall in effectiveness that raises an alarm.")

    def rule_points(self, context: ValidationContext) -> Conflicts:
        units_by_key = dict.fromkeys(
            ["outdoor_temperature", "exhaust_temperature", "supply_temperature"], point_checks.TEMPERATURE
        )
        units_by_key |= dict.fromkeys(["outdoor_humidity", "exhaust_humidity"], point_checks.HUMIDITY)
        yield from point_checks.check_points(self, context, units_by_key | {"fans": point_checks.ANY_UNIT})
        yield from point_checks.check_explicit_unit(self, context, "airflow", ("m3/h", "m³/h"))

    def rule_exhaust(self, context: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("exhaust_temperature", "exhaust_humidity"))
        yield from _unknown_chambers("chamber", (self.chamber,) if self.chamber else (), context)
        chamber = context.children("chambers").get(self.chamber or "")
        if not self.exhaust_temperature and (not self.chamber or getattr(chamber, "humidity", True) == ()):
            yield Conflict((), 'needs "exhaust_temperature" and "exhaust_humidity", or a "chamber" that has both.')
