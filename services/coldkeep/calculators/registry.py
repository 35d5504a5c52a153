"""The registry of all calculators, by the name of their command and API route."""

from coldkeep.calculators import air, goods, humidifiers, media, mist, recovery
from coldkeep.calculators.calculator import Calculator

CALCULATORS: dict[str, type[Calculator]] = {
    "cool": goods.Cool,
    "freeze": goods.Freeze,
    "thaw": goods.Thaw,
    "recovery": recovery.Recovery,
    "air": air.MoistAir,
    "room": air.Room,
    "cooler": air.Cooler,
    "fog": media.Fog,
    "media": media.Media,
    "mist": mist.Mist,
    "pan": humidifiers.Pan,
    "film": humidifiers.Film,
}
