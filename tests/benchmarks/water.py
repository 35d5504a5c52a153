"""The ledger with a water balance and no weighing, against the true loss of simulated rooms after two weeks."""

from statistics import median

from coldkeep.ledger.lot_statement import total_loss
from tests.benchmarks.parallel import in_parallel
from tests.support.measured_rooms import MeasuredRoom, RoomSetup

DAYS = 14


def sealed(seed):
    """Goods from a third to three times as fast as usual, in even steps over ten seeds."""
    factor = 3.0 ** ((seed % 10) / 4.5 - 1.0)
    room = "freezer" if seed % 3 == 0 else "fruit"
    return RoomSetup(seed, room, bool(seed % 2), goods_factor=factor, sealed=True, drain_meter=True)


def with_humidifier_and_doors(seed):
    room = "freezer" if seed % 3 == 0 else "fruit"
    return RoomSetup(
        seed,
        room,
        fans_cycle=seed % 4 < 2,
        humidifier="humidistat",
        door_openings=(2, 6, 15, 30, 80)[seed % 5],
        wooden_bins=room == "fruit" and seed % 7 < 2,
        drain_meter=True,
        water_meter=seed % 11 < 8,
        outdoor_probe=bool(seed % 2),
        stock_changes=seed % 13 % 3,
    )


def simulated(setup):
    with MeasuredRoom(setup) as room:
        return room.run(DAYS).recording(), room.store.room.lost_kg


def assessed(recording, true_kg):
    with recording.calculation() as calculation:
        loss = total_loss(calculation.statements(calculation.inventory.lots))
        statuses = [each.status for each in calculation.water_balance(recording.setup.room, 0.0).periods]
    return {
        "setup": recording.setup,
        "error_pct": 100 * (loss.kg / true_kg - 1),
        "holds": loss.low_kg <= true_kg <= loss.high_kg,
        "width_pct": 50 * (loss.high_kg - loss.low_kg) / true_kg,
        "blocked": "blocked" in statuses,
    }


def report(title, runs):
    errors = [abs(each["error_pct"]) for each in runs]
    print(
        f"{title}: {len(runs)} runs; within 15 %: {sum(error <= 15 for error in errors)}; "
        f"error: median {median(errors):.1f} %, worst {max(errors):.1f} %; "
        f"the interval holds: {sum(each['holds'] for each in runs)}; "
        f"half its width: median {median(each['width_pct'] for each in runs):.0f} %; "
        f"false blocked drains: {sum(each['blocked'] for each in runs)}",
        flush=True,
    )


def report_groups(runs):
    report("humidifier and doors", runs)
    groups = {
        "fruit rooms": lambda setup: setup.room == "fruit",
        "freezers": lambda setup: setup.room == "freezer",
        "no meter for the humidifier": lambda setup: not setup.water_meter,
        "wooden bins": lambda setup: setup.wooden_bins,
        "up to 6 openings a day": lambda setup: setup.door_openings <= 6,
        "80 openings a day": lambda setup: setup.door_openings == 80,
    }
    for title, is_member in groups.items():
        report(f"  {title}", [each for each in runs if is_member(each["setup"])])


def measured(setups):
    return [assessed(*each) for each in in_parallel(simulated, [(setup,) for setup in setups])]


async def run():
    report("sealed", measured(map(sealed, range(1, 11))))
    report_groups(measured(map(with_humidifier_and_doors, range(1, 101))))
