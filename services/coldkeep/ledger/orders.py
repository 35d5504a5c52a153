"""The kinds of order that can be booked. An order is the content of a journal entry.

These models are both the API's request bodies and the stored format of entries, so their fields are public.
"""

import re
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from coldkeep.plant.schema import values
from coldkeep.runtime.errors import InputError

VALID_YEARS = range(1990, 2200)


def _check_year(moment: date) -> date:
    if moment.year not in VALID_YEARS:
        raise ValueError(f"the year {moment.year} is not plausible.")
    return moment


def _reject_number(value: Any) -> Any:
    if isinstance(value, bool | int | float) or (
        isinstance(value, str) and value.lstrip("-").replace(".", "").isdigit()
    ):
        raise ValueError("write it like 2026-03-01, not as a number.")
    return value


def _reject_control_codes(text: str) -> str:
    if re.search(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise ValueError("contains control codes.")
    return text


Name = Annotated[str, AfterValidator(values.name)]
Remark = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_reject_control_codes)]
Kilograms = Annotated[float, Field(ge=0.001, le=1e9, strict=True)]
Day = Annotated[date, BeforeValidator(_reject_number), AfterValidator(_check_year)]
Moment = Annotated[
    datetime,
    BeforeValidator(_reject_number),
    AfterValidator(_check_year),
    AfterValidator(lambda moment: moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)),
]


class _Order(BaseModel):
    """The fields that every booking has: lot, time and note. A `JournalEntry` stores one order."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    lot: Name
    at: Moment | None = Field(
        None, description="The time of the event. The default is now. A time without an offset is UTC."
    )
    note: Remark | None = None

    @property
    def time(self) -> float:
        assert self.at is not None
        return self.at.timestamp()

    @property
    def summary(self) -> str:
        """The order as one line of text, with the keys that a correction uses."""
        given = self.model_dump(exclude={"lot", "at", "kind"}, exclude_defaults=True)
        pairs = (
            f"{key}={value:.10g}" if isinstance(value, float) else f"{key}={value}" for key, value in given.items()
        )
        return " ".join([type(self).__name__.lower(), *pairs])


class _WeighingOrder(_Order):
    """An order that can include a weighing, with the error of the scale and a confirmation."""

    error_kg: Annotated[float, Field(gt=0, le=1e9, strict=True)] | None = Field(
        None, description="The possible error of the scale. The default is 0.02 % of the mass."
    )
    confirmed: bool = Field(False, description="Use the weighed mass even if it is implausible.")


class In(_Order):
    """An order that books a new lot into a chamber."""

    kind: Literal["in"] = "in"
    chamber: Name
    product: Name
    mass_kg: Kilograms
    packaging: Name | None = None
    price_per_kg: Annotated[float, Field(ge=0, le=1e9, strict=True)] | None = None
    airflow_m3_h_t: Annotated[float, Field(ge=1, le=10_000, strict=True)] | None = Field(
        None, description="The airflow through a ventilated pile."
    )
    planned_exit: Day | None = None


class Move(_Order):
    """An order that moves a whole lot to another chamber."""

    kind: Literal["move"] = "move"
    chamber: Name


class Split(_Order):
    """An order that makes a new lot from a part of a lot."""

    kind: Literal["split"] = "split"
    into: Name = Field(description="The name of the new lot, which takes its share of the weight loss so far.")
    mass_kg: Kilograms = Field(description="The mass of the part, as it was booked in.")
    chamber: Name | None = Field(None, description="The chamber of the new lot. The default is the same chamber.")
    planned_exit: Day | None = None


class Weigh(_WeighingOrder):
    """An order that records a weighing of a lot, or of a marked sample of the lot."""

    kind: Literal["weigh"] = "weigh"
    weighed_kg: Kilograms = Field(description="The net mass on the scale, without packaging and pallets.")
    sample: Name | None = Field(
        None, description="The name of a marked part of the lot, if only that part was weighed."
    )
    is_new: bool = Field(False, description="The sample has been replaced or refilled.")

    @model_validator(mode="after")
    def _only_a_sample_is_new(self) -> Self:
        if self.is_new and self.sample is None:
            raise ValueError("only a sample can be new.")
        return self


class Out(_WeighingOrder):
    """An order that books out a whole lot or a part of it."""

    kind: Literal["out"] = "out"
    mass_kg: Kilograms | None = Field(
        None, description="The mass that leaves, as it was booked in. The default is all of the remaining lot."
    )
    weighed_kg: Kilograms | None = Field(None, description="The net mass on the scale when the goods left.")


class Batch(_Order):
    """An order that books the weight loss of a cooling, freezing or thawing batch.

    The batch began at the time `at`. For its duration, its weight loss replaces the weight loss in storage.
    """

    kind: Literal["batch"] = "batch"
    hours: Annotated[float, Field(ge=0.01, le=2400, strict=True)]
    loss_pct: Annotated[float, Field(ge=0, le=50, strict=True)]
    batch: Annotated[int, Field(ge=1, le=2**53, strict=True)] | None = Field(
        None, description="The id of the batch, if Coldkeep ran the batch."
    )

    @property
    def end(self) -> float:
        return self.time + 3600.0 * self.hours


AnyOrder: TypeAlias = In | Move | Split | Weigh | Out | Batch
Order: TypeAlias = Annotated[AnyOrder, Field(discriminator="kind")]
ORDER_ADAPTER: TypeAdapter[AnyOrder] = TypeAdapter(Order)


def parse_order(fields: dict[str, Any]) -> AnyOrder:
    """Validates the fields and returns the order. Fields that are None are ignored. Raises InputError."""
    try:
        return ORDER_ADAPTER.validate_python({key: value for key, value in fields.items() if value is not None})
    except ValidationError as error:
        raise InputError(" ".join(_format_error(each["loc"][1:], each["msg"]) for each in error.errors())) from None


def _format_error(location: tuple[int | str, ...], message: str) -> str:
    """Rewrites a pydantic error as a sentence for the user."""
    for original, replacement in (
        ("Value error, ", ""),
        ("Input should", "must"),
        ("Field required", "is missing"),
        ("Extra inputs are not permitted", "is not a field of this kind of entry"),
    ):
        message = message.replace(original, replacement)
    return f"{location[0]}: {message.rstrip('.')}." if location else f"{message[0].upper()}{message[1:].rstrip('.')}."
