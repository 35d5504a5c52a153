"""Alarm rules for the measurement of a chamber's loss and saving: a drain without water, and an aborted trial."""

from coldkeep.alarms.rules.conditions import Conditions
from coldkeep.plant.quantity_labels import hours_and_minutes
from coldkeep.plant.schema.alarms import Kind
from coldkeep.status.site_state import SiteState
from coldkeep.trials.trial import TrialState

# A drain meter that gives no plausible count for this long has failed. A shorter time is a blink.
_MAX_METER_SILENCE_S = 86400.0
# How long the `trial` condition stays present after a trial was aborted.
_ABORTED_CONDITION_S = 3600.0


def check_drain(conditions: Conditions, site_state: SiteState, name: str) -> None:
    meter, figures = site_state.plant.chambers[name].drain_meter, site_state.savings.figures(name)
    counter, value = site_state.room_log.counter(name, "drain"), meter and site_state.live.reading(meter).good_value
    silent_s = site_state.clock.now() - counter.read_at
    if meter and value == 0.0 and counter.reading and silent_s >= _MAX_METER_SILENCE_S:
        message = (
            f"{name}: the drain meter {meter} has shown 0 for {hours_and_minutes(silent_s)}, so it counts nothing."
        )
        conditions.add(name, Kind.DRAIN, message)
    elif figures is None or (meter and value is None):
        conditions.mark_unknown(name, Kind.DRAIN)
    elif period := figures.blocked:
        message = (
            f"{name}: the drain seems blocked. It gave {period.drain_kg:z.1f} kg of water in "
            f"{(period.end - period.start) / 3600.0:.0f} h, and about {period.expected_drain_kg:.0f} kg was expected."
        )
        conditions.add(name, Kind.DRAIN, message)


def check_trial(conditions: Conditions, site_state: SiteState, name: str) -> None:
    for trial in site_state.trials.trials.values():
        is_recent = trial.ended is not None and 0.0 <= site_state.clock.now() - trial.ended < _ABORTED_CONDITION_S
        if trial.order.chamber == name and trial.state is TrialState.ABORTED and is_recent:
            text = f"{name}: trial {trial.id} ended early. {trial.end_reason} {trial.restoration or ''}"
            conditions.add(name, Kind.TRIAL, text.rstrip())
