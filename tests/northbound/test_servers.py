"""Our servers, read by mbpoll and by node-opcua."""

import asyncio
import json
import math
import re
import subprocess

import pytest
from asyncua import Client, ua

from coldkeep.runtime.errors import InputError
from tests.support import tools
from tests.support.commands import coldkeep
from tests.support.peers import free_port, node_client
from tests.support.plants import until

PASSWORD = "0123 secret"


async def mbpoll(port, address, kind="4", count=1, write=()):
    """Values by address, or the error that mbpoll gave."""
    arguments = ["-m", "tcp", "-p", port, "-a", 7, "-0", "-1", "-B", "-o", 5, "-t", kind, "-r", address]
    command = [tools.mbpoll(), *map(str, [*arguments, *([] if write else ["-c", count]), "127.0.0.1", *write])]
    done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True, env=tools.environment())
    return (
        done.stderr
        if done.returncode
        else {int(at): float(n) for at, n in re.findall(r"\[(\d+)\]:\s+(\S+)", done.stdout)}
    )


async def test_both_are_off_by_default(store):
    async with store.running():
        assert store.service._northbound._running == {}
    assert "enables no server" in coldkeep("map", store.plant_file, status=2).stderr


async def test_mbpoll_reads_what_the_map_promises_and_can_write_nothing(store):
    port, slots = free_port(), {"freezer": 3}
    store.plant["northbound"] = {"modbus": {"listen": f"127.0.0.1:{port}", "slots": slots}}
    store.save()
    signals = json.loads(coldkeep("map", store.plant_file, "--json").stdout)["signals"]
    at = {signal["name"]: signal["address"] for signal in signals if signal["chamber"] == "freezer"}
    assert re.search(r"freezer +humidity_pct +312 +float32", coldkeep("map", store.plant_file).stdout)

    async with store.running():
        chamber = await store.chamber_when(lambda it: it["setpoints"] and it["fog"]["verdict"] and it["loss_kg"])
        floats, words = await mbpoll(port, 310, "4:float", 8), await mbpoll(port, 300, "3", 8)
        assert floats[at["temperature_c"]] == -18
        assert floats[at["humidity_pct"]] == pytest.approx(chamber["humidity_pct"], abs=1e-3)
        assert floats[at["water_setpoint_c"]] == chamber["setpoints"]["water_c"]
        assert floats[at["loss_kg"]] > 0
        assert [words[at[name]] for name in ("quality", "mode", "alarm_bits", "setpoint_state")] == [0, 1, 0, 0]
        assert words[at["fog_verdict"]] == ["no-fog", "absorbed"].index(chamber["fog"]["verdict"])

        await until(lambda: store.site_state.heartbeat > words[at["heartbeat"]])
        assert (await mbpoll(port, 0))[0] > words[at["heartbeat"]]
        assert "Illegal data address" in await mbpoll(port, 100)
        for kind, values in (("4", [1]), ("4", [1, 2]), ("0", [1])):
            assert "Illegal function" in await mbpoll(port, 310, kind, write=values)

        store.plant["chambers"] = {
            "added first": {"temperature": "plc.air", "humidity": "probe.humidity"}
        } | store.plant["chambers"]
        slots["added first"] = 1
        store.save()
        await store.service.reload("a test")
        await store.chamber_when(lambda it: it["temperature_c"])
        assert (await mbpoll(port, 310, "4:float"), await mbpoll(port, 110, "4:float")) == ({310: -18}, {110: 20})

        store.probe.holding[0] = 0x8000
        await until(lambda: store.site_state.live.reading("probe.air").quality == "bad")
        assert math.isnan((await mbpoll(port, 310, "4:float"))[310])
        words = await mbpoll(port, 300, "3", 8)
        assert [words[at[name]] for name in ("quality", "alarm_count", "alarm_bits", "fog_verdict")] == [2, 1, 1, 65535]
    assert "refused" in await mbpoll(port, 0)


