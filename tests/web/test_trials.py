"""Trials, savings and the water balance in a whole service, through the API."""

import csv
import io
from datetime import UTC, datetime, timedelta

import pytest

from coldkeep.runtime.clock import Clock
from tests.support.measured_rooms import finished_trial
from tests.support.plants import register, tenths, until

FANS = {"chamber": "freezer", "compare": "setting", "point": "plc.fan_mode", "a": 1, "b": 2}


async def ready(store):
    await store.chamber_when(lambda room: room["quality"] == "good" and room["lots"])
    await until(lambda: store.site_state.live.reading("plc.air").good_value)


async def test_an_engineer_starts_a_trial_that_survives_a_restart_and_an_operator_stops_it(store):
    store.add_setting()
    async with store.running(), store.client("operator") as operator, store.client("engineer") as engineer:
        await ready(store)
        assert (await operator.post("/api/v1/trials", json=FANS)).status_code == 403
        refusal = await engineer.post("/api/v1/trials", json=FANS | {"b": 3})
        assert (refusal.status_code, "which is 0 to 2" in refusal.json()["detail"]) == (409, True)
        trial = (await engineer.post("/api/v1/trials", json=FANS)).json()
        value = {"A": 1, "B": 2}[trial["arm"]]
        await until(lambda: store.plc.holding[5] == value)
        assert (await store.get("chambers"))["chambers"][0]["trial"] == trial
    assert store.plc.holding[5] == 0
    async with store.running(), store.client("operator") as operator:
        await until(lambda: store.plc.holding[5] == value)
        assert (await store.get("trials"))["trials"] == [trial]
        assert (await store.http.post("/api/v1/trials/1/stop")).status_code == 403
        assert (await operator.post("/api/v1/trials/1/stop")).json()["state"] == "stopped"
        assert store.plc.holding[5] == 0
        assert [(await operator.post(f"/api/v1/trials/{id}/stop")).status_code for id in (1, 2)] == [409, 404]
        assert ((found := await store.get("trials/1"))["verdict"], found["result"]) == ("not-shown", None)
        trail = (await store.get("trail", kind="trial"))["trail"]
        assert [each["who"] for each in trail] == ["the operator", "the engineer"]


async def test_choosing_a_mode_ends_a_trial_and_the_chosen_mode_stays(store):
    store.make_fruit_room()
    async with store.running(), store.client("operator") as operator, store.client("engineer") as engineer:
        await ready(store)
        for mode in ("auto", "advise"):
            trial = (await engineer.post("/api/v1/trials", json={"chamber": "freezer", "compare": "control"})).json()
            room = await store.chamber_when(lambda room: room["trial"])
            assert (room["mode"], room["mode_in_file"]) == ({"A": "advise", "B": "auto"}[trial["arm"]], "auto")
            room = (await operator.put("/api/v1/chambers/freezer/mode", json={"mode": mode})).json()
            assert (room["mode"], room["trial"]) == (mode, None)
        assert (await store.get("trials/2"))["end_reason"] == "the operator changed the mode to advise."
        assert store.plc.coil[0] == 0


async def test_a_limit_ends_a_trial_with_an_alarm_and_a_moved_point_is_restored_at_its_old_address(store):
    store.add_setting()
    store.chamber["temperature_limits"] = {"high_c": -15, "delay": "0s"}
    async with store.running(), store.client("engineer") as engineer:
        await ready(store)
        await engineer.post("/api/v1/trials", json=FANS)
        await until(lambda: store.plc.holding[5])
        store.plc.holding[6] = 2
        store.plant["devices"]["plc"]["points"]["fan_mode"]["address"] = 6
        store.save()
        assert (await engineer.post("/api/v1/reload")).status_code == 200
        assert (store.plc.holding[5], store.plc.holding[6], (await store.get("trials/1"))["state"]) == (0, 2, "aborted")
        await until(lambda: store.site_state.live.reading("plc.fan_mode").good_value == 2)
        await engineer.post("/api/v1/trials", json=FANS | {"a": 0, "b": 1})
        await until(lambda: store.plc.holding[6] != 2)
        store.probe.holding[0] = tenths(-10)
        reason = "trial 2 ended early. The air was above the trial's limit of -15 °C"
        await store.get_when("alarms", lambda found: any(reason in each["message"] for each in found["alarms"]))
        assert store.plc.holding[6] == 2


