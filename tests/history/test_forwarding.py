"""The forwarder, against real servers wherever they can give the reply."""

import base64
import contextlib
import json
import time
from email.utils import formatdate

import numpy as np
import pytest

from coldkeep.history.influx.client import InfluxWriteClient
from coldkeep.history.influx.forwarder import REFUSED_FILE, Forwarder
from coldkeep.history.influx.sender import LineSender
from coldkeep.history.scan_store import ScanStore
from coldkeep.history.store.event_queue import InfluxEvent
from coldkeep.plant.scan import BAD, UNCERTAIN
from coldkeep.plant.schema.history import History, InfluxDb
from coldkeep.runtime.clock import Clock
from coldkeep.storage.folder import DataFolder
from tests.support import databases
from tests.support.commands import eventually
from tests.support.databases import StandIn
from tests.support.histories import DAY, HOUR, MIDNIGHT, count_of, keep, scan_of

NAMES = [
    "two words",
    "a,b",
    "a=b",
    'say "hi"',
    '12" fan',
    "it's",
    "Камера №1",
    "50%",
    "%d %s",
    "a\\b",
    "#1",
    '"q',
    "é°",
]


@contextlib.contextmanager
def forwarding(folder, settings, site="North"):
    history = History(influxdb=settings)
    store = ScanStore(folder.scans_database, Clock(), history)
    forwarder = Forwarder(store, Clock())
    forwarder.apply(site, history.influxdb)
    try:
        yield forwarder, store
    finally:
        store.close()
        forwarder.close()


def drain(folder, settings, site="North"):
    with forwarding(folder, settings, site) as (forwarder, store):
        eventually(lambda: not store.usage.unsent_scans and not count_of(folder, "blocks WHERE NOT sent"))
        eventually(lambda: not count_of(folder, "notices"))
    return forwarder


def counting(count, start=MIDNIGHT):
    return [scan_of(start + 10 * number, 10.0, a=number) for number in range(count)]


def test_a_scan_is_one_line_of_floats_without_what_is_not_good(folder, influx):
    scans = [scan_of(MIDNIGHT + 0.25 + n, a=a, b=1e-7) for n, a in enumerate([82, 82.5, np.float32(30.56), 1e22, 1, 1])]
    scans[4].degrade(0, UNCERTAIN, "wobbly")
    for position in (0, 1):
        scans[5].degrade(position, BAD, "broken")
    keep(folder, scans)
    assert drain(folder, influx.settings()).refused_lines == 0
    assert influx.rows("SELECT * FROM readings") == [
        {"time": 1000 * (MIDNIGHT + n) + 250, "site": "North", "device": "d", "a": a, "b": 1e-7}
        for n, a in enumerate([82, 82.5, 30.56, 1e22, None])
    ]
    assert {row["fieldType"] for row in influx.rows("SHOW FIELD KEYS FROM readings")} == {"float"}


def test_hourly_means_are_sent_and_brought_up_to_date(folder, influx):
    for scans in ([scan_of(MIDNIGHT, a=1)], [scan_of(MIDNIGHT + 1, a=2), scan_of(MIDNIGHT + HOUR, a=-18.2)]):
        keep(folder, scans, sealed=True)
        drain(folder, influx.settings())
    assert [(row["time"] / 1e3 - MIDNIGHT, row["a"]) for row in influx.rows("SELECT a FROM readings_hourly")] == [
        (0, 1.5),
        (HOUR, -18.2),
    ]


def test_an_hours_mean_spans_its_layouts_and_is_sent_once(folder, influx):
    scans = [scan_of(MIDNIGHT + 60 * minute, 60.0, a=-20) for minute in range(59)]
    keep(folder, [*scans, scan_of(MIDNIGHT + 59 * 60, 60.0, b=1, a=10)], sealed=True)
    drain(folder, influx.settings(), "Old")
    keep(folder, [scan_of(MIDNIGHT + HOUR, 60.0, a=3)], sealed=True)
    drain(folder, influx.settings(), "New")
    found = influx.rows("SELECT * FROM readings_hourly")
    assert [(row["site"], row["a"], row["b"]) for row in found] == [("Old", -19.5, 1), ("New", 3, None)]


