"""Our OPC UA client against node-opcua, made to misbehave as PLCs do."""

import asyncio
import json
from datetime import UTC, datetime

import pytest

from coldkeep.access import certificates
from coldkeep.field.collector import FieldError
from coldkeep.field.opcua import subscription
from tests.support.commands import coldkeep, write_plant
from tests.support.peers import NodePlc
from tests.support.plants import Collecting, read_once, until

MODES = ["subscribe", "poll"]
LOGIN = {"username": "coldkeep", "password": "0123 secret"}
NODES = [
    *NodePlc.HUMIDIFIER,
    {"name": "Tenths", "type": "Int16", "value": 51, "writable": True},
    {"name": "On", "type": "Boolean", "value": False, "writable": True},
    {"name": "Fixed", "type": "Double", "value": 1.25},
    {"name": "Label", "type": "String", "value": "pan"},
    {"name": '"DB 1"."a;b=${c}"', "type": "UInt32", "value": 7},
]


def node(name, **keys):
    return {"node": f"nsu=urn:store:plc;s={name}"} | keys


def device_of(plc, points=None, **keys):
    points = {"air": node("Air"), "water": node("Water")} if points is None else points
    return {"protocol": "opcua", "url": plc.url, "security": "none", "interval": "100ms", "points": points} | keys


@pytest.fixture(autouse=True)
def frequent_audits(monkeypatch):
    monkeypatch.setattr(subscription, "AUDIT_EVERY_S", 0.5)


@pytest.fixture
def plc(plc_folder):
    with NodePlc(plc_folder, NODES) as server:
        yield server


@pytest.mark.parametrize("mode", MODES)
async def test_values_statuses_and_source_times(plc, mode):
    points = {"air": node("Air"), "water": node("Water", invalid=-999.9), "fresh": node("Fixed", max_age="1h")}
    async with Collecting({"plc": device_of(plc, points, mode=mode)}) as site:
        await site.sees("plc.fresh", 1.25)
        plc.do("set", name="Air", value=30.56, time="2026-01-02T03:04:05Z")
        await site.sees("plc.air", 30.56)
        reading = site.live.reading("plc.air")
        assert reading.source_time == datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC).timestamp()
        await until(lambda: site.live.reading("plc.air").time > reading.time)

        plc.do("set", name="Air", value=31, status="UncertainLastUsableValue")
        await until(lambda: site.live.reading("plc.air").quality == "uncertain")
        assert site.live.reading("plc.air").reason == "UncertainLastUsableValue"
        plc.do("set", name="Air", value=32, status="BadSensorFailure")
        reading = await site.sees_bad("plc.air")
        assert (reading.value, reading.reason) == (None, "BadSensorFailure")
        assert site.live.reading("plc.water").good_value == 15

        plc.do("set", name="Water", value=-999.9)
        assert "reports a fault" in (await site.sees_bad("plc.water")).reason
        plc.do("set", name="Fixed", value=1.5, time="2020-01-01T00:00:00Z")
        assert "source timestamp" in (await site.sees_bad("plc.fresh")).reason
        state = plc.do("state")
        assert (state["sessions"], state["subscriptions"]) == (1, 1 if mode == "subscribe" else 0)


async def test_unfit_nodes_are_bad_alone(plc):
    points = {"air": node("Air"), "gone": node("Gone"), "text": node("Label"), "alien": {"node": "nsu=urn:none;i=1"}}
    found = await read_once(device_of(plc, points))
    assert {name: each.reading.reason for name, each in found.items()} == {
        "air": None,
        "gone": "BadNodeIdUnknown",
        "text": "the node holds a String, not a number",
        "alien": "the server has no such namespace",
    }
    assert found["air"].raw == "Float 20.0"


async def test_a_dead_subscription_in_a_live_session_is_noticed_and_renewed(plc, monkeypatch):
    monkeypatch.setattr(subscription, "AUDIT_EVERY_S", 3600)
    async with Collecting({"plc": device_of(plc)}) as site:
        await site.more_scans("plc.air", 3)
        assert plc.do("freezeSubscriptions") == 1
        plc.do("set", name="Air", value=33)
        await site.sees("plc.air", 33)
        assert "the subscription sent no keep-alive" in {reading.reason for reading in site.readings("plc.air")}
        assert plc.do("state")["subscriptions"] == 1