async def test_a_finished_trial_gives_the_saving_in_the_api_the_overview_and_the_reports(store):
    store.add_past(recording := finished_trial())
    async with store.running(Clock(start=recording.now)):
        savings = await store.get_when("savings", lambda found: found["total"])
        total, trial = savings["total"], await store.get("trials/1")
        assert (total["methods"], total["is_shown"], total["is_net_of_energy"]) == (["trial"], True, True)
        assert 1.8 < total["saved_kg"] / trial["result"]["daily"]["saved_kg"] < 2.2
        overview = (await store.http.get("/")).text
        assert "Money saved, net of energy" in overview
        assert "Method: randomised trial." in overview
        assert (await store.get("chambers"))["chambers"][0]["lots"][0]["water_balance_days"] > 3.5

        month = f"{datetime.fromtimestamp(recording.now - 12 * 3600, UTC):%Y-%m}"
        report = await store.http.get("/api/v1/reports/savings", params={"month": month, "format": "csv"})
        so_far = [row for row in csv.reader(io.StringIO(report.text)) if row[:1] == ["freezer"]][-1]
        assert (round(float(so_far[1])), so_far[10]) == (round(total["saved_kg"]), "Randomised trial")
        assert "Approved by" in (await store.http.get("/api/v1/reports/savings", params={"month": month})).text
        before = (await store.http.get("/api/v1/reports/savings", params={"month": "2020-01"})).text
        assert ("No saving was measured in this month" in before, "Weight saved" in before) == (True, False)
        reports = {
            form: await store.http.get(f"/api/v1/reports/trial?id=1&format={form}") for form in ("html", "csv", "xlsx")
        }
        assert "=Fog &lt;b&gt;on&lt;/b&gt;" in reports["html"].text
        assert "'=Fog <b>on</b>" in reports["csv"].text
        assert reports["xlsx"].content[:2] == b"PK"
        assert (await store.http.get("/api/v1/reports/trial?id=9")).json() == {"detail": "There is no trial 9."}


async def test_the_saving_and_the_water_balance_reach_influxdb(store, influx):
    store.add_past(recording := finished_trial())
    store.plant["history"] = {"influxdb": influx.settings()}
    store.chamber["drain_meter"] = "probe.drain"
    store.plant["devices"]["probe"]["points"]["drain"] = register(7, unit="L")
    async with store.running(Clock(start=recording.now)):
        total = (await store.get_when("savings", lambda found: found["total"]))["total"]
        await until(lambda: influx.rows("SELECT * FROM savings") and influx.rows("SELECT * FROM water_balance"))
    saving, water = (influx.rows(f"SELECT * FROM {name}")[-1] for name in ("savings", "water_balance"))
    assert (saving["chamber"], saving["currency"], saving["method"], saving["shown"]) == ("freezer", "EUR", 1, 1)
    assert [saving[f"saved_{end}kg"] for end in ("", "low_", "high_")] == pytest.approx(
        [total["saved_kg"], *total["saved_interval_kg"]], rel=0.01
    )
    assert 0 < water["water_loss_low_kg_day"] < water["water_loss_kg_day"] < water["water_loss_high_kg_day"]


async def test_without_evidence_no_figure_is_shown(store):
    async with store.running():
        savings = await store.get_when("savings", lambda found: "trial" in found["chambers"][0]["how_to_measure"])
        assert (savings["total"], savings["chambers"][0]["saving"]) == (None, None)
        overview = (await store.http.get("/")).text
        assert ("No saving has been measured yet" in overview, "saved so far" in overview) == (True, False)
        balance = await store.get("chambers/freezer/water-balance")
        assert (balance["evidence"], '"drain_meter"' in balance["messages"][0]) == ("none", True)


async def test_a_drain_meter_in_cubic_metres_is_counted_in_kilograms(store):
    store.probe.holding[7] = 65_530
    store.plant["devices"]["probe"]["points"]["drain"] = register(7, type="uint16", scale=0.001, unit="m3")
    store.chamber["drain_meter"] = "probe.drain"
    async with store.running():
        for count in (65_530, 0, 65_533, 6):
            store.probe.holding[7] = count
            await until(lambda: store.site_state.room_log.counter("freezer", "drain").reading)
            await until(
                lambda count=count: round(1000 * store.site_state.live.reading("probe.drain").good_value) == count
            )
        await store.get_when(
            "chambers/freezer/water-balance", lambda found: round(sum(it["drain_kg"] for it in found["periods"])) == 12
        )


async def test_an_empty_bucket_raises_the_drain_alarm_until_it_is_cancelled(store):
    store.add_past(recording := finished_trial())
    store.chamber["alarms"] = {"drain": {"delay": "0s", "off_delay": "0s"}}
    now = datetime.fromtimestamp(recording.now, UTC)
    reading = {"litres": 0, "since": (now - timedelta(2)).isoformat(), "at": (now - timedelta(0.5)).isoformat()}

    def drain_alarms(found):
        return [each for each in found["alarms"] if each["kind"] == "drain" and not each["cleared"]]

    async with store.running(Clock(start=recording.now)), store.client("operator") as operator:
        with store.site_state.folder.state.write_transaction() as connection:
            connection.execute("DELETE FROM metered_water")
        path = "/api/v1/chambers/freezer/buckets"
        assert (await store.http.post(path, json=reading)).status_code == 403
        assert (await operator.post(path, json={"litres": 3})).status_code == 409
        assert (await operator.post(path, json=reading | {"litres": -1})).status_code == 422
        assert (await operator.post(path, json=reading)).json()["who"] == "the operator"
        (alarm,) = drain_alarms(await store.get_when("alarms", drain_alarms))
        assert "the drain seems blocked. It gave 0.0 kg of water in 36 h" in alarm["message"]
        assert (await operator.delete(f"{path}/1")).json()["cancelled_by"] == "the operator"
        await store.get_when("alarms", lambda found: not drain_alarms(found))
        assert len((await store.get("trail", kind="bucket"))["trail"]) == 2
