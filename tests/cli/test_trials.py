"""The commands for trials, the water balance and savings."""

import asyncio
import json
from datetime import UTC, datetime, timedelta

import pytest

from coldkeep.cli import trial as trial_commands
from coldkeep.runtime.errors import InputError
from tests.support.commands import coldkeep
from tests.support.measured_rooms import finished_trial
from tests.support.plants import until


async def run(store, *arguments, status=0):
    place = 1 if arguments[0] == "savings" else 2
    command = *arguments[:place], store.plant_file, *arguments[place:], "--data", store.folder / "data"
    return await asyncio.to_thread(coldkeep, *command, status=status)


async def test_a_trial_is_started_and_stopped_in_the_running_service(store):
    store.add_setting()
    start = "trial", "start", "freezer", "--compare", "setting", "--point", "plc.fan_mode", "--a", "1", "--who", "ada"
    async with store.running():
        await store.chamber_when(lambda room: room["quality"] == "good" and room["lots"])
        assert 'outside the "write" range' in (await run(store, *start, "--b", "7", status=2)).stderr
        assert "period-hours: Input should be" in (await run(store, *start, "--period-hours", "1", status=2)).stderr
        assert "Arm B: plc.fan_mode at 2" in (await run(store, *start, "--b", "2")).stdout
        await until(lambda: store.plc.holding[5])
        (trial,) = json.loads((await run(store, "trial", "list", "--json")).stdout)["trials"]
        assert (trial["who"], trial["state"]) == ("ada", "running")
        assert "There is no trial 1" in (await run(store, "trial", "stop", 1, status=2)).stderr
        stopped = (await run(store, "trial", "stop", trial["id"], "--who", "bo")).stdout
        assert ("bo stopped the trial.\nplc.fan_mode was restored to 0." in stopped, store.plc.holding[5]) == (True, 0)


async def test_without_a_service_no_request_is_left_waiting(store, monkeypatch):
    store.add_past(finished_trial())
    store.save()
    monkeypatch.setattr(trial_commands, "WAIT_S", 0.1)
    with pytest.raises(InputError, match=r"The trial was not started\. No service is running"):
        trial_commands.start(store.plant_file, "freezer", "control", data=store.folder / "data")
    async with store.running():
        assert [each.state for each in store.site_state.trials.trials.values()] == ["finished", "refused"]


async def test_results_and_reports_come_from_a_stopped_services_folder(store):
    store.add_past(finished_trial())
    store.save()
    shown = (await run(store, "trial", "show", 1)).stdout
    assert "lower than with controller.humidistat at 30" in shown
    assert "Money saved, net of energy: " in shown
    assert "Randomised trial" in (await run(store, "savings")).stdout
    assert "There is no trial 5" in (await run(store, "trial", "stop", 5, status=2)).stderr
    await run(store, "report", "trial", 1, "-o", store.folder / "trial.html")
    await run(store, "report", "savings", "-o", store.folder / "savings.xlsx")
    assert "Humidity, hourly mean" in (store.folder / "trial.html").read_text()
    assert "Water balance of 4." in (await run(store, "lots", "list")).stdout


async def test_a_bucket_reading_is_entered_shown_and_cancelled(store):
    store.add_past(finished_trial())
    store.save()
    since = f"{datetime.now(UTC) - timedelta(hours=10):%Y-%m-%d %H:%M}"
    assert "Use a point" in (await run(store, "water", "bucket", "freezer", "--litres", "9,5", status=2)).stderr
    assert "first bucket reading" in (await run(store, "water", "bucket", "freezer", "--litres", 9, status=2)).stderr
    entered = await run(store, "water", "bucket", "freezer", "--litres", 9.5, "--since", since, "--who", "ada")
    assert entered.stdout == "freezer: ada entered bucket reading 1, 9.5 L in 10.0 h.\n"
    assert "Bucket reading 1, 9.5 L" in (await run(store, "water", "bucket", "freezer", "--litres", 9, status=2)).stderr
    await run(store, "water", "cancel", "freezer", 1, "--who", "bo")
    shown = (await run(store, "water", "show", "freezer")).stdout
    assert ("Water that the goods lost" in shown, shown.split()[-3:]) == (True, ["9.5", "ada", "bo"])
    assert 'Did you mean "freezer"' in (await run(store, "water", "show", "frezer", status=2)).stderr
