"""The API, the console and the command line, on a running service whose data folder has three days of records."""

import html
import json
import re
import shlex
from urllib.parse import parse_qs, quote, urlsplit

import pytest

from coldkeep.cli import app
from coldkeep.runtime.errors import InputError
from tests.advice.past import NAME, record


def advice_path(name=NAME):
    return f"chambers/{quote(name, safe='')}/advice"


async def test_the_api_and_the_page_give_the_advice_and_write_nothing(store):
    record(store)
    before = dict(store.plc.holding), dict(store.plc.coil)
    async with store.running(), store.client("engineer") as engineer:
        found = await store.get(advice_path(), humidifier_cost=5000)
        best = found["measures"][0]
        assert (found["chamber"], found["best"], found["hours"]) == (NAME, "humidifier", pytest.approx(72, abs=1))
        assert best["yearly_saved_interval_kg"][0] < best["yearly_saved_kg"] < found["yearly_loss_kg"]
        assert (best["payback"]["cost"], '"humidifier"' in best["trial"]["obstacle"]) == (5000, True)

        page = (await engineer.get("/advice", params={"name": NAME, "humidifier_cost": "5000"})).text
        assert ("<b>Ж" in page, "&lt;b&gt;Ж" in page, 'value="5000"' in page) == (False, True, True)
        links = [html.unescape(each) for each in re.findall(r'href="(/new-trial[^"]*)"', page)]
        queries = [parse_qs(urlsplit(link).query) for link in links]
        assert [(each["chamber"], each["compare"]) for each in queries] == 3 * [([NAME], ["setting"])]
        assert (await engineer.get(links[0])).status_code == 200
        page = (await store.http.get("/advice", params={"name": NAME, "humidifier_cost": "nan"})).text
        assert ("/new-trial" in page, "The cost was not used" in page) == (False, True)

        for cost in ("-1", "nan", "inf", "much"):
            assert (await store.http.get(f"/api/v1/{advice_path()}?humidifier_cost={cost}")).status_code == 422
        for path in ("/api/v1/chambers/gone/advice", "/advice?name=gone"):
            assert (await store.http.get(path)).status_code == 404
        room = (await store.get("chambers"))["chambers"][0]
        assert room["supervisor"].startswith("This chamber has no humidifier. The chamber's advice")
        assert [each for each in (await store.get("trail"))["trail"] if each["kind"] in ("write", "trial")] == []
    assert (store.plc.holding, store.plc.coil) == before


async def test_a_new_room_and_an_empty_room_say_what_is_missing(store):
    store.plant["chambers"]["empty"] = store.chamber | {"lots": {}, "humidifier": None}
    async with store.running():
        await store.chamber_when(lambda it: it["lots"])
        new, empty = [await store.get(advice_path(name)) for name in ("freezer", "empty")]
        assert (new["wait_hours"], new["measures"], empty["wait_hours"]) == (46, [], None)
        assert "Book in a lot first" in (await store.http.get("/advice?name=empty")).text


@pytest.fixture
def command(store, capsys):
    def run(*arguments):
        app(["advice", "--data", str(store.folder / "data"), str(store.plant_file), *arguments], standalone_mode=False)
        return capsys.readouterr().out

    return run


async def test_the_command_prints_the_ranking_and_the_command_for_each_trial(store, command):
    record(store)
    text = command("--", NAME)
    assert "The best measure is a humidifier." in text
    lines = [shlex.split(line) for line in text.splitlines() if "coldkeep trial start" in line]
    assert [line[4] for line in lines] == ["control", "setting", "setting", "setting"]
    assert {tuple(line[-3:]) for line in lines} == {("--", str(store.plant_file), NAME)}
    with pytest.raises(InputError, match='no chamber "gone"'):
        command("gone")
    with pytest.raises(InputError, match="--humidifier-cost: must be from 0"):
        command("--humidifier-cost", "nan")


async def test_a_plant_without_a_writable_point_is_told_what_to_add(store, command):
    record(store, "fruit", humidity_limits={"high_pct": 93})
    del store.plant["devices"]["plc"]
    store.save()
    (found,) = json.loads(command("--json"))["chambers"]
    assert found["measures"][0]["humidifier"]["setpoint_pct"] <= 92
    assert all("write: {min" in each["trial"]["obstacle"] for each in found["measures"][1:])


@pytest.mark.parametrize(("mode", "trial"), [("advise", ["control", None, None]), ("auto", ["target", 90, 93])])
async def test_a_room_with_a_humidifier_is_offered_a_trial_of_its_control(store, command, mode, trial):
    fogger = {"type": "ultrasonic", "capacity_kg_h": 6, "enable": "plc.on", "demand": "plc.demand"}
    record(store, "fruit", humidifier=fogger, mode=mode, target_humidity_pct=90)
    (item,) = json.loads(command("--json"))["chambers"][0]["left_out"]
    assert [item["trial"][key] for key in ("compare", "a", "b", "obstacle")] == [*trial, None]