def test_awkward_names_and_texts_arrive_intact_in_influxdb(folder, influx):
    text = 'a "quoted", \\ slashed\nЖ\\'
    notices = [InfluxEvent("events", MIDNIGHT, {"kind": name}, {"text": text, "none": None}) for name in NAMES]
    points = {name: number for number, name in enumerate(NAMES)}
    keep(folder, [*(scan_of(MIDNIGHT, source=name, **points) for name in NAMES), *notices])
    assert drain(folder, influx.settings(), site='Склад 1, "A=B"').refused_lines == 0
    assert sorted(influx.rows("SELECT * FROM readings"), key=lambda row: row["device"]) == [
        {"time": 1000 * MIDNIGHT, "site": 'Склад 1, "A=B"', "device": name} | points for name in sorted(NAMES)
    ]
    found = {row["kind"]: row["text"] for row in influx.rows("SELECT * FROM events")}
    assert found == dict.fromkeys(NAMES, text.replace("\n", " "))


def test_awkward_names_arrive_intact_over_the_second_api(folder, victoria):
    points = {name: number for number, name in enumerate(NAMES)}
    keep(folder, [scan_of(time.time() - HOUR, source=name, **points) for name in NAMES])
    drain(folder, victoria.settings(), site='Склад 1, "A=B"')
    found = {
        (each["metric"]["site"], each["metric"]["device"], each["metric"]["__name__"], *each["values"])
        for each in victoria.series("readings_.*")
        if "hourly" not in each["metric"]["__name__"]
    }
    # This server has no way to take a lone quote in a field's name, and keeps the escape.
    keys = {name: name for name in NAMES} | {'12" fan': '12\\" fan', '"q': '\\"q'}
    assert found == {('Склад 1, "A=B"', name, f"readings_{keys[key]}", points[key]) for name in NAMES for key in NAMES}


def test_names_that_influxdb_cannot_hold_are_changed_and_spoil_nothing(folder, influx):
    scan = scan_of(MIDNIGHT, source="a\\ b\\", **{"x\\": 1, "y": 2})
    scan.layout = scan.layout.__class__(scan.layout.source, ("x\\", "time"), (None, None))
    keep(folder, [scan])
    drain(folder, influx.settings())
    assert influx.rows("SELECT * FROM readings") == [
        {"time": 1000 * MIDNIGHT, "site": "North", "device": "a⧵ b⧵", "x⧵": 1, "time_": 2}
    ]


def test_sites_share_a_database_without_mixing(tmp_path, influx):
    for value, site in enumerate(["North", "South"]):
        with DataFolder(tmp_path / site) as folder:
            keep(folder, [scan_of(MIDNIGHT, a=value)])
            drain(folder, influx.settings(), site)
    assert [(row["site"], row["a"]) for row in influx.rows("SELECT * FROM readings")] == [("North", 0), ("South", 1)]


def test_a_missing_database_holds_the_data_until_it_is_made(folder, influx):
    influx.series("DROP DATABASE coldkeep")
    keep(folder, counting(50), sealed=True)
    with forwarding(folder, influx.settings()) as (forwarder, store):
        assert eventually(lambda: forwarder.fault).needs_intervention
        assert 'the database "coldkeep" has been created' in forwarder.fault.message
        assert store.usage.unsent_scans == 50
        influx.series("CREATE DATABASE coldkeep")
        eventually(lambda: not forwarder.fault and not store.usage.unsent_scans)
    assert influx.rows("SELECT count(a) FROM readings")[0]["count"] == 50


@pytest.mark.parametrize(
    ("wrong", "words", "needs_a_person"),
    [
        ({"retention_policy": "none"}, "500 (retention policy not found", False),
        ({"database": None, "bucket": "coldkeep"}, 'before 1.8 needs "database"', True),
        ({"url": "http://127.0.0.1:{unused}"}, "connection refused", False),
        ({"url": "https://127.0.0.1:{port}"}, "TLS fails", True),
    ],
)
def test_a_wrong_setting_holds_the_data_until_a_reload_corrects_it(folder, influx, wrong, words, needs_a_person):
    keep(folder, counting(5))
    settings = influx.settings(**wrong)
    settings["url"] = settings["url"].format(port=influx.port, unused=databases.free_port())
    with forwarding(folder, settings) as (forwarder, store):
        assert words in eventually(lambda: forwarder.fault).message
        assert (forwarder.fault.needs_intervention, store.usage.unsent_scans) == (needs_a_person, 5)
        forwarder.apply("North", InfluxDb(**influx.settings()))
        eventually(lambda: not forwarder.fault and not store.usage.unsent_scans)
    assert len(influx.rows("SELECT a FROM readings")) == 5


