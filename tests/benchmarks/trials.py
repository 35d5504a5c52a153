"""Trials of 14 days and baselines, against the truth: the same simulated room run wholly in each arm."""

import contextlib
from dataclasses import replace
from statistics import median

from coldkeep.runtime.errors import InputError
from coldkeep.savings.saved import ChamberSavings
from coldkeep.simulation.plant.surroundings import DAY_S
from coldkeep.trials import result, store
from coldkeep.trials.comparison import TrialComparison
from tests.benchmarks.parallel import in_parallel
from tests.support.measured_rooms import COIL_GAP, FAN_MODE, HUMIDISTAT, MeasuredRoom, RoomSetup, SimulatedStore

DAYS, WARM_UP_DAYS = 14, 0.5


def _setup(seed, **keys):
    drawn = {"room": "freezer" if seed % 3 == 0 else "fruit", "fans_cycle": seed % 4 < 2, "outdoor_probe": seed % 7 < 5}
    return RoomSetup(seed, **drawn | keys, door_openings=(2, 6, 20)[seed % 11 % 3], stock_changes=1 + seed % 13 % 4)


def different_arms(seed):
    kind = seed % 10
    if kind < 4:
        return _setup(seed), {"compare": "setting", "point": FAN_MODE, "a": 0.0, "b": 1.0}
    if kind < 7:
        return _setup(seed), {"compare": "setting", "point": COIL_GAP, "a": 6.5, "b": 4.5}
    if kind < 9:
        return _setup(seed, humidifier=("nothing", "humidistat")[kind % 2]), {"compare": "control"}
    setup = _setup(seed, humidifier="nothing", mode="auto")
    return setup, {"compare": "target", "a": 92.0, "b": 95.0 if setup.room == "fruit" else 97.0}


def identical_arms(seed):
    setup = _setup(seed, humidifier="humidistat" if seed % 5 == 0 else None)
    return setup, {"compare": "setting", "point": COIL_GAP, "a": 6.5, "b": 6.5}


def quarter_saved(seed):
    """Arm B is the setting of the room's own humidistat that saves 25 %. In arm A, the humidifier never starts."""
    setup, low, high = _setup(seed, humidifier="humidistat"), 70.0, 100.0
    order = {"compare": "setting", "point": HUMIDISTAT, "a": 30.0}
    without_kg, _ = _truth(setup, order, "a", 4)
    while high - low > 0.1:
        middle = (low + high) / 2
        is_enough = _truth(setup, order | {"b": middle}, "b", 4)[0] <= 0.75 * without_kg
        low, high = (low, middle) if is_enough else (middle, high)
    return setup, order | {"b": round(high, 1), "low_pct": 40.0}


def _truth(setup, order, arm, days=DAYS):
    """The true loss and energy of the room if it runs in one arm for the whole time."""
    if order["compare"] == "setting" or (order["compare"], arm) == ("control", "a"):
        room = SimulatedStore(setup)
        if "point" in order:
            room.set(order["point"].partition(".")[2], order[arm])
        return _totals(room, lambda days: [room.advance(DAY_S / 48) for _ in range(round(48 * days))], days)
    with MeasuredRoom(replace(setup, mode="auto")) as measured:
        if arm in order:
            measured.reload(target_humidity_pct=order[arm])
        return _totals(measured.store, measured.run, days)


def _totals(store, advance, days, warm_up_days=WARM_UP_DAYS):
    advance(warm_up_days)
    before = store.room.lost_kg, store.room.totals.energy_kwh
    advance(days)
    return store.room.lost_kg - before[0], store.room.totals.energy_kwh - before[1]


def _start(room, order):
    """During a defrost, the air can be outside a limit. The engineer then waits, as the refusal says."""
    for _ in range(6):
        with contextlib.suppress(InputError):
            return room.start_trial(**order)
        room.run(1 / 96)
    return room.start_trial(**order)


