"""The chamber or the trial that a request names. An unknown one gives the status 404."""

from fastapi import HTTPException

from coldkeep.plant.diagnostics import suggestion
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.status.site_state import SiteState
from coldkeep.trials.trial import Trial


def find_chamber(site_state: SiteState, name: str) -> Chamber:
    if name not in site_state.plant.chambers:
        raise HTTPException(404, f"That is not a chamber. {suggestion(name, site_state.plant.chambers)}")
    return site_state.plant.chambers[name]


def find_trial(site_state: SiteState, number: int) -> Trial:
    if (trial := site_state.trials.trials.get(number)) is None or not trial.has_started:
        raise HTTPException(404, "No trial has that id.")
    return trial
