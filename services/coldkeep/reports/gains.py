"""The key figures and table rows for a gain in weight, energy and money. The trial and savings reports share them."""

from coldkeep.reports.document import Cell, Column, Figure
from coldkeep.reports.loss_tables import decimals_for
from coldkeep.status.savings import GainView, Interval

NOT_SHOWN = "Not shown"


def figure(label: str, value: float | None, interval: Interval | None, unit: str, if_unknown: str = "") -> Figure:
    """Return a key figure with its interval. It is flagged if the interval includes zero."""
    if value is None or interval is None:
        return Figure(label, None, unit, note=if_unknown)
    low, high = interval
    decimals = min(decimals_for(max(abs(low), abs(high))), 2)
    note = f"90 % interval: {low:z,.{decimals}f} to {high:z,.{decimals}f}"
    return Figure(label, value, unit, decimals, note, NOT_SHOWN * (low <= 0.0 <= high))


def figures(gain: GainView, currency: str, per: str = "") -> list[Figure]:
    """Return the key figures of weight, energy and money. `per` follows each unit, such as " a day"."""
    money_label = "Money saved, net of energy" if gain.is_net_of_energy else "Money saved, before energy"
    return [
        figure("Weight saved", gain.saved_kg, gain.saved_interval_kg, f"kg{per}"),
        figure("Extra energy", gain.extra_kwh, gain.extra_interval_kwh, f"kWh{per}", "Not measured"),
        figure(money_label, gain.money, gain.money_interval, f"{currency}{per}", "A lot has no price"),
    ]


def columns(currency: str) -> list[Column]:
    ranges = (("Saved", "kg"), ("Energy", "kWh"), ("Money", currency))
    return [Column(heading, unit, 0) for first, unit in ranges for heading in (first, "From", "To")]


def cells(gain: GainView | None) -> list[Cell]:
    """Return one cell for each of `columns`."""
    if gain is None:
        return [None] * 9
    energy, money = gain.extra_interval_kwh or (None, None), gain.money_interval or (None, None)
    return [gain.saved_kg, *gain.saved_interval_kg, gain.extra_kwh, *energy, gain.money, *money]
