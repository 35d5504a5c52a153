import pytest

from tests.support.plants import until

OVERRIDE, WEIGHINGS = "/api/v1/chambers/freezer/override", "/api/v1/chambers/freezer/weighings"


@pytest.fixture
def auto(store):
    store.chamber |= {"mode": "auto", "sample": {"product": "ice", "area_m2": 0.25}}
    store.chamber["humidifier"]["enable"] = "plc.on"
    return store


async def test_an_override_is_written_under_the_operators_name_survives_a_restart_and_can_be_ended(auto):
    async with auto.running(), auto.client("operator") as operator:
        assert (await auto.http.put(OVERRIDE, json={"minutes": 5})).status_code == 403
        assert (await operator.put(OVERRIDE, json={"minutes": 5})).json()["override"]["who"] == "the operator"
        await until(lambda: auto.plc.coil[0] == 0)
        assert (await auto.get("writes"))["writes"][0]["who"] == "the operator"
    async with auto.running(), auto.client("operator") as operator:
        chamber = await auto.chamber_when(lambda it: it["setpoints"])
        assert (0 < chamber["override"]["minutes_left"] < 5, auto.plc.coil[0]) == (True, 0)
        assert "The override ends in" in (await auto.http.get("/")).text
        assert (await operator.delete(OVERRIDE)).json()["override"] is None
        await until(lambda: auto.plc.coil[0] == 1)
        assert (await auto.get("events"))["events"][0]["detail"] == "freezer: the operator ended the override."


async def test_an_override_ends_by_itself(auto):
    async with auto.running(), auto.client("operator") as operator:
        await operator.put(OVERRIDE, json={"minutes": 0.05})
        await until(lambda: auto.plc.coil[0] == 0)
        await until(lambda: auto.plc.coil[0] == 1)


async def test_a_request_that_makes_no_sense_is_refused_with_its_cause(auto):
    auto.plant["chambers"]["a/b"] = {"temperature": "probe.air", "humidity": "probe.humidity"}
    refusals = [
        ("PUT", OVERRIDE, "{}", 422, "minutes"),
        ("PUT", OVERRIDE, '{"minutes": 1441}', 422, "1440"),
        ("PUT", OVERRIDE, '{"minutes": NaN}', 422, "finite"),
        ("PUT", OVERRIDE, '{"minutes": 5, "watr_kg_h": 1}', 422, "watr_kg_h"),
        ("PUT", OVERRIDE, '{"minutes": 5, "water_kg_h": 1, "reheat_kw": 1}', 422, "never run together"),
        ("PUT", OVERRIDE, '{"minutes": 5, "reheat_kw": 1}', 409, "no reheater"),
        ("PUT", "/api/v1/chambers/a/b/override", '{"minutes": 5}', 409, "in advise"),
        ("PUT", "/api/v1/chambers/freezr/override", '{"minutes": 5}', 404, "freezer"),
        ("POST", WEIGHINGS, '{"mass_g": -1}', 422, "greater than 0"),
        ("POST", WEIGHINGS, "mass_g=5", 422, "JSON"),
        ("POST", "/api/v1/chambers/a/b/weighings", '{"mass_g": 5}', 409, "sample"),
    ]
    async with auto.running(), auto.client("operator") as operator:
        for method, path, body, status, words in refusals:
            reply = await operator.request(method, path, content=body, headers={"Content-Type": "application/json"})
            assert (reply.status_code, words in reply.text) == (status, True), (body, reply.text)
        assert (await auto.get("events"))["events"][0]["kind"] == "start"


async def test_a_weighing_is_kept_and_recorded(auto):
    async with auto.running(), auto.client("operator") as operator:
        assert (await auto.http.post(WEIGHINGS, json={"mass_g": 5000})).status_code == 403
        assert "first weighing" in (await operator.post(WEIGHINGS, json={"mass_g": 5000})).json()["result"]
        assert (await operator.post(WEIGHINGS, json={"mass_g": 4999})).status_code == 409
        assert "the operator weighed 5000 g" in (await auto.get("events"))["events"][0]["detail"]
    async with auto.running():
        known = (await auto.chamber_when(lambda it: True))["calibration"]
    assert (known["mass_g"], known["bias_pct"]) == (5000, {"probe.humidity": 0})