@pytest.mark.parametrize("mode", MODES)
async def test_a_vanished_node_is_bad_alone_until_it_returns(plc, mode):
    async with Collecting({"plc": device_of(plc, mode=mode)}) as site:
        await site.sees("plc.water", 15)
        plc.do("remove", name="Water")
        assert "BadNodeId" in (await site.sees_bad("plc.water")).reason
        plc.do("add", name="Water", type="Float", value=16)
        await site.sees("plc.water", 16)
        assert {reading.good_value for reading in site.readings("plc.air")} == {20}


@pytest.mark.parametrize("mode", MODES)
async def test_after_a_restart_the_uri_is_resolved_again_in_one_session(plc, mode):
    async with Collecting({"plc": device_of(plc, mode=mode)}) as site:
        await site.sees("plc.water", 15)
        plc.stop()
        await site.sees_bad("plc.water")
        # A node of the same name is now at the old index.
        decoy = {"name": "Water", "type": "Float", "value": 99, "space": "urn:other:0"}
        plc.options |= {"otherNamespaces": 2, "nodes": [decoy, {"name": "Water", "type": "Float", "value": 17}]}
        await asyncio.to_thread(plc.start)
        await site.sees("plc.water", 17)
        await site.more_scans("plc.water", 10)
        assert {reading.value for reading in site.readings("plc.water")} == {15, None, 17}
        assert plc.do("state")["sessions"] == 1
    assert plc.do("state")["open"] == 0


async def test_a_server_that_drops_every_connection_is_tried_ever_more_rarely():
    attempts = []

    def hang_up(_reader, writer):
        attempts.append(asyncio.get_running_loop().time())
        writer.close()

    async with await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
        url = f"opc.tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with Collecting({"plc": {"protocol": "opcua", "url": url, "points": {"air": node("Air")}}}):
            await until(lambda: len(attempts) == 4)
    assert attempts[1] - attempts[0] >= 0.2
    assert attempts[2] - attempts[1] >= 1
    assert attempts[3] - attempts[2] >= 2


async def test_a_write_has_the_nodes_own_type_and_no_timestamp(plc):
    limits = {"write": {"min": 0, "max": 55}}
    points = {
        "water": node("Water", **limits),
        "tenths": node("Tenths", scale=0.1, **limits),
        "on": node("On", write={"min": 0, "max": 1}),
        "fixed": node("Fixed", **limits),
    }
    async with Collecting({"plc": device_of(plc, points)}) as site:
        await site.sees("plc.tenths", 5.1)
        collector, _ = site.field.collector_of("plc.water")
        for name, asked, held in (("water", 22.3, 22.3), ("tenths", 7.26, 7.3), ("on", 1, 1)):
            await collector.write(name, await collector.nearest_writable(name, asked))
            assert await collector.read_back(name) == held
        with pytest.raises(FieldError, match="BadNotWritable"):
            await collector.write("fixed", 2)
    assert [(each["type"], each["value"]) for each in plc.do("state")["writes"][:3]] == [
        ("Float", pytest.approx(22.3)),
        ("Int16", 73),
        ("Boolean", True),
    ]


@pytest.mark.parametrize("mode", MODES)
async def test_requests_stay_inside_the_servers_limits(plc_folder, mode):
    many = [{"name": f"N{n}", "type": "Int32", "value": n} for n in range(25)]
    with NodePlc(plc_folder, many, limits={"maxNodesPerRead": 7, "maxMonitoredItemsPerCall": 4}) as plc:
        async with Collecting({"plc": device_of(plc, {f"n{n}": node(f"N{n}") for n in range(25)}, mode=mode)}) as site:
            await site.more_scans("plc.n0", 3)
            assert site.scans[-1].values.tolist() == list(range(25))
        requests = plc.do("state")["requests"]
    largest = {kind: max(size for each, size in requests if each == kind) for kind, _ in requests}
    assert largest == {"ReadRequest": 7} | ({"CreateMonitoredItemsRequest": 4} if mode == "subscribe" else {})


