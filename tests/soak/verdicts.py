"""What must hold afterwards. Each function takes plain evidence, and lists what breaks its rule."""

import math
import re
from collections import Counter
from datetime import UTC, datetime

# Of the time between two writes, what the PLC's own busy process may have hidden. In real seconds.
LATE_NOTE_S = 0.5
# A pool starts its threads, and each of them its connections, only when first needed.
GROWTH = {"MB": 5.0, "file descriptors": 2, "threads": 2, "tasks": 2}


def scans(committed, arrived):
    """Both are lists of device, point, time and value. A clock that was set back can stamp two scans alike."""
    stamps = {each[:3] for each in committed}
    missing = stamps - {each[:3] for each in arrived}
    twice = [key for key, times in Counter(each[:3] for each in arrived).items() if times > 1]
    changed = {each for each in arrived if each[:3] in stamps} - set(committed)
    faults = {"are not in InfluxDB": missing, "are in it twice": twice, "differ in it": changed}
    return [f"{len(found)} values {words}, such as {min(found)}" for words, found in faults.items() if found]


def ledger(entries, lots, confirmed, refused):
    orders = [entry["order"] for entry in entries]
    notes = Counter(order["note"] for order in orders)
    found = [f"{note} was confirmed, and is there {notes[note]} times" for note in confirmed if notes[note] != 1]
    found += [f"{note} was refused, and is there" for note in refused if notes[note]]
    came_kg = sum(order["mass_kg"] for order in orders if order["kind"] == "in")
    parts_kg = [lot[key] for lot in lots for key in ("in_store_kg", "out_kg", "loss_kg")]
    if not math.isclose(came_kg, sum(parts_kg), abs_tol=0.001):
        found.append(f"{came_kg} kg came in, and {sum(parts_kg)} kg are in store, gone or lost")
    return found + [f"a lot has a part of {kg} kg" for kg in parts_kg if kg < -1e-6]


def writes(received, limits_of, speed):
    """As the PLC saw them. It may have put in a value of its own since the service last read the point."""
    found, last = [], {}
    for write in received:
        limits, before = limits_of(write["point"]), last.get(write["point"])
        if not limits.min <= write["value"] <= limits.max:
            found.append(f"out of range: {write}")
        if write["value"] > write["held"] and write["rival"]:
            found.append(f"humidifier and heater together: {write}")
        is_stop = write["point"].endswith("reheat") and write["value"] == 0
        if limits.per_minute and before and not is_stop:
            step = min(abs(write["value"] - start) for start in (write["held"], before["value"]))
            if step > limits.per_minute * (write["time"] - before["time"] + LATE_NOTE_S) * speed / 60.0 + 1e-4:
                found.append(f"too fast: {write} after {before}")
        last[write["point"]] = write
    return found


def unnamed_alarms(alarms, mails):
    """Those that no mail gives with their kind, source and minute."""
    parts = [part for mail in mails for part in re.split(r"\n(?=.*(?:HIGH|MEDIUM|LOW) priority \S+ alarm, )", mail)]

    def is_named(alarm):
        minute = f"{datetime.fromtimestamp(alarm.raised, UTC):%Y-%m-%d %H:%M}"
        return any(f"{alarm.kind} alarm, {alarm.source}" in part and minute in part for part in parts)

    return [alarm for alarm in alarms if not is_named(alarm)]


def alarms(raised, mails):
    """A mail that cannot hold a flood counts the rest."""
    unnamed = unnamed_alarms(raised, mails)
    counted = sum(int(count) for mail in mails for count in re.findall(r"And (\d+) more", mail))
    return [f"never notified: {alarm}" for alarm in unnamed] if len(unnamed) > counted else []


def floors(samples):
    """Each gauge's least value in the second and in the last quarter. Work in hand only adds to it."""
    quarter = len(samples) // 4
    early, late = samples[quarter : 2 * quarter], samples[-quarter:]
    return {name: tuple(min(each[name] for each in part) for part in (early, late)) for name in samples[0]}


def flatness(found):
    return [f"{name} rose from {a:g} to {b:g}" for name, (a, b) in found.items() if b - a > GROWTH[name]]
