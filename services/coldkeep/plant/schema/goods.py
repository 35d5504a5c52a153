"""The `products` and `packaging` sections, and the validation of product and packaging names."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from coldkeep.plant import products
from coldkeep.plant.products import Packaging, Product
from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Number, OneOrMore, Text, reject_if, scalar

_Celsius = Annotated[Number, Field(ge=-80, le=60)]
_Percent = Annotated[Number, Field(ge=0, le=100)]
_REQUIRED_FIGURES = (
    "coldest_c",
    "warmest_c",
    "usual_c",
    "highest_humidity_pct",
    "area_m2_kg",
    "transpiration_ng_kg_s_pa",
)


def one_of_goods(section: str, noun: str, *others: str) -> BeforeValidator:
    """A validator for a name in `section` (products or packaging): built-in, the site's own, or one of `others`."""

    def choose(value: Any, info: ValidationInfo) -> str:
        site_entries = info.context.children(section) if isinstance(info.context, ValidationContext) else ()
        own_names = [canonical_name(name, section) for name in site_entries]
        return products.resolve_name(
            scalar(value), [*others, *own_names, *getattr(products.builtin_catalogue(), section)], noun
        )

    return BeforeValidator(choose)


def canonical_name(name: str, section: str) -> str:
    """The catalogue name of a site's entry. A built-in name in any letter case refers to the built-in entry."""
    return name.casefold() if name.casefold() in getattr(products.builtin_catalogue(), section) else name


def _builtin_product_name(value: Any) -> str:
    return products.resolve_name(scalar(value), products.builtin_catalogue().products, "product")


