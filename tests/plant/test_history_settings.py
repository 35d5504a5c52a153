from pathlib import Path

import pytest

from coldkeep.plant import loader
from coldkeep.runtime.errors import InputError

DEVICES = "devices: {d: {protocol: modbus-tcp, host: 127.0.0.1, points: {a: {register: 40001, type: int16}}}}\n"
URL = 'url: "http://127.0.0.1:8086"'


def load(history, rest="site: {name: North}\n" + DEVICES):
    return loader.load_text(f"history: {{{history}}}\n{rest}", Path("plant.yaml"), {"TOKEN": "abc==\n"})


@pytest.mark.parametrize(
    "target", ["database: coldkeep", "bucket: b, org: o, token: ${TOKEN}", "database: c, username: u, password: 1234"]
)
def test_each_kind_of_influxdb_is_accepted_without_a_warning(target):
    assert load(f"influxdb: {{{URL}, {target}}}").warnings == []


def test_sizes_and_ages_are_read_as_people_write_them():
    history = load("max_size: 1.5 GiB, retention: {scans: 2w, minutes: 90 d, hours: 2y}").plant.history
    assert history.max_size == 1.5 * 2**30
    assert [seconds / 86400 for _, seconds in history.retention] == [14, 90, 730]
    assert load("max_size: 500m").plant.history.max_size == 500_000_000


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ("max_size: 500", "Write it like 500MB"),
        ("max_size: 1MB", "at least 10MB"),
        ("retention: {scans: 6m}", '"m" means minutes'),
        ("retention: {scans: 30}", "at least 1h"),
        ("retention: {raw: 30d}", "Choose from: scans"),
        ("influxdb: {url: localhost, database: c}", "must start with http://"),
        ('influxdb: {url: "http://localhost:port", database: c}', "must start with http://"),
        ('influxdb: {url: "http://me:hunter2@localhost", database: c}', "cannot contain a login"),
        ('influxdb: {url: "http://localhost/api/v2/write", bucket: c}', "must name only the server"),
        (f"influxdb: {{{URL}}}", 'either "database"'),
        (f"influxdb: {{{URL}, bucket: b, retention_policy: p}}", 'is only for "database"'),
        (f"influxdb: {{{URL}, database: c, username: u}}", 'needs "password"'),
        (f"influxdb: {{{URL}, bucket: b, token: hunter2…}}", "characters that no token has"),
        (f"influxdb: {{{URL}, bucket: b, token: hunter2, username: u, password: p}}", "Keep one"),
    ],
)
def test_a_wrong_setting_gets_its_remedy_and_shows_no_secret(history, message):
    with pytest.raises(InputError, match=f"plant.yaml:1: history.*{message}") as refusal:
        load(history)
    assert "hunter2" not in str(refusal.value)


def test_a_site_with_no_name_and_names_that_influxdb_cannot_hold_get_warnings():
    devices = DEVICES.replace("{d:", "{'d\\':").replace("{a:", "{time:")
    warnings = "\n".join(load(f"influxdb: {{{URL}, database: c}}", devices).warnings)
    assert 'give "site" a "name"' in warnings
    assert 'sent as "d⧵"' in warnings
    assert 'sent as "time_"' in warnings
    assert load("", devices).warnings == []
