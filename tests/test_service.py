"""The whole service in this process, over real sockets."""

import asyncio
import socket
import time

import pytest

from coldkeep.runtime.errors import InputError
from coldkeep.web.server import MAX_CONNECTIONS
from tests.support.plants import register, tenths, until


def kinds(chamber):
    return [problem["kind"] for problem in chamber["problems"]]


async def some_cycles(store):
    before = len(store.plc_line.asked)
    await until(lambda: len(store.plc_line.asked) >= before + 20)


@pytest.mark.parametrize(("mode", "advises"), [("advise", True), ("off", False)])
async def test_only_auto_writes(store, mode, advises):
    store.chamber["mode"] = mode
    async with store.running():
        await store.chamber_when(
            lambda it: it["loss_kg"] > 0 and it["fog"]["verdict"] and bool(it["setpoints"]) == advises
        )
        await some_cycles(store)
        first = await store.chamber_when(lambda it: bool(it["setpoints"]) == advises)
        await some_cycles(store)
        chamber = await store.chamber_when(lambda it: bool(it["setpoints"]) == advises)
    assert store.plc_line.writes == []
    assert chamber["humidity_pct"] == pytest.approx(70 / 0.839, abs=0.1)
    assert chamber["setpoints"] == first["setpoints"]
    if advises:
        assert chamber["setpoints"]["state"] == "advised"
        assert chamber["setpoints"]["water_c"] > 20


async def test_auto_warms_the_air_before_the_water_and_switches_on_last(store):
    store.chamber["mode"], store.chamber["humidifier"]["enable"], store.plc.coil[0] = "auto", "plc.on", 0
    async with store.running():
        chamber = await store.chamber_when(lambda it: it["setpoints"])
        assert chamber["setpoints"]["state"] == "confirmed"
        assert store.plc.holding[0] == tenths(chamber["setpoints"]["air_c"])
        assert [(each.function, each.address) for each in store.plc_line.writes[:3]] == [(6, 0), (6, 1), (5, 0)]
        writes = (await store.get("writes"))["writes"]
        assert (writes[-1]["point"], writes[-1]["outcome"], writes[-1]["unit"]) == ("plc.air", "confirmed", "degC")

        await store.chamber_when(lambda it: it["fog"]["basis"] == "setpoints")
        store.probe.holding[1] = tenths(95)
        await store.chamber_when(lambda it: it["fog"]["basis"] == "switched-off")
        assert store.plc.coil[0] == 0


@pytest.mark.parametrize("key", ["defrost", "door"])
async def test_a_defrost_or_an_open_door_switches_the_humidifier_off(store, key):
    store.plant["devices"]["probe"]["points"]["state"], store.probe.holding[2] = register(2, invalid=0x8000), 0
    store.chamber |= {"mode": "auto", key: "probe.state"}
    store.chamber["humidifier"]["enable"] = "plc.on"
    async with store.running():
        await store.chamber_when(lambda it: it["setpoints"])
        assert store.plc.coil[0] == 1
        store.probe.holding[2] = 1
        await store.chamber_when(lambda it: key in it["supervisor"])
        assert store.plc.coil[0] == 0
        store.probe.holding[2] = 0x8000
        assert (await store.chamber_when(lambda it: "probe.state" in it["supervisor"]))["setpoints"] is None


async def test_a_humidifier_that_makes_snow_is_flagged_and_in_auto_its_water_is_cooled_first(store):
    store.plc.holding |= {0: tenths(45), 1: tenths(50)}
    async with store.running():
        assert kinds(await store.chamber_when(lambda it: it["fog"]["verdict"] == "fallout")) == ["fallout"]
        store.chamber["mode"] = "auto"
        store.save()
        await store.service.reload("a test")
        chamber = await store.chamber_when(lambda it: it["fog"]["verdict"] == "absorbed")
    assert chamber["fog"]["diameter_um"] < 17
    assert store.plc_line.writes[0].address == 1


