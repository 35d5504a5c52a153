"""What the user states for an audit."""

from dataclasses import dataclass
from typing import Literal

from coldkeep.ledger.drying_rate import GoodsProperties
from coldkeep.physics import fog


@dataclass(frozen=True)
class AuditInputs:
    """What the user states for an audit: the goods, the room, the target humidity and the prices."""

    product: str
    packaging: str | None
    goods: GoodsProperties
    mass_kg: float
    target_pct: float
    air_speed_m_s: float
    probe_error_pct: float
    pressure_pa: float
    cooling: fog.Cooling
    cop: float
    coil_c: float | None
    price_per_kg: float | None
    energy_price_per_kwh: float | None
    fans: Literal["cycling", "continuous"] | None = None
    humidifier_cost: float | None = None