async def test_a_port_can_pass_to_another_server_and_comes_back_if_that_fails(store):
    listen = f"127.0.0.1:{(port := free_port())}"
    modbus, opcua = {"listen": listen, "slots": {"freezer": 1}}, {"listen": listen, "users": {"scada": PASSWORD}}
    store.plant["northbound"] = {"modbus": modbus}
    async with store.running():
        store.plant["northbound"] = {"modbus": modbus | {"listen": f"localhost:{port}"}, "opcua": opcua}
        store.save()
        with pytest.raises(InputError, match="already in use"):
            await store.service.reload("a test")
        assert list(await mbpoll(port, 0)) == [0]
        del store.plant["northbound"]["opcua"]
        store.save()
        await store.service.reload("a test")
        assert list(await mbpoll(port, 0)) == [0]


@pytest.fixture
def url(store):
    store.plant["northbound"] = {"opcua": {"listen": f"127.0.0.1:{free_port()}", "users": {"scada": PASSWORD}}}
    return f"opc.tcp://{store.plant['northbound']['opcua']['listen']}"


async def test_node_opcua_logs_in_reads_subscribes_and_can_write_nothing(store, url, tmp_path):
    store.plant["chambers"]["gone"] = {"temperature": "probe.air", "humidity": "probe.humidity"}
    async with store.running():
        store.plant["devices"]["dead"] = store.probe_line.device({}, profile="xy-md02", unit_id=9, timeout="20ms")
        store.plant["chambers"]["Камера 2"] = {"temperature": "dead.temperature", "humidity": "dead.humidity"}
        del store.plant["chambers"]["gone"]
        store.save()
        await store.service.reload("a test")
        await store.chamber_when(lambda it: it["setpoints"])
        beat = store.site_state.heartbeat
        await until(lambda: store.site_state.heartbeat >= beat + 2)
        found = await asyncio.to_thread(
            node_client,
            url=url,
            folder=str(tmp_path / "client"),
            logins=[[None, None], ["admin", "admin"], ["scada", "wrong"], ["scada", PASSWORD]],
            read=["freezer.temperature_c", "freezer.mode", "Камера 2.temperature_c", "Камера 2.quality", "gone.mode"],
        )
    assert found["logins"] == ["refused", "refused", "refused", "admitted"]
    assert found["chambers"] == ["freezer", "Камера 2"]
    assert list(found["values"].values()) == [
        [-18, "Good"],
        [1, "Good"],
        [None, "BadNoData"],
        [2, "Good"],
        [None, "BadNodeIdUnknown"],
    ]
    assert found["write"] == "BadUserAccessDenied"
    assert found["beats"] == sorted(set(found["beats"]))


async def test_the_plain_discovery_channel_gives_no_session(store, url):
    async with store.running():
        client = Client(url)
        endpoints = await client.connect_and_get_server_endpoints()
        assert [endpoint.SecurityMode for endpoint in endpoints] == [ua.MessageSecurityMode.SignAndEncrypt]
        await client.connect_sessionless()
        await client.uaclient.create_session(ua.CreateSessionParameters(RequestedSessionTimeout=10_000))
        login = ua.UserNameIdentityToken(PolicyId="username", UserName="scada", Password=PASSWORD.encode())
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await client.uaclient.activate_session(ua.ActivateSessionParameters(UserIdentityToken=login))
        client.disconnect_socket()


async def test_a_session_cannot_be_taken_over_by_its_number(store, url):
    async with store.running():
        first, second = Client(url), Client(url)
        for client in (first, second):
            await client.connect_sessionless()
        session = await first.uaclient.create_session(ua.CreateSessionParameters(RequestedSessionTimeout=10_000))
        second.uaclient.protocol.authentication_token = session.AuthenticationToken
        with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
            await second.uaclient.protocol.send_request(ua.ActivateSessionRequest())
        for client in (first, second):
            client.disconnect_socket()