def test_a_wrong_password_holds_the_data(folder, tmp_path):
    keep(folder, counting(5))
    with databases.InfluxDb(tmp_path / "influxdb", "auth-enabled = true") as influx:
        influx.series("CREATE USER plant WITH PASSWORD 'пароль: 1' WITH ALL PRIVILEGES")
        influx.http.auth = ("plant", "пароль: 1")
        influx.series("CREATE DATABASE coldkeep")
        with forwarding(folder, influx.settings(username="plant", password="wrong")) as (forwarder, _):
            assert "401" in eventually(lambda: forwarder.fault).message
            assert forwarder.fault.needs_intervention
        drain(folder, influx.settings(username="plant", password="пароль: 1"))
        assert len(influx.rows("SELECT a FROM readings")) == 5


def test_a_body_that_is_too_large_is_halved(folder, tmp_path):
    keep(folder, counting(3000), sealed=True)
    with databases.InfluxDb(tmp_path / "influxdb", "max-body-size = 5000") as influx:
        influx.series("CREATE DATABASE coldkeep")
        assert drain(folder, influx.settings()).refused_lines == 0
        assert [row["a"] for row in influx.rows("SELECT a FROM readings")] == list(range(3000))


def test_lines_that_are_refused_are_saved_separately_and_hold_up_nothing(folder, influx):
    influx.http.post("/write?db=coldkeep&precision=s", content=f"readings taken=1i {MIDNIGHT}").raise_for_status()
    keep(folder, [*counting(100), scan_of(MIDNIGHT + 5, taken=7), scan_of(MIDNIGHT + 6, taken=8)], sealed=True)
    forwarder = drain(folder, influx.settings())
    assert (forwarder.refused_lines, forwarder.has_refused_lines, forwarder.fault) == (2, True, None)
    assert len(influx.rows("SELECT a FROM readings")) == 100
    reason, first, _, second = (folder.path / REFUSED_FILE).read_text().splitlines()
    assert reason.startswith("# the server answers 400 (partial write: field type conflict")
    assert [first, second] == [f"readings,device=d,site=North taken={n + 2}.0 {MIDNIGHT + n}000000000" for n in (5, 6)]


def test_scans_older_than_the_databases_own_retention_are_let_go(folder, influx):
    influx.series("ALTER RETENTION POLICY autogen ON coldkeep DURATION 1d SHARD DURATION 1h")
    keep(folder, [*counting(5, time.time() - 5 * DAY), *counting(3, time.time() - HOUR)])
    assert drain(folder, influx.settings()).refused_lines == 0
    assert len(influx.rows("SELECT a FROM readings")) == 3


@pytest.mark.parametrize(
    ("settings", "path", "query", "login"),
    [
        (
            {"bucket": "b 1", "org": "o&o", "token": "t"},
            "/api/v2/write",
            {"bucket": ["b 1"], "org": ["o&o"]},
            "Token t",
        ),
        ({"bucket": "b", "username": "u", "password": "p"}, "/api/v2/write", {"bucket": ["b"]}, "Token u:p"),
        ({"database": "d", "token": "t"}, "/write", {"db": ["d"]}, f"Basic {base64.b64encode(b'coldkeep:t').decode()}"),
        ({"database": "d"}, "/write", {"db": ["d"]}, None),
    ],
)
def test_requests_are_addressed_as_influxdb_2_expects(folder, settings, path, query, login):
    with StandIn() as server, forwarding(folder, {"url": f"{server.url}/behind/", **settings}):
        request = eventually(lambda: server.requests)[0]
    assert (request["path"], request["query"], request["login"]) == (f"/behind{path}", query, login)


@pytest.mark.parametrize(
    ("reply", "needs_a_person"),
    [
        ((429, {}, ""), False),
        ((503, {"Retry-After": "soon"}, "<html>\xff"), False),
        ((None, {}, ""), False),
        ((200, {}, "<html>Sign in to the guest network"), True),
        ((302, {"Location": "/elsewhere"}, ""), True),
        ((403, {}, '{"message": "hunter2 may not write"}'), True),
        ((400, {}, '{"message": "no such org"}'), True),
        ((413, {}, ""), True),
    ],
    ids=lambda each: str(each[0]) if isinstance(each, tuple) else "",
)
def test_nothing_but_a_confirmation_moves_the_cursor(folder, reply, needs_a_person):
    keep(folder, counting(5, time.time() - 50))
    with StandIn() as server:
        # It begins to fail in the middle of a cycle.
        server.answer = lambda lines: reply if server.requests else (204, {}, "")
        with forwarding(folder, {"url": server.url, "bucket": "b", "token": "hunter2"}) as (forwarder, store):
            assert eventually(lambda: forwarder.fault).needs_intervention == needs_a_person
            assert "hunter2" not in forwarder.fault.message
            assert (store.usage.unsent_scans, forwarder.refused_lines) == (5, 0)
            server.answer = lambda lines: (204, {}, "")
            eventually(lambda: not store.usage.unsent_scans)
    assert len(server.accepted("readings")) == 5


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(folder, as_date):
    with StandIn(lambda _: (429, {"Retry-After": formatdate(time.time() + 4) if as_date else "3"}, "")) as server:
        with forwarding(folder, {"url": server.url, "database": "d"}):
            eventually(lambda: len(server.requests) > 1)
    assert server.requests[1]["time"] - server.requests[0]["time"] > 2.5


