"""The shapes of the API's answers. They are public: add to them, and never rename or remove a field."""

from datetime import date, datetime

from pydantic import BaseModel, Field

from coldkeep.control.interlocks import Hold
from coldkeep.control.supervisor import Delivery
from coldkeep.estimate.humidifier_state import Basis
from coldkeep.physics.fog import Verdict
from coldkeep.physics.output_curve import Limit
from coldkeep.plant.scan import Quality
from coldkeep.plant.schema.alarms import Kind
from coldkeep.plant.schema.chambers import Mode


class Problem(BaseModel):
    source: str = Field(description='A chamber, a device, or "history".')
    kind: Kind
    message: str


class QueryView(BaseModel):
    entry: int
    message: str


class LotView(BaseModel):
    name: str
    chamber: str = Field(description="Where it is, or was last.")
    product: str
    packaging: str | None
    split_from: str | None
    since: datetime = Field(description="When its goods were booked in.")
    left: datetime | None = Field(description="When the last of it was booked out.")
    reckoned: datetime = Field(description="The time that its loss is for.")
    mass_kg: float = Field(description="As booked in. It is the sum of the next three.")
    in_store_kg: float
    out_kg: float
    loss_kg: float
    loss_interval_kg: tuple[float, float] = Field(description="90 %. It allows for coefficients, probes and gaps.")
    loss_pct: float
    price_per_kg: float | None = Field(description="In the site's currency.")
    loss_money: float | None
    loss_rate_kg_h: float | None
    condensation_kg_h: float | None = Field(description="Dew or rime, which is never booked as product.")
    respiration_kg: float = Field(description="The part of loss_kg that was breathed out, and that no humidity saves.")
    bridged_kg: float = Field(description="The part of loss_kg that fell in gaps of the data.")
    bridged_hours: float
    weighings: int = Field(description="Its own that it is calibrated by.")
    lots_learned_from: int
    queries: list[QueryView] = Field(description="Weighings that are too unlikely to be used.")
    allowance_kg: float | None = Field(description="So far. Null for a product that has none.")
    planned_exit: date | None
    exit_loss_kg: float | None = Field(description="The forecast for the planned exit.")
    exit_loss_interval_kg: tuple[float, float] | None
    exit_allowance_kg: float | None
    passes_allowance_on: date | None = Field(
        description="Null if it has, or will not before it leaves or in two years."
    )


class FogView(BaseModel):
    diameter_um: float | None = Field(None, description="0 with no fog; null while it cannot be told.")
    limit_um: float | None = Field(description="That of a cold mist changes with the air, and is null without it.")
    highest_humidity_pct: float | None = Field(None, description="Of a cold mist: above this, full output falls out.")
    verdict: Verdict | None = None
    basis: Basis | None = Field(None, description="What the check was made from.")
    warnings: list[str] = []


class SetpointsView(BaseModel):
    air_c: float | None = Field(description="Like the next four, null where the equipment has no such setting.")
    water_c: float | None
    fan_pct: float | None
    steam_pct: float | None
    demand_pct: float | None = Field(None, description="Of a fogger.")
    humidity_pct: float | None = Field(None, description="For a fogger's own humidistat.")
    reheat_pct: float | None
    running: bool = Field(description="Whether the humidifier is to run.")
    water_kg_h: float = Field(description="The output that the model expects.")
    power_kw: float = Field(description="What the model expects humidifier and heater to draw.")
    target_humidity_pct: float = Field(description="The chamber's, or lower where dew or rime could form.")
    mean_humidity_pct: float | None = Field(None, description="Over the last cycle, where the loop follows that.")
    has_no_effect: bool | None = Field(None, description="Whether pausing it made no difference; null if not tried.")
    hold: Hold | None = Field(description="Why the equipment is held off.")
    limit: Limit | None = Field(description="Why the output is not the one that the loop asked for.")
    state: Delivery


class ProcessLineView(BaseModel):
    room_kj_kg: float | None = Field(description="Heat over moisture load, at the target. Null with no moisture load.")
    cooler_kj_kg: float | None = Field(description="The line that the cooler runs on. Null while it would stay dry.")
    cooler_limit_kj_kg: float
    cooler_alone_suffices: bool
    advised_coil_c: float


class OverrideView(BaseModel):
    who: str
    water_kg_h: float
    reheat_kw: float
    minutes_left: float


class CalibrationView(BaseModel):
    bias_pct: dict[str, float] = Field(description="By probe: what is taken off its humidity, over ice below 0 °C.")
    weighed: datetime | None
    mass_g: float | None


class VentilationView(BaseModel):
    heat_kw: float = Field(description="What the supply air of its exchangers brings, less what the exhaust takes.")
    moisture_kg_h: float


class ChamberSummary(BaseModel):
    name: str
    mode: Mode
    mode_in_file: Mode
    mode_chosen_by: str | None = Field(description="Null while the mode is the plant file's.")
    obstacles_to_auto: list[str] = Field(description="What the plant file lacks for auto.")
    quality: Quality = Field(description="uncertain while some probes are left out; bad with no usable state.")
    temperature_c: float | None
    humidity_pct: float | None = Field(description="Over ice below 0 °C, less any learned bias.")
    humidity_error_pct: float | None = Field(description="How far that may be off.")
    target_humidity_pct: float = Field(description="The one in force, which may be under the plant file's.")
    target_humidity_in_file_pct: float
    loss_kg: float
    loss_interval_kg: tuple[float, float]
    loss_rate_kg_h: float | None
    fog: FogView | None = Field(description="Null with no humidifier.")
    setpoints: SetpointsView | None = Field(description="Null while there is no decision that holds.")
    process_line: ProcessLineView | None = Field(description='Null without "cooler", or without a decision.')
    override: OverrideView | None
    calibration: CalibrationView | None = Field(description='Null without "sample".')
    humidifier_air_c: float | None = Field(description="Measured after its heater.")
    humidifier_water_c: float | None
    coil_temperature_c: float | None = Field(description="Like the next three, null if not wired or not good.")
    defrost: bool | None
    door_open: bool | None
    compressor: bool | None
    ventilation: VentilationView | None = Field(description="Null unless an exchanger of it runs and can be seen.")
    supervisor: str = Field(description="What the supervisor is doing and why, in words.")
    problems: list[Problem]


class ChamberView(ChamberSummary):
    lots: list[LotView]


class DeviceView(BaseModel):
    name: str
    protocol: str
    points: int
    good_points: int
    silence_s: float | None = Field(description="The age of its last usable value; null if it never gave one.")
    reason: str | None = Field(description="Of its first point that is not good.")


class HistoryView(BaseModel):
    used_bytes: int
    max_bytes: int
    scans_stored: int = Field(description="Since the start.")
    scans_dropped: int = Field(description="Since the start: lost while the disk refused and memory was full.")
    backlog_scans: int | None = Field(description="Not yet confirmed by InfluxDB; null without one.")
    lost_scans: int = Field(description="Ever dropped at max_size before InfluxDB had them.")
    lines_forwarded: int = Field(description="Since the start.")
    lines_refused: int = Field(description="Since the start.")


class SiteView(BaseModel):
    name: str
    timezone: str
    currency: str
    time: datetime
    simulated: bool
    clock_speed: float
    problems: list[Problem]
    devices: list[DeviceView]
    history: HistoryView
