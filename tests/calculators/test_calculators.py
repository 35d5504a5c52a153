import contextlib
import json
import math
import random
import re
import shlex

import pytest
from typer.testing import CliRunner

from coldkeep.calculators.registry import CALCULATORS
from coldkeep.cli import app
from coldkeep.plant import products, quantity_labels
from coldkeep.runtime.errors import InputError
from tests.support.commands import coldkeep

each_topic = pytest.mark.parametrize("name", CALCULATORS)


def answer(name, **changes):
    typed = CALCULATORS[name].example | {key: str(value) for key, value in changes.items()}
    return CALCULATORS[name].of(typed).answer(products.builtin_catalogue())


def run(*arguments):
    done = CliRunner().invoke(app, arguments)
    assert done.exit_code == 0, done.output
    return done.output


@each_topic
def test_the_example_in_its_help_works_and_shows_units(name):
    example = shlex.split(re.search(r"coldkeep (calc .*)", run("calc", name, "--help").partition("Example:")[2])[1])
    figures = json.loads(run(*example, "--json"))
    assert figures == answer(name).figures
    assert re.search(r"\d (°C|kW|kWh/kg|kg/h)$", run(*example), re.MULTILINE)
    unitless = [label for label, _, unit in quantity_labels.rows(figures) if not unit]
    assert [label for label in unitless if re.search(r"\b(c|h|kw|pct|kg|m2|um)$", label)] == []


async def test_the_api_and_the_page_give_what_the_command_does(store):
    typeset = {"-18": "−18", "12000": "12\N{NARROW NO-BREAK SPACE}000"}
    async with store.running():
        for name, topic in CALCULATORS.items():
            assert await store.get(f"calc/{name}", **topic.example) == answer(name).figures
            page = await store.http.get("/calculators", params={"topic": name, **topic.example})
            assert "<svg" in page.text, name
            _, value, _ = quantity_labels.rows(answer(name).figures)[0]
            assert f'<dd class="value">{typeset.get(value, value)} <small>' in page.text, name
        reply = await store.http.get("/api/v1/calc/room", params=CALCULATORS["room"].example | {"temp": "nan"})
        assert reply.status_code == 422
        reply = await store.http.get("/api/v1/calc/cooler", params=CALCULATORS["cooler"].example | {"heat_kw": 0})
        assert reply.json()["detail"].startswith("heat_kw must be above 0")


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("freeze", {"air_temp": -10}, "the air must be colder than the target"),
        ("freeze", {"air_temp": -18}, "can never bring the core to -18 °C"),
        ("freeze", {"target_temp": 2}, "nothing freezes"),
        ("freeze", {"start_temp": -20}, "needs no freezing"),
        ("freeze", {"shape": "brick"}, "needs its width and its length"),
        ("freeze", {"shape": "slap"}, 'Did you mean "slab"'),
        ("freeze", {"thickness": 100}, "--thickness: 100 is outside 0.005 to 2 m."),
        ("freeze", {"thickness": "nan"}, "--thickness"),
        ("freeze", {"product": "beaf-frozen"}, "beef-frozen"),
        ("cool", {"target_temp": -10, "air_temp": -20}, "Choose freeze"),
        ("thaw", {"air_temp": 0}, "the air must be warmer than the target"),
        ("thaw", {"start_temp": 0}, "nothing is frozen"),
        ("thaw", {"air_temp": 2, "air_rh": 1, "product": "carrot", "target_temp": 1.99}, "Evaporation"),
        ("film", {"outlet_rh": 50}, "needs no water"),
        ("pan", {"air_temp": -30}, "a heater cannot cool"),
        ("cooler", {"moisture_kg_h": -1}, "a cooler cannot add water"),
        ("media", {"steam_temp": 90}, "Steam at this pressure is at least 100.0 °C"),
    ],
)
def test_impossible_input_gets_its_cause(name, changes, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        answer(name, **changes)


def test_the_command_names_every_error_at_once():
    said = coldkeep("calc", "freeze", "--thickness", "thick", "--air-temp", "-300", status=2).stderr
    assert re.findall(r"--[a-z-]+(?=:)", said) == ["--thickness", "--start-temp", "--target-temp", "--air-temp"]


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("freeze", {"air_speed": 0}, "rough guess"),
        ("freeze", {"start_temp": -3}, "partly frozen, so the textbook formula does not apply"),
        ("cool", {"air_temp": -20}, "The surface freezes"),
        ("recovery", {"area_m2": 5}, "NTU is outside"),
        ("recovery", {"outdoor_temp": -25}, "frost point"),
        ("thaw", {"tonnes_a_day": 1}, "Choose fewer rails"),
        ("pan", {"output_kg_h": 10, "air_temp": "", "water_temp": "", "duty_kg_h": ""}, "cannot give 10 kg/h"),
        ("media", {}, "absorbed share is assumed"),
    ],
)
def test_it_says_when_it_is_outside_its_range(name, changes, words):
    assert words in " ".join(answer(name, **changes).figures["warnings"])


