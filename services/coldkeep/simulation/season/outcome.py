"""The figures of a simulated season, compared with the same store and weather without a humidifier.

`coldkeep simulate` prints these figures, so their keys are public.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import mean
from typing import Any

from coldkeep.plant.schema.plant import Plant
from coldkeep.simulation.plant.surroundings import DAY_S
from coldkeep.simulation.season import run
from coldkeep.simulation.season.run import ControlStrategy, SeasonResult
from coldkeep.simulation.season.variations import SeasonVariations


@dataclass(frozen=True)
class SeasonOutcome:
    """The summary figures and the daily results of one simulated season."""

    figures: dict[str, Any]
    season: SeasonResult
    unhumidified_kg: list[float]
    """The total weight loss without a humidifier, at the end of each day."""


def simulate(
    name: str,
    control: ControlStrategy,
    seed: int,
    days: int | None = None,
    *,
    has_sample: bool = True,
    day_done: Callable[[], None] = lambda: None,
    variations: SeasonVariations | None = None,
) -> SeasonOutcome:
    """Simulates the named scenario under one control strategy, and the same room without a humidifier.

    `has_sample` says whether the ice tray is weighed. `day_done` is called after each simulated day.
    """
    scenario = run.ALL_SCENARIOS[name]
    plant = run.plant_for(scenario, is_auto=control == "coldkeep", has_sample=has_sample)
    room = run.room_for(scenario, control, seed)
    reference_room = room if control == "none" else run.room_for(scenario, "none", seed)
    unhumidified_kg = []
    variations = variations or SeasonVariations()
    variations.vary_goods(room)
    if reference_room is not room:
        variations.vary_goods(reference_room)

    def advance_reference_room() -> None:
        if reference_room is not room:
            reference_room.advance(DAY_S)
        unhumidified_kg.append(reference_room.lost_kg)
        day_done()

    season = run.run(plant, room, days or scenario.days, advance_reference_room, variations)
    totals, saved_kg = room.totals, reference_room.lost_kg - room.lost_kg
    energy_kwh = totals.energy_kwh - reference_room.totals.energy_kwh
    estimate = season.ledger_snapshot.estimate(plant)
    unweighed = season.ledger_snapshot.estimate(plant, is_weighed=False) if variations.weighings else None
    figures = {
        "simulated": True,
        "scenario": name,
        "control": control,
        "seed": seed,
        "days": len(season.days),
        "true_loss_kg": room.lost_kg,
        "unhumidified_loss_kg": reference_room.lost_kg,
        "estimated_loss_kg": estimate.kg,
        "loss_interval_kg": list(estimate[1:]),
        "unweighed_loss_kg": unweighed.kg if unweighed else None,
        "unweighed_interval_kg": list(unweighed[1:]) if unweighed else None,
        "mean_humidity_pct": mean(day.humidity_pct for day in season.days),
        "hours_above_97_pct": season.wet_hours,
        "water_kg": totals.water_kg,
        "fallout_kg": totals.fallout_kg,
        "energy_kwh": energy_kwh,
        "reheat_kwh": totals.reheat_kwh,
        "net_saving": net_saving(plant, saved_kg, energy_kwh),
        "currency": plant.site.currency,
        "writes": season.writes,
        "most_starts_an_hour": room.most_starts_an_hour,
        "probe_bias_pct": room.probe.bias_pct,
    }
    return SeasonOutcome(figures, season, unhumidified_kg)


def net_saving(plant: Plant, saved_kg: float, energy_kwh: float) -> float:
    """Returns the value of the weight saved, minus the cost of the extra energy."""
    lots = [lot for chamber in plant.chambers.values() for lot in chamber.lots.values()]
    price_per_kg = sum(lot.mass_kg * (lot.price_per_kg or 0.0) for lot in lots) / sum(lot.mass_kg for lot in lots)
    return price_per_kg * saved_kg - (plant.site.energy_price_per_kwh or 0.0) * energy_kwh
