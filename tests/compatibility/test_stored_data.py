"""A data folder that a release has written opens, whole, with today's code."""

import contextlib
import json
import signal
import sqlite3
import zipfile
from types import SimpleNamespace

import httpx
import pytest
from pydantic import TypeAdapter

from coldkeep.plant import loader
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.service import Service
from coldkeep.storage import state_db
from coldkeep.storage.database import FORMAT_VERSION
from coldkeep.storage.folder import DataFolder
from tests.compatibility import stored_site
from tests.support.commands import coldkeep

# These are plain text or plain JSON, with no field that a rename could lose.
UNTYPED_FACTS = ("origin", "lots of the plant file")


@pytest.fixture(params=stored_site.RELEASES, ids=lambda release: release.name)
def site(request, tmp_path):
    with zipfile.ZipFile(request.param / "data.zip") as archive:
        archive.extractall(tmp_path / "data")
    expected = json.loads((tmp_path / "data/expected.json").read_text())
    return SimpleNamespace(plant_file=request.param / "plant.yaml", data=tmp_path / "data", **expected)


def contains(today, released):
    """A later release may add fields and rows."""
    if isinstance(released, dict):
        return isinstance(today, dict) and all(key in today and contains(today[key], released[key]) for key in released)
    if isinstance(released, list) and isinstance(today, list):
        remaining = iter(today)
        return all(any(contains(each, row) for each in remaining) for row in released)
    return today == released


def test_the_service_shows_all_that_the_release_showed(site):
    with stored_site.running(site.plant_file, site.data, site.now) as service:
        today = stored_site.stored_rows(service.url, site.token)
        for route, rows in site.rows.items():
            assert rows, route
            assert contains(today[route], rows), (route, next(row for row in rows if not contains(today[route], [row])))
        for name, (role, password) in stored_site.USERS.items():
            with httpx.Client(base_url=service.url, trust_env=False) as browser:
                assert browser.post("/sign-in", data={"name": name, "password": password}).status_code == 303
                assert browser.get("/api/v1/me").json() == {"name": name, "role": role}
        assert service.stop(signal.SIGTERM) == 0
        assert "damaged" not in service.output


def test_it_can_be_backed_up_and_exported(site, tmp_path):
    coldkeep("backup", tmp_path / "backup.zip", "--data", site.data)
    coldkeep("restore", tmp_path / "backup.zip", "--data", tmp_path / "restored")
    exported = coldkeep("export", "--data", tmp_path / "restored", "plc.air").stdout.splitlines()
    assert len(exported) - 1 == len(site.rows["points/plc.air/history?limit=10000"])


async def test_every_stored_record_is_read_with_all_its_fields(site, monkeypatch):
    """The API does not show all of them. A renamed field or key would silently fall back to its default."""
    read, validate = {}, TypeAdapter.validate_json

    def note(adapter, text, **options):
        record = validate(adapter, text, **options)
        read[text.decode() if isinstance(text, bytes) else text] = json.loads(adapter.dump_json(record))
        return record

    with contextlib.closing(sqlite3.connect(site.data / "state.db")) as database:
        stored = database.execute(
            """SELECT name, value FROM facts UNION ALL SELECT 'delivery', content FROM delivery
            UNION ALL SELECT 'batch', content FROM batches WHERE ended IS NULL"""
        ).fetchall()
    monkeypatch.setattr(TypeAdapter, "validate_json", note)
    monkeypatch.setenv("DEVICE_PORT", "1")
    monkeypatch.setenv("CLOSED_PORT", "1")
    with DataFolder(site.data) as folder:
        loaded = loader.load(site.plant_file)
        service = Service(loaded.plant, lambda: loaded, folder, Clock(start=site.now))
        await service.site_state.ledger.apply_plant(loaded.plant)
        service.site_state.scans.close()
    typed = [(name, text) for name, text in stored if name not in UNTYPED_FACTS]
    assert [name for name, text in typed if not contains(read.get(text), json.loads(text))] == []


def contents(path):
    """The format version, and the rows of every table."""
    with contextlib.closing(sqlite3.connect(path)) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_schema WHERE type = 'table'")]
        rows = {name: database.execute(f"SELECT * FROM {name}").fetchall() for name in tables}
        return database.execute("PRAGMA user_version").fetchone()[0], rows


def test_reading_commands_work_on_the_released_format_and_do_not_migrate_it(site, tmp_path, monkeypatch):
    monkeypatch.setenv("DEVICE_PORT", "1")
    monkeypatch.setenv("CLOSED_PORT", "1")
    before, where = contents(site.data / "state.db"), (site.plant_file, "--data", site.data)
    assert json.loads(coldkeep("savings", *where, "--json").stdout)["total"] is None
    assert coldkeep("trial", "list", *where).stdout == "No trials.\n"
    assert json.loads(coldkeep("lots", "list", *where, "--json").stdout)["lots"]
    assert contents(site.data / "state.db") == before


def test_the_migration_keeps_every_row_and_gives_the_tables_of_a_new_folder(site, tmp_path):
    _, released = contents(site.data / "state.db")
    with DataFolder(site.data), DataFolder(tmp_path / "new"):
        (version, migrated), (_, new) = contents(site.data / "state.db"), contents(tmp_path / "new/state.db")
    assert (version, migrated) == (FORMAT_VERSION, new | released)


def test_a_migration_that_fails_leaves_the_released_format(site, monkeypatch):
    before = contents(site.data / "state.db")
    monkeypatch.setitem(state_db.MIGRATIONS, FORMAT_VERSION, (*state_db.MIGRATIONS[FORMAT_VERSION], "NOT SQL"))
    with pytest.raises(InputError, match="cannot be opened"):
        DataFolder(site.data)
    assert contents(site.data / "state.db") == before
