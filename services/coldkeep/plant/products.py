"""The catalogue of products and packaging, and the conversion of their figures into inputs of the physical models."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

from ruamel.yaml import YAML

from coldkeep.physics.enthalpy import Skin
from coldkeep.physics.food import Food
from coldkeep.physics.shrinkage import Surface
from coldkeep.plant.diagnostics import suggestion
from coldkeep.runtime.errors import InputError

ASSUMED = "assumed"
# The vapour pressure difference at which films are rated: 38 °C, with 90 %RH on one side and dry air on the other.
_RATING_PA = 5970.0
_FRESH_WATER_ACTIVITY = 0.99


@dataclass(frozen=True)
class Product:
    """The physical properties and allowances of one product. docs/plant-file.md explains each figure."""

    coldest_c: float
    warmest_c: float
    usual_c: float
    highest_humidity_pct: float
    area_m2_kg: float
    transpiration_ng_kg_s_pa: float | None = None
    water_activity: float = 1.0
    dried_layer_pa_s_m4_kg2: float = 0.0
    respiration_w_t: float = 0.0
    settling_days: float = 0.0
    monthly_allowance_pct: tuple[float, ...] = ()
    first_days_allowance_pct: tuple[float, ...] = ()
    water_pct: float | None = None
    freezing_c: float = -1.0
    density_kg_m3: float = 1000.0
    heat_kj_kg_k: float | None = None
    conductivity_w_m_k: float | None = None
    frozen_conductivity_w_m_k: float | None = None
    fresh_layer_pa_s_m4_kg2: float = 0.0
    assumed: tuple[str, ...] = ()
    """The names of the figures that have no source."""

    def food(self, name: str) -> Food:
        """The thermal properties for cooling, freezing and thawing. Raises InputError if `water_pct` is not known."""
        if self.water_pct is None:
            raise InputError(f'"{name}" needs "water_pct" under "products" in the plant file.')
        estimated = Food.by_water(self.water_pct / 100.0, self.freezing_c, self.density_kg_m3)
        gain_from_ice = estimated.frozen_conductivity_w_m_k - estimated.conductivity_w_m_k
        conductivity = self.conductivity_w_m_k or estimated.conductivity_w_m_k
        return replace(
            estimated,
            heat_kj_kg_k=self.heat_kj_kg_k or estimated.heat_kj_kg_k,
            conductivity_w_m_k=conductivity,
            frozen_conductivity_w_m_k=self.frozen_conductivity_w_m_k or conductivity + gain_from_ice,
        )

    def skin(self, packaging: "Packaging | None") -> Skin:
        """The vapour resistances of the surface during cooling, freezing or thawing, including any packaging."""
        if self.fresh_layer_pa_s_m4_kg2:
            bare = Skin(_FRESH_WATER_ACTIVITY, 0.0, self.fresh_layer_pa_s_m4_kg2)
        else:
            bare = Skin(self.water_activity, self.surface.skin_resistance_pa_s_m2_kg, self.dried_layer_pa_s_m4_kg2)
        if packaging is None:
            return bare
        return bare._replace(open_share=packaging.open_pct / 100.0, wrapping=packaging.resistance_pa_s_m2_kg)

    @property
    def surface(self) -> Surface:
        """The surface properties for the model of weight loss in storage."""
        transpiration = self.transpiration_ng_kg_s_pa
        return Surface(
            area_m2_kg=self.area_m2_kg,
            frozen=self.usual_c < -5.0,
            water_activity=self.water_activity,
            skin_resistance_pa_s_m2_kg=1e12 * self.area_m2_kg / transpiration if transpiration else 0.0,
            dried_layer_resistance_pa_s_m4_kg2=self.dried_layer_pa_s_m4_kg2,
            respiration_at_0c_w_kg=self.respiration_w_t / 1e3,
        )

    @property
    def error_factor(self) -> float:
        """The uncertainty of the drying rate: nine lots in ten are within this factor of the figures."""
        main_figure = "transpiration_ng_kg_s_pa" if self.transpiration_ng_kg_s_pa else "dried_layer_pa_s_m4_kg2"
        return 4.0 if main_figure in self.assumed else 3.0

    @property
    def respiration_error_factor(self) -> float:
        """The uncertainty of the respiration heat, as a factor."""
        return 2.0 if "respiration_w_t" in self.assumed else 1.5

    def valid_range_message(self, name: str) -> str:
        """The start of a sentence, without a full stop, that gives the temperature range of the figures."""
        return f"The weight loss figures for {name} are valid from {self.coldest_c:g} to {self.warmest_c:g} °C"


@dataclass(frozen=True)
class Packaging:
    """The vapour and heat resistance of one type of packaging. docs/plant-file.md explains each figure."""

    transmission_g_m2_day: float
    open_pct: float = 0.0
    assumed: tuple[str, ...] = ()
    insulation_m2_k_w: float = 0.0

    def alpha_through_w_m2_k(self, bare_w_m2_k: float) -> float:
        """The heat transfer coefficient through the packaging, from the coefficient of the unwrapped surface."""
        return 1.0 / (1.0 / bare_w_m2_k + self.insulation_m2_k_w)

    @property
    def resistance_pa_s_m2_kg(self) -> float:
        """The resistance to water vapour, from the rated transmission."""
        return _RATING_PA * 86400.0 * 1e3 / self.transmission_g_m2_day

    @property
    def error_factor(self) -> float:
        """The uncertainty of the vapour resistance, as a factor."""
        return 2.0 if set(self.assumed) - {"insulation_m2_k_w"} else 1.5


@dataclass(frozen=True)
class Catalogue:
    """The known products and types of packaging, by name."""

    products: Mapping[str, Product]
    packaging: Mapping[str, Packaging]

    def goods(self, product: str, packaging: str | None) -> tuple[Product, Packaging | None]:
        """Look up a product and its packaging, with the spelling rules of `resolve_name`. Raises InputError."""
        try:
            wrapping = self.packaging[resolve_name(packaging, self.packaging, "packaging")] if packaging else None
            return self.products[resolve_name(product, self.products, "product")], wrapping
        except ValueError as error:
            raise InputError(str(error)) from None


def resolve_name(name: str, known: Iterable[str], what: str) -> str:
    """Find the known name that a user means, such as beef-frozen for "Frozen beef".

    Raises ValueError unless exactly one name matches. `what` is the noun for that message, such as "product".
    """
    names = list(known)
    for normalise in (str, str.casefold, _normalised_words):
        if len(matches := {each for each in names if normalise(each) == normalise(name)}) == 1:
            return matches.pop()
    raise ValueError(f'"{name}" is not a known {what}. {suggestion(name, names)}')


def _normalised_words(name: str) -> list[str]:
    """The words of a name, ignoring case, punctuation and plurals. Word order counts only in a name with a number."""
    words = [re.sub(r"(?<=\w{3}o)es$|(?<=\w{3})s$", "", word) for word in re.findall(r"\d+|[^\W\d_]+", name.casefold())]
    return words if any(map(str.isdigit, words)) else sorted(words) or [name]


@cache
def data_file() -> dict[str, Any]:
    """The content of products.yaml, which has the source of each figure."""
    return dict(YAML(typ="safe", pure=True).load(files(__package__).joinpath("products.yaml").read_text("utf-8")))


@cache
def builtin_catalogue() -> Catalogue:
    """The products and packaging that come with Coldkeep."""

    def figures(row: dict[str, dict[str, Any]]) -> dict[str, Any]:
        values = {key: tuple(v) if isinstance(v := each["value"], list) else v for key, each in row.items()}
        return values | {"assumed": tuple(key for key, each in row.items() if each["source"] == ASSUMED)}

    return Catalogue(
        {name: Product(**figures(row)) for name, row in data_file()["products"].items()},
        {name: Packaging(**figures(row)) for name, row in data_file()["packaging"].items()},
    )
