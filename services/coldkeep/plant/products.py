"""Products and packaging: those that are shipped, and how their figures make a surface that dries."""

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
# Films are rated at 38 °C, with 90 % on one side and dry air on the other.
_RATING_PA = 5970.0
_FRESH_WATER_ACTIVITY = 0.99


@dataclass(frozen=True)
class Product:
    """docs/plant-file.md says what each figure is."""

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
    """The figures that have no source."""

    def food(self, name: str) -> Food:
        """Raises InputError if its water is not known."""
        if self.water_pct is None:
            raise InputError(f'"{name}" needs "water_pct" under "products" in the plant file.')
        usual = Food.by_water(self.water_pct / 100.0, self.freezing_c, self.density_kg_m3)
        icy_gain = usual.frozen_conductivity_w_m_k - usual.conductivity_w_m_k
        conductivity = self.conductivity_w_m_k or usual.conductivity_w_m_k
        return replace(
            usual,
            heat_kj_kg_k=self.heat_kj_kg_k or usual.heat_kj_kg_k,
            conductivity_w_m_k=conductivity,
            frozen_conductivity_w_m_k=self.frozen_conductivity_w_m_k or conductivity + icy_gain,
        )

    def skin(self, packaging: "Packaging | None") -> Skin:
        """While it is cooled, frozen or thawed."""
        if self.fresh_layer_pa_s_m4_kg2:
            bare = Skin(_FRESH_WATER_ACTIVITY, 0.0, self.fresh_layer_pa_s_m4_kg2)
        else:
            bare = Skin(self.water_activity, self.surface.skin_resistance_pa_s_m2_kg, self.dried_layer_pa_s_m4_kg2)
        if packaging is None:
            return bare
        return bare._replace(open_share=packaging.open_pct / 100.0, wrapping=packaging.resistance_pa_s_m2_kg)

    @property
    def surface(self) -> Surface:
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
        """Nine lots in ten dry within this factor of the figures."""
        deciding = "transpiration_ng_kg_s_pa" if self.transpiration_ng_kg_s_pa else "dried_layer_pa_s_m4_kg2"
        return 4.0 if deciding in self.assumed else 3.0

    @property
    def respiration_error_factor(self) -> float:
        return 2.0 if "respiration_w_t" in self.assumed else 1.5

    def valid_range_message(self, name: str) -> str:
        return f"The loss figures for {name} hold from {self.coldest_c:g} to {self.warmest_c:g} °C"


@dataclass(frozen=True)
class Packaging:
    transmission_g_m2_day: float
    open_pct: float = 0.0
    assumed: tuple[str, ...] = ()
    insulation_m2_k_w: float = 0.0

    def alpha_through_w_m2_k(self, bare_w_m2_k: float) -> float:
        return 1.0 / (1.0 / bare_w_m2_k + self.insulation_m2_k_w)

    @property
    def resistance_pa_s_m2_kg(self) -> float:
        return _RATING_PA * 86400.0 * 1e3 / self.transmission_g_m2_day

    @property
    def error_factor(self) -> float:
        return 2.0 if set(self.assumed) - {"insulation_m2_k_w"} else 1.5


@dataclass(frozen=True)
class Catalogue:
    products: Mapping[str, Product]
    packaging: Mapping[str, Packaging]

    def goods(self, product: str, packaging: str | None) -> tuple[Product, Packaging | None]:
        """By names as people spell them. Raises InputError."""
        try:
            wrapping = self.packaging[resolve_name(packaging, self.packaging, "packaging")] if packaging else None
            return self.products[resolve_name(product, self.products, "product")], wrapping
        except ValueError as error:
            raise InputError(str(error)) from None


def resolve_name(name: str, known: Iterable[str], what: str) -> str:
    """The known name that is meant, such as beef-frozen by "Frozen beef". Raises ValueError."""
    names = list(known)
    for form in (str, str.casefold, _gist):
        if len(alike := {each for each in names if form(each) == form(name)}) == 1:
            return alike.pop()
    raise ValueError(f'"{name}" is not a known {what}. {suggestion(name, names)}')


def _gist(name: str) -> list[str]:
    words = [re.sub(r"(?<=\w{3}o)es$|(?<=\w{3})s$", "", word) for word in re.findall(r"\d+|[^\W\d_]+", name.casefold())]
    return words if any(map(str.isdigit, words)) else sorted(words) or [name]


@cache
def data_file() -> dict[str, Any]:
    """With each figure's source."""
    return dict(YAML(typ="safe", pure=True).load(files(__package__).joinpath("products.yaml").read_text("utf-8")))


@cache
def builtin_catalogue() -> Catalogue:
    def figures(row: dict[str, dict[str, Any]]) -> dict[str, Any]:
        values = {key: tuple(v) if isinstance(v := each["value"], list) else v for key, each in row.items()}
        return values | {"assumed": tuple(key for key, each in row.items() if each["source"] == ASSUMED)}

    return Catalogue(
        {name: Product(**figures(row)) for name, row in data_file()["products"].items()},
        {name: Packaging(**figures(row)) for name, row in data_file()["packaging"].items()},
    )
