import pytest

from tests.support.plants import tenths, until

ALARMS, MODE = "/api/v1/alarms", "/api/v1/chambers/freezer/mode"
WHY = {"reason": "new coil"}


async def test_an_operator_shelves_and_only_an_engineer_takes_out_of_service(store):
    store.plant["limits"] = {"warm": {"point": "probe.air", "high": -20, "delay": 0, "off_delay": 0}}
    async with store.running(), store.client("operator") as operator, store.client("engineer") as engineer:
        await store.get_when("alarms", lambda found: found["alarms"])
        shelved = (await operator.post(f"{ALARMS}/1/shelve", json=WHY | {"minutes": 60})).json()
        assert (shelved["state"], shelved["set_aside_by"], shelved["reason"]) == ("shelved", "the operator", "new coil")
        assert "\ncoldkeep_alarms 0.0" in (await store.http.get("/metrics")).text
        assert (await operator.post(f"{ALARMS}/1/out-of-service", json=WHY)).status_code == 403
        await engineer.post(f"{ALARMS}/1/out-of-service", json=WHY)
        assert (await operator.post(f"{ALARMS}/1/restore")).status_code == 403
    async with store.running(), store.client("engineer") as engineer:
        assert (await engineer.post(f"{ALARMS}/1/restore")).json()["state"] == "unacknowledged"
        ahead = await engineer.post(f"{ALARMS}/out-of-service", json=WHY | {"source": "freezer", "kind": "door"})
        assert (await engineer.post(f"{ALARMS}/{ahead.json()['id']}/restore")).json()["state"] == "ended"
        assert [alarm["kind"] for alarm in (await store.get("alarms/ended"))["alarms"]] == ["door"]
        details = [event["detail"] for event in (await store.get("events"))["events"]]
        assert 'the operator shelved the limit alarm of warm (alarm 1) for 1 h. Reason: "new coil".' in details


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("9/shelve", WHY | {"minutes": 5}, 404, "No open alarm has that id"),
        ("9/shelve", {"reason": " ", "minutes": 5}, 422, "reason"),
        ("9/shelve", WHY | {"minutes": 10081}, 422, "10080"),
        ("out-of-service", WHY | {"source": "frezer", "kind": "door"}, 404, "Did you mean"),
    ],
)
async def test_a_request_that_makes_no_sense_is_refused_with_its_cause(store, path, body, status, cause):
    async with store.running(), store.client("engineer") as engineer:
        reply = await engineer.post(f"{ALARMS}/{path}", json=body)
        assert (reply.status_code, cause in reply.text) == (status, True), reply.text


async def test_a_chosen_mode_survives_a_restart_and_a_reload_but_not_an_edit_of_the_files_mode(store):
    store.plc.holding[1] = tenths(5)
    async with store.running(), store.client("operator") as operator, store.client("engineer") as engineer:
        assert (await operator.put(MODE, json={"mode": "auto"})).status_code == 403
        chamber = (await engineer.put(MODE, json={"mode": "auto"})).json()
        assert [chamber[key] for key in ("mode", "mode_in_file", "mode_chosen_by")] == [
            "auto",
            "advise",
            "the engineer",
        ]
        await until(lambda: store.plc.holding[1] != tenths(5))
        assert (await operator.put(MODE, json={"mode": "off"})).json()["setpoints"] is None
    async with store.running(), store.client("engineer") as engineer:
        for in_file, mode in (("advise", "off"), ("auto", "auto"), ("advise", "advise")):
            store.chamber["mode"] = in_file
            store.save()
            await engineer.post("/api/v1/reload")
            assert (await store.get("chambers"))["chambers"][0]["mode"] == mode


async def test_auto_is_refused_where_the_plant_file_could_not_say_it(store):
    del store.plant["devices"]["plc"]["points"]["water"]["write"]
    async with store.running(), store.client("engineer") as engineer:
        reply = await engineer.put(MODE, json={"mode": "auto"})
        assert (reply.status_code, 'auto cannot write "plc.water"' in reply.json()["detail"]) == (409, True)