@pytest.mark.parametrize("fault", ["sentinel", "silent", "absurd"])
async def test_the_supervisor_never_acts_on_a_bad_input(store, fault):
    store.chamber |= {"mode": "auto", "humidifier": store.chamber["humidifier"] | {"reset_time": "20s"}}
    async with store.running():
        await store.chamber_when(lambda it: it["setpoints"] and it["loss_kg"])
        store.probe.dead = fault == "silent"
        store.probe.holding[0] = {"sentinel": 0x8000, "absurd": tenths(150), "silent": tenths(-18)}[fault]
        chamber = await store.chamber_when(lambda it: it["quality"] == "bad")
        assert [chamber[key] for key in ("temperature_c", "humidity_pct", "loss_rate_kg_h", "setpoints")] == [None] * 4
        assert (chamber["fog"]["verdict"], kinds(chamber)) == (None, ["no-state"])
        assert "probe.air" in chamber["supervisor"]

        await some_cycles(store)
        store.plc.holding[1], writes = tenths(6), len(store.plc_line.writes)
        for _ in range(3):
            await some_cycles(store)
        assert len(store.plc_line.writes) == writes
        assert store.site_state.live.reading("plc.water").good_value == 6
        assert (await store.http.get("/healthz")).status_code == 200

        store.probe.dead, store.probe.holding[0] = False, tenths(-18)
        chamber = await store.chamber_when(lambda it: it["setpoints"] and it["lots"][0]["bridged_kg"] > 0)
        assert store.plc.holding[1] > tenths(16)


async def test_glitches_of_a_probe_do_not_raise_the_setpoints(store):
    store.chamber["mode"], store.probe.holding[1] = "auto", tenths(76)
    async with store.running():
        first = await store.chamber_when(lambda it: it["setpoints"])
        for _ in range(3):
            store.probe.holding[0] = 0x8000
            await some_cycles(store)
            store.probe.holding[0] = tenths(-18)
            last = await store.chamber_when(lambda it: it["setpoints"])
    assert last["setpoints"]["water_kg_h"] == pytest.approx(first["setpoints"]["water_kg_h"], abs=0.05)


async def test_a_dead_plc_stops_control_but_not_the_ledger(store):
    store.chamber["mode"], store.plc.dead = "auto", True
    async with store.running():
        chamber = await store.chamber_when(lambda it: it["loss_kg"] > 0 and "no answer" in it["supervisor"])
        assert (kinds(chamber), chamber["setpoints"], chamber["fog"]["verdict"]) == (["humidifier-input"], None, None)
        assert [problem["kind"] for problem in (await store.get("site"))["problems"]] == ["device"]
    assert store.plc_line.writes == []


async def test_water_is_not_warmed_when_the_air_setpoint_did_not_take(store):
    store.chamber["mode"], store.plc.ignores_writes = "auto", True
    async with store.running():
        chamber = await store.chamber_when(lambda it: it["setpoints"])
    assert (chamber["setpoints"]["state"], kinds(chamber)) == ("not-confirmed", ["write"])
    assert {each.address for each in store.plc_line.writes} == {0}


async def test_a_chamber_with_no_humidifier_has_no_fog_and_one_with_no_wiring_gets_advice(store):
    bare = {key: value for key, value in store.chamber["humidifier"].items() if "setpoint" not in key}
    store.plant["chambers"]["dry"] = {"temperature": "probe.air", "humidity": "probe.humidity"}
    store.plant["chambers"]["dry"]["lots"] = {"apples": {"product": "apple", "mass_kg": 10}}
    store.chamber["humidifier"] = bare
    async with store.running():
        assert (await store.chamber_when(lambda it: it["setpoints"]))["fog"]["basis"] == "advice"
        dry = (await store.get("chambers"))["chambers"][1]
    assert (dry["fog"], dry["setpoints"], kinds(dry)) == (None, None, ["product-range"])


async def test_loss_and_history_survive_a_restart(store):
    async with store.running():
        before = await store.chamber_when(lambda it: it["loss_kg"] > 0)
    store.probe.dead = True
    async with store.running():
        after = await store.chamber_when(lambda it: True)
        assert after["loss_kg"] >= before["loss_kg"]
        assert after["lots"][0]["since"] == before["lots"][0]["since"]
        assert (await store.get("points/probe.air/history"))["samples"][0]["value"] == -18
        assert [event["kind"] for event in (await store.get("events"))["events"]] == ["start", "stop", "start"]


