"""The advice after three recorded days, against the truth: the same simulated room with and without each measure."""

import copy
import random
from statistics import median

from coldkeep.advice import recorded_room
from coldkeep.simulation.plant.humidifiers import DeliveredOutput, SimulatedFogger, SimulatedPanHumidifier
from coldkeep.simulation.plant.plc import Humidistat, Plc
from coldkeep.simulation.plant.surroundings import DAY_S
from tests.benchmarks.parallel import in_parallel
from tests.support.measured_rooms import MeasuredRoom, RoomSetup, plant_for

# The model was developed on lower seeds.
FIRST_SEED = 5001
ROOMS, RECORDED_DAYS, SETTLING_DAYS, APPLIED_DAYS = 40, 3, 0.25, 2


def setup_of(seed):
    """Every eight seeds have both kinds of room and of fan control, with and without a coil probe."""
    return RoomSetup(
        seed,
        room=("fruit", "freezer")[seed % 2],
        fans_cycle=seed % 4 < 2,
        coil_probe=seed % 8 < 4,
        energy_meter=seed % 5 < 2,
        door_openings=(2, 6, 20)[seed % 3],
    )


def recorded(seed):
    with MeasuredRoom(setup_of(seed)) as room:
        return room.run(RECORDED_DAYS).recording(), room.store.room


def advice_of(recording):
    with recording.calculation() as calculation:
        return recorded_room.advice_for(calculation, recording.setup.room)


class SizedPan:
    """The simulated pan, made wider or narrower so that its steady output is the advised size."""

    def __init__(self, rng, capacity_kg_h, room):
        self._pan = SimulatedPanHumidifier(rng)
        self.signals = self._pan.signals
        for _ in range(180):
            steady = self._pan.run(10.0, room.air_c, room.vapour_pa, room.plc.humidistat.settings, True)
        self._width = capacity_kg_h / steady.water_kg_h

    def run(self, *state):
        return DeliveredOutput(*(self._width * each for each in self._pan.run(*state)))


def apply(measure, room, seed):
    evaporator = room.evaporator
    if measure.kind == "warmer-coil":
        evaporator.coil_under_air_k -= measure.coil_rise_k
    elif measure.kind == "fan-run-on":
        evaporator.fans_cycle = False
    elif measure.kind == "fewer-defrosts":
        evaporator.defrost_every_s *= 2.0
    else:
        unit, rng = measure.humidifier, random.Random(seed)
        room.plc = Plc(Humidistat(unit.setpoint_pct, 1.0, room.plc.humidistat.settings))
        build = {"pan": lambda *size: SizedPan(*size, room), "ultrasonic": SimulatedFogger}[unit.type]
        room.humidifier = build(rng, unit.capacity_kg_h)


def yearly_totals(room, seed, measure=None):
    """The loss and the energy of a copy of the room in the next days, as amounts a year."""
    room = copy.deepcopy(room)
    if measure:
        apply(measure, room, seed)
    room.advance(SETTLING_DAYS * DAY_S)
    kg, kwh = room.lost_kg, room.totals.energy_kwh
    room.advance(APPLIED_DAYS * DAY_S)
    return (room.lost_kg - kg) * 365 / APPLIED_DAYS, (room.totals.energy_kwh - kwh) * 365 / APPLIED_DAYS


def assessed(recording, room, totals=yearly_totals):
    advice, setup, rows = advice_of(recording), recording.setup, []
    kg, kwh = totals(room, setup.seed)
    plant = plant_for(setup)
    (lot,) = plant.chambers[setup.room].lots.values()
    price_per_kg, price_per_kwh = lot.price_per_kg, plant.site.energy_price_per_kwh
    for measure in advice.measures:
        new_kg, new_kwh = totals(room, setup.seed, measure)
        pairs = {
            "pct": (100 * (1 - new_kg / kg), measure.saved_pct),
            "kg": (kg - new_kg, measure.yearly_saved_kg),
            "kwh": (new_kwh - kwh, measure.yearly_extra_kwh),
            "money": (price_per_kg * (kg - new_kg) - price_per_kwh * (new_kwh - kwh), measure.yearly_money),
        }
        rows.append({"setup": setup, "kind": measure.kind, "is_best": measure.kind == advice.best, "pairs": pairs})
    return rows


def simulated(seed):
    return assessed(*recorded(seed))


def report(title, rows):
    print(f"{title}: {len(rows)} rooms; it gains money in {sum(each['pairs']['money'][0] > 0 for each in rows)}")
    for key in rows[0]["pairs"] if rows else ():
        pairs = [each["pairs"][key] for each in rows]
        truths = [truth for truth, _ in pairs]
        print(
            f"  {key}: the interval holds in {sum(it.low <= truth <= it.high for truth, it in pairs)}; "
            f"truth {median(truths):.1f} ({min(truths):.1f} to {max(truths):.1f}); "
            f"median error {median(abs(it.value - truth) for truth, it in pairs):.1f}; "
            f"median half width {median((it.high - it.low) / 2 for _, it in pairs):.1f}",
            flush=True,
        )


def report_all(rows):
    best = [each for each in rows if each["is_best"]]
    gains = {}
    for each in rows:
        gains.setdefault(each["setup"], {})[each["kind"]] = each["pairs"]["money"][0]
    right = sum(max(gains[each["setup"]], key=gains[each["setup"]].get) == each["kind"] for each in best)
    freezers = sum(each["setup"].room == "freezer" for each in best)
    print(f"{len(gains)} rooms have a measure. {len(best)} have a best measure, and {freezers} of these are freezers.")
    print(f"The best measure truly gains the most money, before the cost of a humidifier, in {right}.")
    report("the best measure", best)
    report("of these, cycling fans", [each for each in best if each["setup"].fans_cycle])
    report("of these, continuous fans", [each for each in best if not each["setup"].fans_cycle])
    for kind in sorted({each["kind"] for each in rows}):
        count = sum(each["kind"] == kind for each in best)
        report(f"{kind} (the best in {count})", [each for each in rows if each["kind"] == kind])


async def run():
    seeds = [(seed,) for seed in range(FIRST_SEED, FIRST_SEED + ROOMS)]
    report_all([row for rows in in_parallel(simulated, seeds) for row in rows])
