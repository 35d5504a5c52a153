"""The store goes on, whatever happens to its file."""

import random
import sqlite3
import threading
from contextlib import closing

import pytest

from coldkeep.history import scan_store
from coldkeep.history.scan_store import ScanStore
from coldkeep.history.store.integrity import verify_history
from coldkeep.history.store.scan_series import Tier
from coldkeep.history.store.writer import HistoryWriter
from coldkeep.plant.schema.history import History
from coldkeep.runtime.errors import InputError
from coldkeep.storage import backup
from coldkeep.storage.database import DatabaseReadError
from coldkeep.storage.folder import DataFolder
from tests.support.commands import eventually
from tests.support.histories import HOUR, MIDNIGHT, keep, scan_of, stored, values_of
from tests.support.plants import ManualClock

NOW = ManualClock().now()


def open_store(folder, **options):
    return closing(ScanStore(folder.scans_database, ManualClock(), History(), **options))


@pytest.fixture
def old_scans(tmp_path):
    """In blocks, and in rows."""
    dice = random.Random(1)
    times = [*range(MIDNIGHT, MIDNIGHT + 40 * HOUR, 20), *range(int(NOW), int(NOW) + 3000)]
    written = {1000 * time: dice.random() for time in times}
    with DataFolder(tmp_path) as folder:
        keep(folder, (scan_of(time_ms / 1e3, a=value) for time_ms, value in written.items()), sealed=True)
        with closing(folder.scans_database.connect()) as connection:
            connection.execute("VACUUM")
    return written


def overwritten(content, share, length):
    at = int(len(content) * share) // 4096 * 4096 + (4096 - length) % 4096
    return content[:at] + random.Random(2).randbytes(length) + content[at + length :]


@pytest.mark.parametrize(
    ("spoil", "least_rescued"),
    [
        pytest.param(lambda content: overwritten(content, 0.2, 8192), 0.9, id="pages of rows"),
        pytest.param(lambda content: overwritten(content, 0.8, 8192), 0.9, id="pages of blocks"),
        pytest.param(lambda content: overwritten(content, 0.8, 3), 0.97, id="three bytes"),
        pytest.param(lambda content: content[: len(content) * 9 // 10], 0.7, id="cut short"),
        pytest.param(lambda content: overwritten(content, 0, 4096), 0, id="header"),
        pytest.param(lambda content: content[:100] + bytes(len(content) - 100), 0, id="all but the header"),
        pytest.param(lambda content: b"", 0, id="emptied"),
    ],
)
def test_a_damaged_file_is_moved_away_and_what_can_be_read_comes_back(tmp_path, old_scans, spoil, least_rescued):
    (tmp_path / "history.db").write_bytes(spoil((tmp_path / "history.db").read_bytes()))
    with DataFolder(tmp_path) as folder, open_store(folder) as store:
        store.add(scan_of(NOW + 3001, a=-1))
        eventually(lambda: store.usage.damaged_files and not store.usage.is_salvaging)
        *rescued, new = stored(folder, "a")
        assert (new.value, store.fault) == (-1, None)
        assert all(old_scans[sample.time_ms] == sample.value for sample in rescued)
        assert len({sample.time_ms for sample in rescued}) == len(rescued) >= least_rescued * len(old_scans)
        (aside,) = store.usage.damaged_files
        (tmp_path / aside).unlink()
        eventually(lambda: not store.usage.damaged_files)


def test_a_rescue_goes_on_after_each_restart_and_doubles_nothing(tmp_path, old_scans):
    with DataFolder(tmp_path) as folder:
        hours = stored(folder, "a", Tier.HOUR)
        folder.scans_database.quarantine()
        restarts, is_salvaging = 0, True
        while is_salvaging:
            with closing(HistoryWriter(folder.scans_database, ManualClock())) as writer:
                writer.run_maintenance(History(), budget_s=0)
                restarts, is_salvaging = restarts + 1, writer.usage().is_salvaging
        assert restarts > 50
        assert values_of(stored(folder, "a")) == list(old_scans.values())
        assert stored(folder, "a", Tier.HOUR) == hours


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE scans SET time_ms = time_ms + 1",
        "UPDATE scans SET numbers = x'0000803f'",
        "UPDATE blocks SET data = 7",
        "UPDATE blocks SET data = zeroblob(99)",
    ],
)
def test_a_changed_value_is_never_read_as_good_and_the_reader_tells_the_writer(folder, statement):
    keep(folder, [scan_of(MIDNIGHT, a=5), scan_of(NOW, a=6)], sealed=True)
    with open_store(folder) as store:
        store._checker.join()
        with closing(folder.scans_database.connect()) as other, other:
            other.execute(statement)
        with pytest.raises(DatabaseReadError, match=r"checksum|block is missing"):
            stored(folder, "a")
        eventually(lambda: store.usage.damaged_files and not store.usage.is_salvaging)
    assert values_of(stored(folder, "a")) == ([5] if "scans" in statement else [6])


