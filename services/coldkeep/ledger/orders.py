"""What can be booked. These shapes are the API's bodies and the stored entries, so they are public."""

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


def _in_our_years(moment: date) -> date:
    if moment.year not in VALID_YEARS:
        raise ValueError(f"the year {moment.year} cannot be right.")
    return moment


def _written(value: Any) -> Any:
    if isinstance(value, bool | int | float) or (
        isinstance(value, str) and value.lstrip("-").replace(".", "").isdigit()
    ):
        raise ValueError("write it like 2026-03-01, not as a number.")
    return value


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", text):
        raise ValueError("holds control codes.")
    return text


Name = Annotated[str, AfterValidator(values.name)]
Remark = Annotated[str, Field(min_length=1, max_length=500), AfterValidator(_printable)]
Kilograms = Annotated[float, Field(ge=0.001, le=1e9, strict=True)]
Day = Annotated[date, BeforeValidator(_written), AfterValidator(_in_our_years)]
Moment = Annotated[
    datetime,
    BeforeValidator(_written),
    AfterValidator(_in_our_years),
    AfterValidator(lambda moment: moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)),
]


class _Order(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    lot: Name
    at: Moment | None = Field(None, description="When it happened; by default now. UTC unless it has an offset.")
    note: Remark | None = None

    @property
    def time(self) -> float:
        assert self.at is not None
        return self.at.timestamp()

    @property
    def summary(self) -> str:
        """With the keys by which it is corrected."""
        given = self.model_dump(exclude={"lot", "at", "kind"}, exclude_defaults=True)
        pairs = (
            f"{key}={value:.10g}" if isinstance(value, float) else f"{key}={value}" for key, value in given.items()
        )
        return " ".join([type(self).__name__.lower(), *pairs])


class _Weighed(_Order):
    error_kg: Annotated[float, Field(gt=0, le=1e9, strict=True)] | None = Field(
        None, description="How far the scale may be off; by default 0.02 % of the mass."
    )
    confirmed: bool = Field(False, description="Take the mass as it is, however unlikely.")


class In(_Order):
    kind: Literal["in"] = "in"
    chamber: Name
    product: Name
    mass_kg: Kilograms
    packaging: Name | None = None
    price_per_kg: Annotated[float, Field(ge=0, le=1e9, strict=True)] | None = None
    airflow_m3_h_t: Annotated[float, Field(ge=1, le=10_000, strict=True)] | None = Field(
        None, description="For a ventilated pile."
    )
    planned_exit: Day | None = None


class Move(_Order):
    kind: Literal["move"] = "move"
    chamber: Name


class Split(_Order):
    kind: Literal["split"] = "split"
    into: Name = Field(description="The new lot, which takes its share of the loss so far.")
    mass_kg: Kilograms = Field(description="As it was booked in.")
    chamber: Name | None = Field(None, description="Where the new lot goes, if not the same.")
    planned_exit: Day | None = None


class Weigh(_Weighed):
    kind: Literal["weigh"] = "weigh"
    weighed_kg: Kilograms = Field(description="Without packaging and pallets.")
    sample: Name | None = Field(None, description="The name of a marked part, if not all that is in store was weighed.")
    is_new: bool = Field(False, description="The sample has been replaced or topped up.")

    @model_validator(mode="after")
    def _only_a_sample_is_new(self) -> Self:
        if self.is_new and self.sample is None:
            raise ValueError("only a sample can be new.")
        return self


class Out(_Weighed):
    kind: Literal["out"] = "out"
    mass_kg: Kilograms | None = Field(None, description="As it was booked in. By default, all that is left.")
    weighed_kg: Kilograms | None = Field(None, description="What it weighed as it left.")


class Batch(_Order):
    """A cooling, freezing or thawing that began `at`. For its time it stands in for the loss in storage."""

    kind: Literal["batch"] = "batch"
    hours: Annotated[float, Field(ge=0.01, le=2400, strict=True)]
    loss_pct: Annotated[float, Field(ge=0, le=50, strict=True)]
    batch: Annotated[int, Field(ge=1, le=2**53, strict=True)] | None = Field(
        None, description="Its id, if Coldkeep ran it."
    )

    @property
    def end(self) -> float:
        return self.time + 3600.0 * self.hours


AnyOrder: TypeAlias = In | Move | Split | Weigh | Out | Batch
Order: TypeAlias = Annotated[AnyOrder, Field(discriminator="kind")]
ORDER_ADAPTER: TypeAdapter[AnyOrder] = TypeAdapter(Order)


def parse_order(fields: dict[str, Any]) -> AnyOrder:
    """Fields that are None are left out. Raises InputError."""
    try:
        return ORDER_ADAPTER.validate_python({key: value for key, value in fields.items() if value is not None})
    except ValidationError as error:
        raise InputError(" ".join(_in_words(each["loc"][1:], each["msg"]) for each in error.errors())) from None


def _in_words(place: tuple[int | str, ...], message: str) -> str:
    for theirs, ours in (
        ("Value error, ", ""),
        ("Input should", "must"),
        ("Field required", "is missing"),
        ("Extra inputs are not permitted", "is no part of this kind of entry"),
    ):
        message = message.replace(theirs, ours)
    return f"{place[0]}: {message.rstrip('.')}." if place else f"{message[0].upper()}{message[1:].rstrip('.')}."