async def test_a_reload_leaves_unchanged_devices_and_chambers_running(store):
    async with store.running():
        await store.chamber_when(lambda it: it["setpoints"])
        collector, supervisor = (
            store.service._field.collector_of("probe.air")[0],
            store.site_state.supervisors["freezer"],
        )
        store.plant["devices"]["plc"]["points"]["added"] = register(1)
        store.plant["devices"]["neighbour"] = store.probe_line.device({"raw": register(1)})
        store.plant["chambers"]["second"] = {"temperature": "probe.air", "humidity": "probe.humidity"}
        store.save()
        async with store.client("engineer") as engineer:
            assert (await engineer.post("/api/v1/reload")).json() == {"warnings": []}
        await until(lambda: store.site_state.live.reading("plc.added").good_value == 150)
        await until(lambda: store.site_state.live.reading("neighbour.raw").good_value == 700)
        assert [chamber["name"] for chamber in (await store.get("chambers"))["chambers"]] == ["freezer", "second"]

        del store.plant["devices"]["neighbour"], store.plant["chambers"]["second"]
        store.save()
        await store.service.reload("a test")
        await some_cycles(store)
        assert len((await store.get("chambers"))["chambers"]) == 1
        assert store.service._field.collector_of("probe.air")[0] is collector
        assert store.site_state.supervisors["freezer"] is supervisor
        samples = (await store.get_when("points/probe.air/history", lambda found: found["samples"]))["samples"]
    assert {sample["quality"] for sample in samples} == {"good"}
    assert store.probe_line.connections == 1


async def test_a_reload_to_advise_stops_the_writes(store):
    store.chamber["mode"] = "auto"
    async with store.running():
        await store.chamber_when(lambda it: it["setpoints"])
        store.chamber["mode"] = "advise"
        store.save()
        await store.service.reload("a test")
        await asyncio.sleep(0.05)
        store.plc.holding[1], writes = tenths(6), len(store.plc_line.writes)
        await some_cycles(store)
        assert len(store.plc_line.writes) == writes


async def test_a_bad_file_changes_nothing(store):
    async with store.running(), store.client("engineer") as engineer:
        plant = store.site_state.plant
        store.chamber["mode"] = "atuo"
        store.save()
        reply = await engineer.post("/api/v1/reload")
        assert reply.status_code == 422
        assert 'Did you mean "auto"?' in reply.json()["detail"]

        with socket.create_server(("127.0.0.1", 0)) as taken:
            store.chamber["mode"] = "auto"
            store.plant["northbound"] = {"modbus": {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}}
            store.save()
            with pytest.raises(InputError, match="already in use"):
                await store.service.reload("a test")
        assert store.site_state.plant is plant
        assert (await store.chamber_when(lambda it: it["setpoints"]))["mode"] == "advise"
        assert (await store.get("events"))["events"][0]["kind"] == "reload-refused"


async def test_a_data_folder_that_refuses_writes_is_a_problem_and_control_goes_on(store):
    store.chamber["mode"] = "auto"
    async with store.running():
        with store.site_state.folder.state.transaction() as connection:
            connection.execute("PRAGMA query_only = ON")
        await store.chamber_when(lambda it: it["setpoints"])
        store.plc.holding[1] = tenths(6)
        await until(lambda: store.plc.holding[1] > tenths(16))
        site = await store.get_when("site", lambda found: found["problems"])
        assert "readonly" in site["problems"][0]["message"]


async def test_a_jump_of_the_clock_is_recorded(store, monkeypatch):
    async with store.running():
        await some_cycles(store)
        true_time = time.time
        monkeypatch.setattr("time.time", lambda: true_time() - 600)
        events = await store.get_when("events", lambda found: found["events"][0]["kind"] == "clock-jump")
        assert "-600 s" in events["events"][0]["detail"]
        await some_cycles(store)
        assert store.site_state.live.reading("plc.water").good_value == 15


async def test_a_flood_of_connections_is_refused_while_it_lasts_and_scans_go_on(store):
    async with store.running():
        address = ("127.0.0.1", int(store.url.rpartition(":")[2]))
        flood = [await asyncio.open_connection(*address) for _ in range(MAX_CONNECTIONS)]
        await some_cycles(store)
        assert (await store.http.get("/healthz")).status_code == 503
        for _, writer in flood:
            writer.close()
        await some_cycles(store)
        assert (await store.http.get("/healthz")).status_code == 200


@pytest.mark.parametrize("change", ["the device is dropped", "the switch moves"])
async def test_a_reload_releases_a_point_at_its_old_place_first(store, change):
    store.make_fruit_room()
    store.plc.coil[1] = 0
    async with store.running():
        room = await store.chamber_when(lambda it: it["fog"]["verdict"] == "absorbed")
        assert (store.plc.coil[0], room["setpoints"]["demand_pct"], room["fog"]["diameter_um"]) == (1, 100, 10)
        if change == "the switch moves":
            store.plant["devices"]["plc"]["points"]["on"]["address"] = 1
        else:
            del store.plant["devices"]["plc"], store.chamber["humidifier"], store.chamber["mode"]
        store.save()
        await store.service.reload("a test")
        assert store.plc.coil[0] == 0
        await until(lambda: store.plc.coil[1] == (change == "the switch moves"))
    assert store.plc.coil == {0: 0, 1: 0}
