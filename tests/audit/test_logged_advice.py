import json
import random

import pytest

from coldkeep.cli import app
from tests.support.exports import steady, write_log
from tests.support.measured_rooms import RoomSetup, SimulatedStore


@pytest.fixture
def audit(tmp_path, capsys):
    def run(rows, *options):
        arguments = [write_log(tmp_path / "log.csv", rows), "--product", "beef-frozen", "--mass-kg", 236_400, *options]
        app(["audit", *map(str, arguments)], standalone_mode=False)
        text = capsys.readouterr().out
        return json.loads(text)["advice"] if "--json" in options else text

    return run


@pytest.fixture(scope="module")
def simulated():
    """A freezer that is logged once a minute with a resolution of 0.1 K, and its true share of cooling time."""
    room, rows, cooling = SimulatedStore(RoomSetup(1001, "freezer", fans_cycle=True)).room, [], 0
    for minute in range(3 * 1440):
        room.advance(60.0)
        rows.append((minute / 1440, *(round(each, 1) for each in room.probe.read())))
        cooling += room.evaporator.is_cooling
    return rows, cooling / len(rows)


def test_the_cycles_and_the_defrosts_of_a_simulated_freezer_are_found(audit, simulated):
    rows, cooling_share = simulated
    found = audit(rows, "--json")
    assert found["cooling_share"] == pytest.approx(cooling_share, abs=0.06)
    assert found["defrosts_per_day"] == pytest.approx(3.0, abs=0.4)
    assert (2.5 < found["starts_per_hour"] < 5, 1 < found["swing_k"] < 2.5) == (True, True)
    assert [(each["kind"], "--fans" in each["reason"]) for each in found["left_out"]] == [("fan-run-on", True)]
    assert (found["ranked_by"], "the fans" in found["cannot_see"][0]) == ("kg", True)


def test_the_options_complete_the_advice_in_the_terminal_and_the_report(audit, simulated, tmp_path):
    options = ["--fans", "cycling", "--coil-temp", -24.5, "--price-per-kg", 4.5, "--humidifier-cost", 8000]
    text = audit(simulated[0], *options, "--html", tmp_path / "a.html", "--output", tmp_path / "a.xlsx")
    for each in (text, (tmp_path / "a.html").read_text()):
        assert all(words in each for words in (". Fan run-on", "At a cost of 8,000, ", "The coil is now 6."))
        assert "EUR" not in each


def test_a_slow_log_gets_only_the_humidifier(audit):
    found = audit(steady(0, 40, pct=70), "--json")
    assert [each["humidifier"]["type"] for each in found["measures"]] == ["pan"]
    assert (found["hours"], found["cooling_share"], "30 min apart" in found["cannot_see"][1]) == (672, None, True)


def test_noise_is_not_taken_for_cycles(audit):
    noise = random.Random(1)
    rows = [(day, round(noise.gauss(celsius, 0.15), 1), pct) for day, celsius, pct in steady(0, 1, a_day=1440)]
    found = audit(rows, "--json")
    assert (found["starts_per_hour"], "no regular cooling cycles" in found["cannot_see"][1]) == (None, True)


def test_a_short_log_still_shows_its_cycles(audit, simulated):
    text = audit(simulated[0][:600])
    assert ("36 h more are needed" in text, "starts an hour" in text) == (True, True)
