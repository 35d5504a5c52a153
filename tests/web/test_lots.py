from urllib.parse import quote

import pytest

from tests.support.plants import tenths

ENTRIES = "/api/v1/entries"
NAME = "7/b <i>Я"
IN = {"kind": "in", "lot": NAME, "chamber": "freezer", "product": "pork-frozen", "mass_kg": 1000, "at": "2026-01-01"}


async def test_an_operator_books_weighs_corrects_and_cancels_and_a_restart_keeps_it(store):
    async with store.running(), store.client("operator") as operator:
        assert (await store.http.post(ENTRIES, json=IN)).status_code == 403
        made = await operator.post(ENTRIES, json=IN | {"price_per_kg": 3})
        assert (made.status_code, made.json()["entry"]["who"]) == (201, "the operator")
        weighing = {"kind": "weigh", "lot": NAME, "weighed_kg": 99.7, "at": "2026-03-01"}
        assert (
            "This weighing (entry 3) is not used yet" in (await operator.post(ENTRIES, json=weighing)).json()["query"]
        )
        assert "This weighing (entry 3) is not used yet" in (await store.http.get("/")).text
        fixed = (await operator.patch(f"{ENTRIES}/3", json={"changes": {"weighed_kg": 997}, "reason": "typo"})).json()
        assert (fixed["query"], fixed["lots"][0]["weighings"]) == (None, 1)
        await operator.post(ENTRIES, json={"kind": "out", "lot": NAME})
        assert [lot["name"] for lot in (await store.get("lots"))["lots"]] == ["beef"]
        assert len((await store.get("lots", all=True))["lots"]) == 2
        await operator.delete(f"{ENTRIES}/5", params={"reason": "wrong lot"})
    async with store.running():
        lot = await store.get(f"lots/{quote(NAME)}")
        assert [entry["replaced_by"] for entry in lot["entries"]] == [None, 4, None, 6, None]
        assert lot["in_store_kg"] + lot["loss_kg"] == pytest.approx(1000)
        assert lot["loss_money"] == pytest.approx(3 * lot["loss_kg"])
        assert [each["name"] for each in (await store.get("chambers"))["chambers"][0]["lots"]] == [NAME, "beef"]
        assert [entry["id"] for entry in (await store.get("entries", after=2, limit=2))["entries"]] == [3, 4]


async def test_a_request_that_makes_no_sense_is_refused_with_its_cause(store):
    refusals = [
        ("POST", ENTRIES, IN | {"mass_kg": "1000"}, 422, "mass_kg"),
        ("POST", ENTRIES, IN | {"at": 2026}, 422, "not as a number"),
        ("POST", ENTRIES, IN | {"kind": "sell"}, 422, "weigh"),
        ("POST", ENTRIES, IN | {"chamber": "frezer"}, 409, "freezer"),
        ("POST", ENTRIES, IN | {"lot": "beef"}, 409, "already in store"),
        ("PATCH", f"{ENTRIES}/1", {"changes": {"mass": 1}, "reason": "x"}, 409, "mass: is not a field"),
        ("PATCH", f"{ENTRIES}/1", {"changes": {"mass_kg": 1}}, 422, "reason"),
        ("DELETE", f"{ENTRIES}/9?reason=x", None, 404, "no entry 9"),
        ("GET", "/api/v1/lots/pork", None, 404, "No lot"),
        ("POST", "/api/v1/stock-list", None, 422, "no row of headings"),
    ]
    async with store.running(), store.client("operator") as operator:
        for method, path, body, status, cause in refusals:
            reply = await operator.request(method, path, json=body)
            assert (reply.status_code, cause in reply.text) == (status, True), reply.text
        assert len((await store.get("entries"))["entries"]) == 1


async def test_a_stock_list_is_the_body_of_a_request(store):
    rows = "lot;chamber;product;kg;date\nx;freezer;lamb-frozen;5;01/02/2026\n"
    async with store.running(), store.client("operator") as operator:
        assert "date_order=dmy" in (await operator.post("/api/v1/stock-list", content=rows)).text
        replies = [await operator.post("/api/v1/stock-list?date_order=dmy", content=rows) for _ in range(2)]
        assert [reply.json()["booked"] for reply in replies] == [1, 0]
        assert (await store.get("lots/x"))["since"] == "2026-02-01T00:00:00Z"
        assert "lamb-frozen" in (await store.get("products"))["products"]


async def test_air_beyond_its_limit_raises_an_alarm_whose_acknowledgement_is_timed(store):
    store.chamber["temperature_limits"] = {"high_c": -15, "delay": "1s"}
    store.probe.holding[0] = tenths(-12)
    async with store.running(), store.client("operator") as operator:
        (alarm,) = (await store.get_when("alarms", lambda found: found["alarms"]))["alarms"]
        assert (alarm["kind"], alarm["acknowledged"]) == ("temperature", None)
        assert alarm["message"] == "The air in freezer is at -12.0 °C. The upper limit is -15.0 °C."
        assert (await operator.post(f"/api/v1/alarms/{alarm['id']}/acknowledge")).json()["acknowledged"] is not None
