"""The response models of the API for the site, its chambers and its lots.

They are public. Add new fields, but never rename or remove a field.
"""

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
from coldkeep.trials.order import TrialOrder
from coldkeep.trials.trial import Arm, TrialState


class Problem(BaseModel):
    """A fault that is present now. Unlike an alarm, a problem has no delay and is not acknowledged."""

    source: str = Field(description='A chamber, a device, or "history".')
    kind: Kind
    message: str


class QueryView(BaseModel):
    """A queried weighing: a weighing that is marked as implausible and is not used."""

    entry: int
    message: str


class LotView(BaseModel):
    """A lot of goods: its mass, weight loss, allowance and forecast."""

    name: str
    chamber: str = Field(description="The lot's current chamber, or its last chamber if it has left.")
    product: str
    packaging: str | None
    split_from: str | None
    since: datetime = Field(description="When the goods were booked in.")
    left: datetime | None = Field(description="When the last part of the lot was booked out.")
    reckoned: datetime = Field(description="The time up to which the weight loss is calculated.")
    mass_kg: float = Field(description="The mass booked in: the sum of in_store_kg, out_kg and loss_kg.")
    in_store_kg: float
    out_kg: float
    loss_kg: float
    loss_interval_kg: tuple[float, float] = Field(
        description="The 90 % interval of the loss. It covers uncertain coefficients, probe errors and data gaps."
    )
    loss_pct: float
    price_per_kg: float | None = Field(description="In the site's currency.")
    loss_money: float | None
    loss_rate_kg_h: float | None
    condensation_kg_h: float | None = Field(description="Dew or frost on the goods. It is never booked as product.")
    respiration_kg: float = Field(
        description="The part of loss_kg that is due to respiration. Higher humidity cannot prevent it."
    )
    bridged_kg: float = Field(description="The part of loss_kg that was estimated for gaps in the data.")
    bridged_hours: float
    weighings: int = Field(description="The number of weighings of this lot that calibrate its loss.")
    lots_learned_from: int
    water_balance_days: float = Field(0.0, description="The part of the stay for which a water balance was used.")
    queries: list[QueryView] = Field(description="Weighings that are implausible and are not used.")
    allowance_kg: float | None = Field(
        description="The permitted weight loss so far. Null if the product has no allowance."
    )
    planned_exit: date | None
    exit_loss_kg: float | None = Field(description="The forecast weight loss at the planned exit.")
    exit_loss_interval_kg: tuple[float, float] | None
    exit_allowance_kg: float | None
    passes_allowance_on: date | None = Field(
        description="The forecast date on which the lot exceeds its allowance. Null if it already exceeds the "
        "allowance, or will not do so before it leaves or within two years."
    )


class FogView(BaseModel):
    """The droplet check of a humidifier: whether its fog evaporates, or settles as snow or water (fallout)."""

    diameter_um: float | None = Field(
        None, description="The droplet diameter. 0 with no fog; null while it is unknown."
    )
    limit_um: float | None = Field(
        description="The largest permitted droplet diameter. For a fogger, it depends on the air, "
        "and is null while the air is not measured."
    )
    highest_humidity_pct: float | None = Field(
        None, description="For a fogger: the humidity above which full output causes fallout."
    )
    verdict: Verdict | None = None
    basis: Basis | None = Field(None, description="The data on which the check is based.")
    warnings: list[str] = []


class SetpointsView(BaseModel):
    """The supervisor's current setpoints for a chamber's humidifier and heater."""

    air_c: float | None = Field(
        description="The air heater setpoint. This field and the next four are null "
        "if the equipment has no such setting."
    )
    water_c: float | None
    fan_pct: float | None
    steam_pct: float | None
    demand_pct: float | None = Field(None, description="The output demand for a fogger.")
    humidity_pct: float | None = Field(None, description="The setpoint for a fogger's built-in humidistat.")
    reheat_pct: float | None
    running: bool = Field(description="Whether the humidifier should run.")
    water_kg_h: float = Field(description="The output that the model expects.")
    power_kw: float = Field(description="The power of the humidifier and the heater that the model expects.")
    target_humidity_pct: float = Field(
        description="The chamber's target, or a lower target if dew or frost could form."
    )
    mean_humidity_pct: float | None = Field(
        None, description="The mean humidity over the last cycle, if the controller uses this mean."
    )
    has_no_effect: bool | None = Field(
        None, description="Whether test pauses of the humidifier made no difference. Null if not tested."
    )
    hold: Hold | None = Field(description="The condition that keeps the equipment off, such as an open door.")
    limit: Limit | None = Field(description="Why the output differs from the controller's demand.")
    state: Delivery


class ProcessLineView(BaseModel):
    """The process lines of the room and its cooler: their ratios of heat to moisture."""

    room_kj_kg: float | None = Field(
        description="The room's heat load divided by its moisture load, at the target. Null with no moisture load."
    )
    cooler_kj_kg: float | None = Field(
        description="The slope of the cooler's process line. Null while the coil would stay dry."
    )
    cooler_limit_kj_kg: float
    cooler_alone_suffices: bool
    advised_coil_c: float