def simulated(design, seed):
    setup, order = design(seed)
    with MeasuredRoom(setup) as room:
        _start(room.run(WARM_UP_DAYS), order)
        recording = room.run(DAYS + 0.1).recording()
    if "a" in order and order["a"] == order["b"]:
        return recording, {"pct": 0.0, "kg": 0.0, "kwh": 0.0}
    (a_kg, a_kwh), (b_kg, b_kwh) = (_truth(setup, order, arm) for arm in "ab")
    return recording, {"pct": 100 * (1 - b_kg / a_kg), "kg": (a_kg - b_kg) / DAYS, "kwh": (b_kwh - a_kwh) / DAYS}


def assessed(recording, truth):
    with recording.calculation() as calculation:
        with calculation.connection() as connection:
            (trial,) = store.load(connection)
        found = result.result_of(TrialComparison(trial, calculation), calculation)
    estimates = {"pct": found.saved_pct, "kg": found.daily.saved_kg, "kwh": found.daily.extra_kwh} if found else {}
    return {"trial": trial, "truth": truth, "estimates": {key: each for key, each in estimates.items() if each}}


def simulated_baseline(seed):
    """Three weeks without the humidifier, and then two weeks of auto."""
    setup = _setup(seed, humidifier="nothing", days=21 + DAYS)
    with MeasuredRoom(setup) as room:

        def advance(days):
            room.run(days).reload(mode="auto")

        with_kg, with_kwh = _totals(room.store, advance, DAYS, 21)
        recording = room.recording()
    plain = SimulatedStore(setup)
    kg, kwh = _totals(plain, lambda days: [plain.advance(DAY_S / 48) for _ in range(48 * days)], DAYS, 21)
    return recording, {"kg": kg - with_kg, "kwh": with_kwh - kwh}


def assessed_baseline(recording, truth):
    with recording.calculation() as calculation:
        saving = ChamberSavings(recording.setup.room, calculation).saving()
    estimates = {"kg": saving.gain.saved_kg, "kwh": saving.gain.extra_kwh} if saving else {}
    return {"truth": truth, "estimates": {key: each for key, each in estimates.items() if each}}


def report(title, runs):
    """A run without a result counts as a miss."""
    ended_early = sum(each["trial"].state != "finished" for each in runs if "trial" in each)
    print(f"{title}: {len(runs)} runs, {ended_early} ended early, {sum(not it['estimates'] for it in runs)} no result")
    for key in runs[0]["truth"]:
        pairs = [(each["truth"][key], each["estimates"][key]) for each in runs if key in each["estimates"]]
        truths = [truth for truth, _ in pairs]
        print(
            f"  {key}: the interval holds in {sum(it.low <= truth <= it.high for truth, it in pairs)}; "
            f"a difference is claimed in {sum(it.excludes_zero for _, it in pairs)}; "
            f"truth {median(truths):.1f} ({min(truths):.1f} to {max(truths):.1f}); "
            f"median error {median(abs(it.value - truth) for truth, it in pairs):.1f}; "
            f"median half width {median((it.high - it.low) / 2 for _, it in pairs):.1f}",
            flush=True,
        )


def report_kinds(runs):
    report("different arms", runs)
    for setting in sorted({each["trial"].order.setting for each in runs}):
        report(f"of these, {setting}", [each for each in runs if each["trial"].order.setting == setting])


def measured(design, count, first_seed=1):
    seeds = range(first_seed, first_seed + count)
    return [assessed(*each) for each in in_parallel(simulated, [(design, seed) for seed in seeds])]


async def run():
    report_kinds(measured(different_arms, 100, 1001))  # The assumed errors were chosen on seeds 1 to 100.
    report("identical arms", measured(identical_arms, 100))
    report("a true saving of 25 %", measured(quarter_saved, 10))
    seeds = [(seed,) for seed in range(1, 21)]
    report("baseline", [assessed_baseline(*each) for each in in_parallel(simulated_baseline, seeds)])