async def test_a_slower_point_is_published_less_often(plc):
    points = {"air": node("Air"), "water": node("Water", interval="1h")}
    async with Collecting({"plc": device_of(plc, points)}) as site:
        await site.more_scans("plc.air", 6)
        assert [reading.value for reading in site.readings("plc.water")] == [15]
        assert site.live.reading("plc.water").quality == "good"


async def test_an_encrypted_server_is_commissioned_by_following_the_errors(plc_folder, tmp_path):
    async def reason(**keys):
        return (await read_once(device_of(plc, **{"security": "Basic256Sha256"} | keys), tmp_path))[
            "air"
        ].reading.reason

    policies = ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
    with NodePlc(plc_folder, secure=True, policies=policies) as plc:
        assert "It offers: Basic256Sha256" in await reason(security="none")
        assert f'"server_fingerprint: {plc.fingerprint}"' in await reason(**LOGIN)
        assert "has changed" in await reason(**LOGIN, server_fingerprint="0" * 64)
        trusting = {"server_fingerprint": plc.fingerprint}
        ours = tmp_path / "client/certificate.der"
        assert f"Add {ours} to its trusted certificates" in await reason(**LOGIN, **trusting)
        assert plc.do("state")["sessions"] == 0

        plc.do("trust", file=str(ours))
        assert "refused the login" in await reason(**trusting, username="coldkeep", password="wrong")
        assert "login" in await reason(**trusting)
        for policy in policies:
            assert await reason(**LOGIN, **trusting, security=policy.replace("_", "")) is None

        user = certificates.load_or_create(tmp_path, "user").path
        by_certificate = {"user_certificate": str(user), "user_key": str(user.with_name("key.pem"))}
        assert "refused the login" in await reason(**trusting, **by_certificate)
        plc.do("trust", file=str(user), who="user")
        assert await reason(**trusting, **by_certificate) is None

        own = {"client_certificate": str(user), "client_key": str(user.with_name("key.pem"))}
        assert f"Add {user} to" in await reason(**LOGIN, **trusting, **own)
        assert "is not the RSA key of" in await reason(**LOGIN, **trusting, **own | {"client_certificate": str(ours)})

        secured = device_of(plc, security="Basic256Sha256", **LOGIN, **trusting)
        async with Collecting({"plc": secured}, tmp_path) as site:
            plc.do("set", name="Air", value=24)
            await site.sees("plc.air", 24)
    assert (tmp_path / "client/key.pem").stat().st_mode & 0o077 == 0


def test_browsed_lines_can_be_pasted_and_read(plc, tmp_path):
    plant = tmp_path / "plant.yaml"
    plant.write_text(f"devices:\n  plc:\n    protocol: opcua\n    url: {plc.url}\n    security: none\n    points:\n")
    lines = coldkeep("browse", plant).stdout
    assert 'humidifier_water: {node: "nsu=urn:store:plc;s=Water"}  # Float, now 15, writable\n' in lines
    assert "Label" not in lines
    assert "--limit" in coldkeep("browse", plant, "--limit", 2).stderr
    assert "BadNodeIdUnknown" in coldkeep("browse", plant, "--under", "ns=2;s=Nowhere", status=1).stderr

    plant.write_text(plant.read_text() + lines)
    points = json.loads(coldkeep("read", plant, "--json").stdout)["points"]
    assert sorted(point["value"] for point in points) == [0, 1.25, 7, 15, 20, 51]
    assert plc.do("state")["writes"] == []


def test_browse_names_a_server_that_is_down(tmp_path):
    plant = write_plant(tmp_path, devices={"plc": device_of(NodePlc(tmp_path))})
    assert "connection refused" in coldkeep("browse", plant, status=1).stderr


async def test_a_server_that_has_only_a_command_which_cannot_be_read(plc_folder):
    with NodePlc(plc_folder, [{"name": "Demand", "type": "Int16", "value": 0, "writable": "only"}]) as plc:
        points = {"demand": node("Demand", readable=False, write={"min": 0, "max": 100})}
        async with Collecting({"plc": device_of(plc, points)}) as site:
            collector, name = site.field.collector_of("plc.demand")
            await until(lambda: collector._session)
            await collector.write(name, await collector.nearest_writable(name, 41.6))
            assert ([(it["type"], it["value"]) for it in plc.do("state")["writes"]], site.scans) == (
                [("Int16", 42)],
                [],
            )