def test_a_server_that_refuses_whole_batches_still_gets_every_sound_line(folder):
    keep(folder, counting(40))
    with StandIn(lambda lines: (422 if any(" a=17.0 " in line for line in lines) else 204, {}, "")) as server:
        assert drain(folder, {"url": server.url, "bucket": "b"}).refused_lines == 1
    assert len(set(server.accepted("readings"))) == 39


def test_a_refused_line_that_is_sent_again_is_counted_and_kept_once(tmp_path):
    with StandIn(lambda lines: (422 if any("bad" in line for line in lines) else 204, {}, "")) as server:
        client = InfluxWriteClient(InfluxDb(url=server.url, bucket="b"))
        sender = LineSender(client, tmp_path / REFUSED_FILE, lambda: ["good a=1"])
        assert [sender.send(["good a=2", "bad a=1", *more]) for more in ([], ["bad a=2"])] == [(1, 1), (2, 1)]
        client.close()
    assert (tmp_path / REFUSED_FILE).read_text().splitlines()[1::2] == ["bad a=1", "bad a=2"]


def test_live_data_goes_ahead_of_a_backlog_and_nothing_is_sent_twice(folder):
    keep(folder, counting(12_000), sealed=True)
    now = time.time()
    keep(folder, [scan_of(now + number / 1e3, a=-number) for number in range(1, 12_001)])

    def answer(lines):
        if " a=0.0 " in lines[0]:
            store.add(scan_of(now + 20, a=0.5))
            eventually(lambda: store.stored)
        return 204, {}, ""

    with StandIn(answer) as server:
        with forwarding(folder, {"url": server.url, "database": "d"}) as (_, store):
            eventually(lambda: store.stored and not store.usage.unsent_scans)
        drain(folder, {"url": server.url, "database": "d"})
    order = [float(line.split()[1][2:]) for line in server.accepted("readings")]
    assert order.index(-12_000) < order.index(0) < order.index(0.5) < order.index(11_999) < order.index(-1)
    assert len(order) == len(set(order)) == 24_001


@pytest.mark.parametrize(
    ("reason", "refused"),
    [
        ("field type conflict: input field is type float dropped=1 for database: d for retention policy: autogen", 1),
        ("dropped 1 points outside retention policy of duration 24h0m0s - oldest point readings", 0),
    ],
)
def test_newer_servers_words_for_a_conflict_are_not_taken_for_old_age(folder, reason, refused):
    keep(folder, counting(1, time.time()))
    body = json.dumps({"message": f"failure writing points to database: partial write: {reason}"})
    with StandIn(lambda lines: (422, {}, body) if lines[0].startswith("readings") else (204, {}, "")) as server:
        assert drain(folder, {"url": server.url, "bucket": "b"}).refused_lines == refused


def test_a_slow_link_gets_smaller_bodies(folder):
    def answer(lines):
        if len(lines) < 400:
            return 204, {}, ""
        time.sleep(1)
        return None, {}, ""

    keep(folder, counting(1000), sealed=True)
    with StandIn(answer) as server:
        drain(folder, {"url": server.url, "database": "d", "timeout": "500ms"})
    assert len(set(server.accepted("readings"))) == 1000


def test_live_data_does_not_wait_for_the_search_for_bad_lines(folder):
    def answer(lines):
        if " a=-1.0 " in lines[0] or not lines[0].startswith("readings,"):
            return 204, {}, ""
        time.sleep(0.1)
        return 400, {}, ""

    keep(folder, counting(1000), sealed=True)
    with StandIn(answer) as server, forwarding(folder, {"url": server.url, "database": "d"}) as (_, store):
        eventually(lambda: len(server.requests) > 3)
        store.add(scan_of(time.time(), a=-1))
        eventually(lambda: server.accepted("readings"))
        assert store.usage.unsent_scans >= 1000
