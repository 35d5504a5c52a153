"""The request that starts a batch. It is the body of the API request and is also stored, so its fields are public."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from coldkeep.ledger.orders import Kilograms, Moment, Name
from coldkeep.physics.body import THICKNESS_M, Shape
from coldkeep.physics.process import AIR_C, GOODS_C, Treatment

_SIDE_M = (THICKNESS_M[0], 10.0)


def _bounded_field(bounds: tuple[float, float], description: str, default: Any = None) -> Any:
    return Field(default, ge=bounds[0], le=bounds[1], strict=True, description=description)


class BatchOrder(BaseModel):
    """A request to start cooling, freezing or thawing one load of goods."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    chamber: Name
    treatment: Treatment
    target_c: float = _bounded_field(GOODS_C, "The target temperature of the core.", ...)
    shape: Shape
    thickness_m: float = _bounded_field(THICKNESS_M, "The thickness or diameter of one piece.", ...)
    width_m: float | None = _bounded_field(_SIDE_M, "The width of one piece. Only for the shape brick.")
    length_m: float | None = _bounded_field(_SIDE_M, "The length of one piece. Only for the shape brick.")
    lot: Name | None = Field(
        None, description="A lot in that chamber. The lot defines the goods, and the weight loss is booked to it."
    )
    product: Name | None = Field(
        None, description="The product. Give product, packaging and mass_kg only if you give no lot."
    )
    packaging: Name | None = None
    mass_kg: Kilograms | None = None
    probe: Name | None = Field(
        None, description='A core probe of the chamber, or "none". The default is the first free probe.'
    )
    start_c: float | None = _bounded_field(
        GOODS_C, "The temperature of the goods at the start. The default is the probe's reading."
    )
    air_c: float | None = _bounded_field(
        AIR_C, "The air temperature that the room will hold. The default is the current air temperature."
    )
    air_speed_m_s: float | None = _bounded_field(
        (0.0, 20.0), "The air speed over the goods. The default is the chamber's air speed."
    )
    alpha_w_m2_k: float | None = _bounded_field(
        (1.0, 2000.0), "The heat transfer coefficient, including any packaging, as fitted to an earlier batch."
    )
    due: Moment | None = Field(
        None,
        description="The time after which the batch is late. "
        "The default is the end of the first forecast's uncertainty interval.",
    )