def test_a_file_that_is_deleted_while_in_use_is_noticed(folder):
    with open_store(folder) as store:
        folder.scans_database.path.unlink()
        store.add(scan_of(NOW, a=1))
        eventually(lambda: store.stored and store.usage.damaged_files)
    assert values_of(stored(folder, "a")) == [1]


def test_scans_wait_out_a_database_that_refuses_and_the_buffer_is_bounded(folder):
    with open_store(folder, max_queued=3) as store:
        with closing(folder.scans_database.connect()) as other:
            other.execute("CREATE TRIGGER full BEFORE INSERT ON scans BEGIN SELECT RAISE(ABORT, 'disk full'); END")
            for time in range(5):
                store.add(scan_of(time, a=time))
            assert eventually(lambda: store.fault) == "disk full"
            other.execute("DROP TRIGGER full")
        eventually(lambda: store.fault is None)
    assert values_of(stored(folder, "a")) == [0, 1, 2]
    assert (store.stored, store.dropped, store.usage.damaged_files) == (3, 2, ())


@pytest.mark.parametrize("steps", [0, 3, 30, 10_000])
def test_a_second_damage_doubles_nothing_however_far_the_first_rescue_had_come(tmp_path, old_scans, steps):
    with DataFolder(tmp_path) as folder:
        for count in (steps, 10_000):
            folder.scans_database.quarantine()
            with closing(HistoryWriter(folder.scans_database, ManualClock())) as writer:
                while count and writer.usage().is_salvaging:
                    writer.run_maintenance(History(), budget_s=0)
                    count -= 1
        assert sorted(values_of(stored(folder, "a"))) == sorted(old_scans.values())


def test_a_restore_after_damage_doubles_nothing(tmp_path, old_scans):
    backup.create(tmp_path, tmp_path / "backup.zip", verify_history)
    with DataFolder(tmp_path) as folder:
        aside = folder.scans_database.quarantine()
    kept = backup.restore(tmp_path / "backup.zip", tmp_path, verify_history, replace=True)
    (kept / aside.name).rename(aside)
    with DataFolder(tmp_path) as folder:
        keep(folder, [], sealed=True)
        assert len(stored(folder, "a")) == len(old_scans)


def test_a_disk_that_hangs_is_a_fault_and_does_not_hold_up_the_stop(folder, monkeypatch):
    monkeypatch.setattr(scan_store, "_HUNG_AFTER_S", 0.3)
    monkeypatch.setattr(scan_store, "_LAST_COMMIT_S", 0.1)
    answered = threading.Event()
    with open_store(folder) as store:
        monkeypatch.setattr(HistoryWriter, "commit", lambda *_: answered.wait())
        assert eventually(lambda: store.fault) == "the disk is not responding"
    assert store.is_working
    answered.set()
    eventually(lambda: not store.is_working)


def spoil_table(path, table):
    with closing(sqlite3.connect(path)) as connection:
        query = "SELECT (rootpage - 1) * page_size FROM sqlite_schema, pragma_page_size WHERE name = ?"
        (at,) = connection.execute(query, (table,)).fetchone()
    content = path.read_bytes()
    path.write_bytes(content[:at] + b"junk" * 8 + content[at + 32 :])


@pytest.mark.parametrize("table", ["bookings", "air", "alarms", "tokens", None])
def test_a_damaged_ledger_is_refused_with_the_way_out(tmp_path, table):
    with DataFolder(tmp_path) as folder:
        keep(folder, [])
    spoil_table(tmp_path / "state.db", table) if table else (tmp_path / "state.db").write_bytes(b"")
    with pytest.raises(InputError, match=r"state.db is damaged.*coldkeep restore"), DataFolder(tmp_path) as folder:
        folder.lock_and_verify(simulated=False)


async def test_a_damaged_record_of_writes_is_a_problem_and_the_page_still_shows(store):
    with DataFolder(store.folder / "data"):
        pass
    spoil_table(store.folder / "data/state.db", "writes")
    async with store.running():
        assert "state.db is damaged" in (await store.http.get("/devices")).text
        assert (await store.http.get("/api/v1/writes")).status_code == 503