@pytest.mark.parametrize(("name", "within"), [("cool", 0.01), ("freeze", 0.15), ("thaw", 0.4)])
def test_the_classical_answer_is_close_to_the_numerical_one(name, within):
    figures = answer(name).figures
    assert figures["classical_time_h"] == pytest.approx(figures["numerical_time_h"], rel=within)


def test_a_carton_slows_the_freezing_unless_the_heat_transfer_is_given():
    assert answer("freeze", packaging="carton", alpha_w_m2_k=27).figures["alpha_w_m2_k"] == 27
    assert (
        answer("freeze", packaging="carton").figures["numerical_time_h"]
        > 1.2 * answer("freeze").figures["numerical_time_h"]
    )


@pytest.mark.parametrize(("air_c", "kwh_kg"), [(15, 2.07), (20, 1.81), (23, 1.69)])
def test_the_comparison_of_media(air_c, kwh_kg):
    figures = answer("media", air_temp=air_c).figures
    assert figures["moist_air_heat_kwh_kg"] == pytest.approx(kwh_kg, abs=0.007)
    assert figures["moist_air_total_kwh_kg"] < figures["superheated_steam_total_kwh_kg"]
    assert figures["superheated_steam_total_kwh_kg"] < figures["saturated_steam_total_kwh_kg"]


def test_what_was_sized_does_its_duty_when_it_is_rated():
    pan = answer("pan").figures
    rated = answer("pan", duty_kg_h="", width=pan["width_m"], length=pan["length_m"]).figures
    assert (rated["water_kg_h"], rated["verdict"]) == (pytest.approx(5.05, abs=0.06), "absorbed")
    film = answer("film").figures
    at, under = (
        answer("film", outlet_rh="", channels=film["channels"], height=film["height_m"] - less).figures
        for less in (0, 0.03)
    )
    assert under["outlet_humidity_pct"] < 98 <= at["outlet_humidity_pct"]
    cooler = answer("cooler").figures
    sensible_kw = cooler["airflow_m3_h"] / 3600 * 1.275 * 1.013 * (2 - cooler["outlet_c"])
    assert sensible_kw + 3 * 2500 / 3600 == pytest.approx(10, rel=0.02)


def _wild(chance, topic):
    typed = dict(topic.example)
    for it in chance.sample(topic.inputs(), chance.randint(1, 4)):
        bounds = [getattr(each, "ge", getattr(each, "le", 0)) for each in topic.model_fields[it.name].metadata]
        if bounds:
            typed[it.name] = str(chance.choice([*bounds, round(chance.uniform(*bounds)), chance.uniform(*bounds), 0]))
        elif it.choices:
            typed[it.name] = chance.choice(it.choices)
    return typed


@each_topic
def test_any_input_gets_finite_figures_or_a_sentence(name):
    chance, answered = random.Random(name), 0
    for _ in range(25):
        typed = _wild(chance, CALCULATORS[name])
        try:
            found = CALCULATORS[name].of(typed).answer(products.builtin_catalogue())
        except InputError as error:
            assert re.search(r"\b(nan|inf)\b", str(error)) is None, typed  # noqa: PT017
            continue
        answered += 1
        numbers = {key: value for key, value in found.figures.items() if isinstance(value, float)}
        assert all(map(math.isfinite, numbers.values())), (typed, numbers)
        assert all(value >= 0 for key, value in numbers.items() if key.endswith(("time_h", "ing_h", "_m2"))), typed
        with contextlib.suppress(InputError):  # The page then leaves its charts out.
            assert found.plots(), typed
    assert answered >= 5
