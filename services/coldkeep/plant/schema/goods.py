"""The site's own products and packaging, and the names by which lots refer to them."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from coldkeep.plant import products
from coldkeep.plant.products import Packaging, Product
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Number, OneOrMore, Text, reject_if, scalar

_Celsius = Annotated[Number, Field(ge=-80, le=60)]
_Percent = Annotated[Number, Field(ge=0, le=100)]
_NEEDED = ("coldest_c", "warmest_c", "usual_c", "highest_humidity_pct", "area_m2_kg", "transpiration_ng_kg_s_pa")


def one_of_goods(section: str, what: str, *others: str) -> BeforeValidator:
    def choose(value: Any, info: ValidationInfo) -> str:
        given = info.context.children(section) if isinstance(info.context, ValidationContext) else ()
        own = [canonical_name(name, section) for name in given]
        return products.resolve_name(
            scalar(value), [*others, *own, *getattr(products.builtin_catalogue(), section)], what
        )

    return BeforeValidator(choose)


def canonical_name(name: str, section: str) -> str:
    """An entry that bears a shipped name, in any letter case, stands in its place."""
    return name.casefold() if name.casefold() in getattr(products.builtin_catalogue(), section) else name


def _shipped_product(value: Any) -> str:
    return products.resolve_name(scalar(value), products.builtin_catalogue().products, "product")


class OwnProduct(Section):
    like: Annotated[str, BeforeValidator(_shipped_product)] | None = Field(
        None, description="The shipped product whose figures fill in the rest."
    )
    source: Text | None = Field(None, description="Where your figures come from. With none they count as assumed.")
    coldest_c: _Celsius | None = Field(None, description="The figures hold from this temperature.")
    warmest_c: _Celsius | None = Field(None, description="And up to this one.")
    usual_c: _Celsius | None = Field(None, description="How it is stored. Below -5 °C it counts as frozen.")
    highest_humidity_pct: Annotated[Number, Field(ge=30, le=100)] | None = Field(
        None, description="The most that suits it, which an audit aims at."
    )
    area_m2_kg: Annotated[Number, Field(ge=0.001, le=10)] | None = Field(None, description="Its surface in the air.")
    transpiration_ng_kg_s_pa: Annotated[Number, Field(ge=0.1, le=100_000)] | None = Field(
        None, description="What its skin lets through; the same number as in mg/(kg s MPa)."
    )
    water_activity: Annotated[Number, Field(ge=0.5, le=1)] | None = Field(
        None, description="The humidity, from 0 to 1, in which it would not dry."
    )
    dried_layer_pa_s_m4_kg2: Annotated[Number, Field(ge=0, le=1e12)] | None = Field(
        None, description="The resistance that each kg lost from a square metre adds, as on chilled meat."
    )
    respiration_w_t: Annotated[Number, Field(ge=0, le=500)] | None = Field(
        None, description="Its heat at 0 °C. It rises 2.5 times in 10 K."
    )
    settling_days: Annotated[Number, Field(ge=0, le=100)] | None = Field(
        None, description="The extra loss while it cools and heals, in days of ordinary drying."
    )
    monthly_allowance_pct: (
        Annotated[
            OneOrMore[_Percent],
            reject_if(lambda months: len(months) not in (1, 12), "needs one value, or twelve from January on."),
        ]
        | None
    ) = Field(None, description="The loss allowed in a month: one value, or twelve from January on.")
    first_days_allowance_pct: (
        Annotated[
            OneOrMore[_Percent],
            reject_if(lambda days: list(days) != sorted(days), "counts from the booking in, so it cannot fall."),
        ]
        | None
    ) = Field(None, description="The loss allowed after 1, 2, 3 ... days. The monthly one follows it.")
    water_pct: Annotated[Number, Field(ge=5, le=99)] | None = Field(
        None, description="Its water. A batch needs it, and the last three figures follow from it if left out."
    )
    freezing_c: Annotated[Number, Field(ge=-15, le=0)] | None = Field(None, description="Its cryoscopic point.")
    density_kg_m3: Annotated[Number, Field(ge=100, le=2000)] | None = Field(None, description="Of one piece.")
    fresh_layer_pa_s_m4_kg2: Annotated[Number, Field(ge=0, le=1e12)] | None = Field(
        None, description="For frozen goods: the dried layer that takes the place of their skin during a batch."
    )
    heat_kj_kg_k: Annotated[Number, Field(ge=1, le=4.3)] | None = Field(
        None, description="Its heat capacity, unfrozen."
    )
    conductivity_w_m_k: Annotated[Number, Field(ge=0.05, le=3)] | None = Field(None, description="Unfrozen.")
    frozen_conductivity_w_m_k: Annotated[Number, Field(ge=0.05, le=3)] | None = Field(None, description="At -18 °C.")

    def base(self, name: str) -> Product | None:
        return products.builtin_catalogue().products.get(self.like or name.casefold())

    def product(self, name: str) -> Product:
        given = self.model_dump(exclude={"like", "source"}, exclude_none=True)
        base = self.base(name) or Product(**given)
        # Another product's figures are only a guess for this one.
        is_borrowed = self.like not in (None, name.casefold())
        assumed = {*(vars(base).keys() - {"assumed"} if is_borrowed else base.assumed)}
        assumed = assumed - given.keys() if self.source else assumed | given.keys()
        return replace(base, **given, assumed=tuple(sorted(assumed)))

    def rule_is_whole(self, review: ValidationContext) -> Conflicts:
        name = review.entries_of(self).place.keys[-1]
        if self.base(name) is None and (missing := [key for key in _NEEDED if getattr(self, key) is None]):
            yield Conflict((), f'is a new product. Give it "like", or else {", ".join(missing)}.')
        elif not (whole := self.product(name)).coldest_c <= whole.usual_c <= whole.warmest_c:
            message = f"is {whole.usual_c:g}, and must lie from coldest_c to warmest_c"
            yield Conflict("usual_c", f"{message}, which are {whole.coldest_c:g} and {whole.warmest_c:g}.")


class OwnPackaging(Section):
    transmission_g_m2_day: Annotated[Number, Field(ge=0.01, le=1e6)] = Field(
        description="Its water-vapour transmission at 38 °C and 90 %, from its data sheet."
    )
    open_pct: _Percent = Field(
        0.0, description="The share of the goods that dries as if bare, through vents and seams."
    )
    insulation_m2_k_w: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.0, description="Its resistance to heat, with any air under it. It slows a batch."
    )
    source: Text | None = Field(None, description="Where your figures come from. With none they count as assumed.")

    @property
    def packaging(self) -> Packaging:
        assumed = () if self.source else ("transmission_g_m2_day",)
        return Packaging(self.transmission_g_m2_day, self.open_pct, assumed, self.insulation_m2_k_w)