class OverrideView(BaseModel):
    """An operator's temporary manual setting of the humidifier and the heater."""

    who: str
    water_kg_h: float
    reheat_kw: float
    minutes_left: float


class CalibrationView(BaseModel):
    """The calibration of a chamber's humidity probes from a weighed sample."""

    bias_pct: dict[str, float] = Field(
        description="The bias that is subtracted from each probe's humidity (over ice below 0 °C)."
    )
    weighed: datetime | None
    mass_g: float | None


class VentilationView(BaseModel):
    """The heat and moisture that fresh air brings into a chamber."""

    heat_kw: float = Field(
        description="The heat that the exchangers' supply air brings in, minus the heat that the exhaust air removes."
    )
    moisture_kg_h: float


class TrialView(BaseModel):
    """A trial: what it compares, and how far it has come."""

    id: int
    order: TrialOrder = Field(description="The order, with the defaults that were filled in at the start.")
    arm_a: str
    arm_b: str
    who: str
    state: TrialState
    started: datetime
    planned_end: datetime
    ended: datetime | None
    end_reason: str | None
    restoration: str | None = Field(description="What happened to the setting at the end. Null for other trials.")
    arm: Arm | None = Field(description="The arm that is scheduled now. Null unless the trial is running.")
    next_change: datetime | None = Field(description="When the other arm starts. Null if this is the last arm.")


class ChamberSummary(BaseModel):
    """The current state of a chamber, without its list of lots."""

    name: str
    mode: Mode
    mode_in_file: Mode
    mode_chosen_by: str | None = Field(
        description="Who selected the mode. Null while the mode comes from the plant file."
    )
    obstacles_to_auto: list[str] = Field(description="What is missing in the plant file for the mode auto.")
    quality: Quality = Field(
        description="`uncertain` while some probes are not used; `bad` with no usable reading of the air."
    )
    temperature_c: float | None
    humidity_pct: float | None = Field(
        description="The relative humidity (over ice below 0 °C), minus any learned probe bias."
    )
    humidity_error_pct: float | None = Field(description="The possible error of humidity_pct, in %RH.")
    target_humidity_pct: float = Field(
        description="The target in use. It may be lower than the target in the plant file."
    )
    target_humidity_in_file_pct: float
    loss_kg: float
    loss_interval_kg: tuple[float, float]
    loss_rate_kg_h: float | None
    fog: FogView | None = Field(description="Null if the chamber has no humidifier.")
    setpoints: SetpointsView | None = Field(description="Null while there is no valid control decision.")
    process_line: ProcessLineView | None = Field(
        description='Null without "cooler" in the plant file, or without a control decision.'
    )
    override: OverrideView | None
    calibration: CalibrationView | None = Field(description='Null without "sample" in the plant file.')
    humidifier_air_c: float | None = Field(
        description="The air temperature measured after the humidifier's air heater."
    )
    humidifier_water_c: float | None
    coil_temperature_c: float | None = Field(
        description="This field and the next three are null if the point is not configured or has no good value."
    )
    defrost: bool | None
    door_open: bool | None
    compressor: bool | None
    ventilation: VentilationView | None = Field(
        description="Null unless an exchanger of this chamber runs and has valid readings."
    )
    trial: TrialView | None = Field(None, description="The trial that is running in the chamber.")
    supervisor: str = Field(description="A text that says what the supervisor is doing and why.")
    problems: list[Problem]


class ChamberView(ChamberSummary):
    """The current state of a chamber, with its lots."""

    lots: list[LotView]


class DeviceView(BaseModel):
    """The communication health of a field device."""

    name: str
    protocol: str
    points: int
    good_points: int
    silence_s: float | None = Field(
        description="The age of the device's last usable value. Null if there has been none."
    )
    reason: str | None = Field(description="Why the first point without a good value is not good.")


class HistoryView(BaseModel):
    """The size of the local history, and the counters of storing and of forwarding to InfluxDB."""

    used_bytes: int
    max_bytes: int
    scans_stored: int = Field(description="Scans stored since the service started.")
    scans_dropped: int = Field(
        description="Scans lost since the service started, because the disk could not be written and memory was full."
    )
    backlog_scans: int | None = Field(
        description="Scans that InfluxDB has not confirmed yet. Null if InfluxDB is not configured."
    )
    lost_scans: int = Field(description="All scans ever deleted at max_size before InfluxDB received them.")
    lines_forwarded: int = Field(description="Lines sent to InfluxDB since the service started.")
    lines_refused: int = Field(description="Lines that InfluxDB has refused since the service started.")


class SiteView(BaseModel):
    """The current state of the site: its devices, its history and the problems that belong to no chamber."""

    name: str
    timezone: str
    currency: str
    time: datetime
    simulated: bool
    clock_speed: float
    problems: list[Problem]
    devices: list[DeviceView]
    history: HistoryView