class OwnProduct(Section):
    """A product that the site defines, or the site's changes to a built-in product."""

    like: Annotated[str, BeforeValidator(_builtin_product_name)] | None = Field(
        None, description="The built-in product that supplies all figures that you do not give."
    )
    source: Text | None = Field(
        None, description="The source of your figures. Without a source, Coldkeep treats the figures as assumed."
    )
    coldest_c: _Celsius | None = Field(None, description="The lowest temperature at which the figures are valid.")
    warmest_c: _Celsius | None = Field(None, description="The highest temperature at which the figures are valid.")
    usual_c: _Celsius | None = Field(
        None, description="The usual storage temperature. If it is below -5 °C, the product counts as frozen."
    )
    highest_humidity_pct: Annotated[Number, Field(ge=30, le=100)] | None = Field(
        None, description="The highest humidity that is suitable for the product. An audit uses it as the target."
    )
    area_m2_kg: Annotated[Number, Field(ge=0.001, le=10)] | None = Field(
        None, description="The surface area that is open to the air, for each kg of the product."
    )
    transpiration_ng_kg_s_pa: Annotated[Number, Field(ge=0.1, le=100_000)] | None = Field(
        None,
        description="The transpiration coefficient: how much water vapour passes through the skin. "
        "The number is the same in mg/(kg s MPa).",
    )
    water_activity: Annotated[Number, Field(ge=0.5, le=1)] | None = Field(
        None, description="The water activity: the relative humidity, from 0 to 1, at which the product does not dry."
    )
    dried_layer_pa_s_m4_kg2: Annotated[Number, Field(ge=0, le=1e12)] | None = Field(
        None,
        description="The vapour resistance that a dried layer adds for each kg of water lost per m², as on chilled "
        "meat.",
    )
    respiration_w_t: Annotated[Number, Field(ge=0, le=500)] | None = Field(
        None, description="The heat of respiration at 0 °C. It rises by a factor of 2.5 for each 10 K."
    )
    settling_days: Annotated[Number, Field(ge=0, le=100)] | None = Field(
        None, description="The extra weight loss during initial cooling and wound healing, in days of normal drying."
    )
    monthly_allowance_pct: (
        Annotated[
            OneOrMore[_Percent],
            reject_if(
                lambda months: len(months) not in (1, 12), "needs one value, or twelve from January to December."
            ),
        ]
        | None
    ) = Field(
        None, description="The permitted weight loss per month: one value, or twelve values from January to December."
    )
    first_days_allowance_pct: (
        Annotated[
            OneOrMore[_Percent],
            reject_if(
                lambda days: list(days) != sorted(days),
                "cannot decrease from one day to the next. Give each value as the total since booking in.",
            ),
        ]
        | None
    ) = Field(
        None,
        description="The total permitted weight loss after 1, 2, 3 ... days. "
        "The monthly allowance starts after these days.",
    )
    water_pct: Annotated[Number, Field(ge=5, le=99)] | None = Field(
        None,
        description="The water content, which a batch needs. "
        "Coldkeep also derives the heat capacity and both conductivities from it, unless you give them.",
    )
    freezing_c: Annotated[Number, Field(ge=-15, le=0)] | None = Field(
        None, description="The temperature at which the product starts to freeze (cryoscopic point)."
    )
    density_kg_m3: Annotated[Number, Field(ge=100, le=2000)] | None = Field(
        None, description="The density of one piece of the product."
    )
    fresh_layer_pa_s_m4_kg2: Annotated[Number, Field(ge=0, le=1e12)] | None = Field(
        None,
        description="The dried-layer resistance of a frozen product during a batch. "
        "It replaces the resistance of the skin.",
    )
    heat_kj_kg_k: Annotated[Number, Field(ge=1, le=4.3)] | None = Field(
        None, description="The specific heat capacity of the unfrozen product."
    )
    conductivity_w_m_k: Annotated[Number, Field(ge=0.05, le=3)] | None = Field(
        None, description="The thermal conductivity of the unfrozen product."
    )
    frozen_conductivity_w_m_k: Annotated[Number, Field(ge=0.05, le=3)] | None = Field(
        None, description="The thermal conductivity of the product at -18 °C."
    )

    def base(self, name: str) -> Product | None:
        """The built-in product that supplies the figures that are not given, or None."""
        return products.builtin_catalogue().products.get(self.like or name.casefold())

    def product(self, name: str) -> Product:
        """Build the complete Product, and record which of its figures are assumed."""
        figures = self.model_dump(exclude={"like", "source"}, exclude_none=True)
        base = self.base(name) or Product(**figures)
        # Figures that are copied from a different product count as assumed.
        is_borrowed = self.like not in (None, name.casefold())
        assumed = {*(vars(base).keys() - {"assumed"} if is_borrowed else base.assumed)}
        assumed = assumed - figures.keys() if self.source else assumed | figures.keys()
        return replace(base, **figures, assumed=tuple(sorted(assumed)))

    def rule_is_whole(self, context: ValidationContext) -> Conflicts:
        """A new product needs all required figures, and `usual_c` must be within the valid range."""
        name = context.as_written(self).location.keys[-1]
        if self.base(name) is None and (missing := [key for key in _REQUIRED_FIGURES if getattr(self, key) is None]):
            yield Conflict((), f'is a new product. Give it "like", or else add these keys: {", ".join(missing)}.')
        elif not (product := self.product(name)).coldest_c <= product.usual_c <= product.warmest_c:
            message = f"is {product.usual_c:g}, but must be between coldest_c and warmest_c"
            yield Conflict("usual_c", f"{message}, which are {product.coldest_c:g} and {product.warmest_c:g}.")


class OwnPackaging(Section):
    """A type of packaging that the site defines."""

    transmission_g_m2_day: Annotated[Number, Field(ge=0.01, le=1e6)] = Field(
        description="The water vapour transmission rate at 38 °C and 90 %RH, from the data sheet of the packaging."
    )
    open_pct: _Percent = Field(
        0.0, description="The share of the goods that dries like unwrapped goods, through vents and seams."
    )
    insulation_m2_k_w: Annotated[Number, Field(ge=0, le=1)] = Field(
        0.0,
        description="The thermal resistance of the packaging and any air under it. "
        "A higher value makes a batch slower.",
    )
    source: Text | None = Field(
        None, description="The source of your figures. Without a source, Coldkeep treats the figures as assumed."
    )

    @property
    def packaging(self) -> Packaging:
        assumed = () if self.source else ("transmission_g_m2_day",)
        return Packaging(self.transmission_g_m2_day, self.open_pct, assumed, self.insulation_m2_k_w)
