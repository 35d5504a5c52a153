from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from coldkeep.history.series import Sample
from coldkeep.physics import fog
from coldkeep.physics.moist_air import Air
from coldkeep.plant.scan import BAD, GOOD
from coldkeep.plant.schema.chambers import Chamber
from coldkeep.web import trends
from coldkeep.web.console import psychrometric
from coldkeep.web.console.display import DisplayFormatter
from tests.support.plants import register

BERLIN = ZoneInfo("Europe/Berlin")
AWKWARD = '<script>alert("Ж")</script> /,\\'
ROOM = Air.from_humidity(-18.0, 95.0)


@pytest.mark.parametrize(
    ("celsius", "fahrenheit"),
    [
        ("It is at -18.0 °C. Its limit is −15 °C.", "It is at −0.4 °F. Its limit is 5.0 °F."),
        ("They hold from -40 to 0 °C", "They hold from −40.0 to 32.0 °F"),
        ("Set probe 2 to 10 °C for freezer-1, at 95 %", "Set probe 2 to 50.0 °F for freezer-1, at 95 %"),
    ],
)
def test_sentences_follow_the_scale(celsius, fahrenheit):
    assert DisplayFormatter(BERLIN, is_fahrenheit=True).sentence(celsius).split() == fahrenheit.split()
    assert DisplayFormatter(BERLIN).sentence(celsius).split() == celsius.split()


def test_a_trend_leaves_gaps_as_gaps():
    times = [*range(0, 200, 10), *range(500, 600, 10)]
    samples = [Sample(1000 * time, 0, *((None, BAD) if time == 100 else (5.0, GOOD)), None) for time in times]
    assert [(each[0][0], each[-1][0]) for each in trends.split_into_polylines(samples, 30)] == [
        (0, 90),
        (110, 190),
        (500, 590),
    ]


def test_a_trend_has_its_defrosts_limits_and_the_sites_clock_on_the_day_that_it_changes():
    end = datetime(2026, 3, 29, 13, tzinfo=BERLIN).timestamp()
    strokes = {"temperature_c": [[(end - 60, -20.0)]], "humidity_pct": [], "target_humidity_pct": []}
    strokes["defrost"] = [[(end - 43200, 1), (end - 40000, 1), (end - 21600, 0), (end, 0)]]
    past = trends.TrendData(end, trends.SPANS["24h"], trends.AIR_PLOTS, strokes)
    warmth, wetness = trends.charts(past, {"Temperature": [-15.0]}, DisplayFormatter(BERLIN, is_fahrenheit=True))
    assert [tick.label for tick in warmth.x.ticks] == ["18:00", "00:00", "06:00", "12:00"]
    assert [tick.label for tick in warmth.y.ticks] == ["−4", "−2", "0", "2", "4"]
    limit_y = warmth.y.at(5.0)
    assert (warmth.lines[0].path, warmth.shaded) == (f"M0 {limit_y}L100 {limit_y}h0", [(50.0, 25.0)])
    assert (wetness.lines, wetness.note) == ([], "No good readings")


def test_the_fog_limit_parts_outlets_that_are_absorbed_from_those_that_fall_out():
    outlet_c, nucleation = np.array([5.0, 20.0, 35.0]), fog.Nucleation()
    limit = psychrometric.max_safe_humidity_ratio_kg_kg(outlet_c, ROOM, nucleation, 10.0, 0.03)
    under, over = (fog.mix(fog.Medium.moist_air(outlet_c, share * limit), ROOM, nucleation) for share in (0.98, 1.02))
    assert under.diameter_um.max() <= 10.0 < over.diameter_um.min()


def test_steam_has_a_mixing_line_but_no_outlet_on_the_chart():
    chart = psychrometric.chart(Chamber.model_construct(), ROOM, fog.Medium.steam(100.0), DisplayFormatter(BERLIN))
    assert [each.label for each in (*chart.lines, *chart.dots)] == ["Saturation", "Mixing line", "Room"]


async def test_every_page_keeps_names_as_text_and_allows_no_inline_code(store):
    store.chamber["lots"] = {AWKWARD: {"product": "beef-frozen", "mass_kg": 1000}}
    store.plant["chambers"] = {AWKWARD: store.chamber}
    store.plant["devices"][AWKWARD] = store.probe_line.device({AWKWARD: register(1)})
    store.plant["limits"] = {AWKWARD: {"point": "probe.air", "low": -10, "delay": 0, "chamber": AWKWARD}}
    pages = "/ /alarms /alarms/past /chamber /lots /lot /reports /devices /trail /account /parts/lot /parts/bar"
    async with store.running(), store.client("engineer") as engineer:
        await store.get_when("alarms", lambda found: found["alarms"])
        for path in pages.split():
            reply = (await engineer.get(path, params={"name": AWKWARD})).raise_for_status()
            assert ("<script>alert" in reply.text, "&lt;script&gt;alert" in reply.text) == (False, True), path
            assert "script-src 'self';" in reply.headers["Content-Security-Policy"]
        assert (await engineer.get("/chamber", params={"name": "gone"})).status_code == 404


async def test_a_bad_value_never_looks_good(store):
    store.probe.holding[0] = 0x8000
    async with store.running():
        await store.chamber_when(lambda it: it["quality"] == "bad")
        assert "no good reading" in (await store.http.get("/")).text
        assert "▲ Bad" in (await store.http.get("/devices")).text
        assert "There is no good reading of the air" in (await store.http.get("/parts/chamber?name=freezer")).text


async def test_many_lots_come_in_pages_and_can_be_searched(store):
    store.chamber["lots"] = {f"B-{number}": {"product": "beef-frozen", "mass_kg": 1000} for number in range(60)}
    async with store.running():
        await store.chamber_when(lambda it: len(it["lots"]) == 60)
        queries = ("", "page=2", "page=9", "find=b-5", "chamber=other")
        counts = [(await store.http.get(f"/lots?{query}")).text.count('<tr id="lot-') for query in queries]
        assert counts == [50, 10, 10, 11, 0]
