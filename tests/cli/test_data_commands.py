"""export, backup and restore."""

import asyncio
import csv
import io
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from coldkeep.access import certificates
from coldkeep.history.store.integrity import verify_history
from coldkeep.plant.scan import BAD
from coldkeep.runtime.errors import InputError
from coldkeep.storage import backup
from coldkeep.storage.folder import DataFolder, certificate_folder
from tests.support.commands import COLDKEEP, coldkeep
from tests.support.histories import HOUR, MIDNIGHT, keep, scan_of, stored, values_of


@pytest.fixture
def filled(folder):
    scans = [scan_of(MIDNIGHT + 30 * number, 30.0, a=-18.2 + number, b=0) for number in range(4)]
    scans[3].degrade(0, BAD, "=no answer")
    keep(folder, scans, sealed=True)
    keep(folder, [scan_of(MIDNIGHT + HOUR, source="=1+1", **{'Ж, "x"': 1})])
    return folder


@pytest.fixture
def zipped(filled, tmp_path):
    backup.create(filled.path, tmp_path / "backup.zip", verify_history)
    return tmp_path / "backup.zip"


def exported(folder, *arguments):
    return list(csv.reader(io.StringIO(coldkeep("export", "--data", folder.path, *arguments).stdout)))


def rezipped(path, change):
    with zipfile.ZipFile(path) as old:
        members = change({name: old.read(name) for name in old.namelist()})
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            new.writestr(name, content)


def test_export_gives_values_with_their_quality_between_two_times(filled):
    assert exported(filled, "d.a", "--from", "2026-01-01T02:01+02:00", "--to", "2026-01-01 00:01:30") == [
        ["time", "name", "value", "unit", "quality", "reason"],
        ["2026-01-01T00:01:00.000Z", "d.a", "-16.2", "", "good", ""],
        ["2026-01-01T00:01:30.000Z", "d.a", "", "", "bad", "'=no answer"],
    ]
    assert exported(filled, "d", "--resolution", "minute")[:3] == [
        ["time", "name", "min", "mean", "max", "unit", "coverage"],
        ["2026-01-01T00:00:00.000Z", "d.a", "-18.2", "-17.7", "-17.2", "", "1.0"],
        ["2026-01-01T00:01:00.000Z", "d.a", "-16.2", "-16.2", "-16.2", "", "0.5"],
    ]


def test_an_exported_file_is_safe_in_a_spreadsheet_and_overwrites_nothing(filled, tmp_path):
    command = ("export", "--data", filled.path, "--output", tmp_path / "out.csv")
    assert "Wrote 9 rows" in coldkeep(*command).stderr
    content = (tmp_path / "out.csv").read_text("utf-8")
    assert content.startswith("\ufefftime,")
    assert list(csv.reader(io.StringIO(content)))[1][1] == '\'=1+1.Ж, "x"'
    assert "exists" in coldkeep(*command, status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["d.aa"], 'Did you mean "d.a"?'),
        (["--from", "1/2/2026"], "Write it like 2026-03-01"),
        (["--from", "2026-02-01", "--to", "2026-01-01"], "--from is after --to"),
        (["--data", "nowhere"], "is not a data folder"),
    ],
)
def test_a_wrong_export_says_why_and_leaves_no_file(filled, tmp_path, arguments, message):
    assert message in coldkeep("export", "--data", filled.path, "-o", "out", *arguments, cwd=tmp_path, status=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["data"]


def test_an_export_to_a_full_disk_says_so(filled):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*COLDKEEP, "export", "--data", filled.path], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (2, b"The output cannot be written: No space left on device.\n")


async def test_a_backup_of_a_running_service_restores_history_ledger_tokens_and_keys(store):
    data, file = store.folder / "data", store.folder / "backup.zip"
    async with store.running():
        (data / "certificates").mkdir()
        (data / "certificates/client.key").write_text("secret")
        await store.chamber_when(lambda it: it["loss_kg"])
        await store.site_state.ledger.save()
        samples = (await store.get_when("points/probe.air/history", lambda found: found["samples"]))["samples"]
        token = store.tokens["viewer"]
        await asyncio.to_thread(coldkeep, "backup", file, "--data", data)
    assert file.stat().st_mode & 0o777 == 0o600
    data.rename(store.folder / "burnt")
    coldkeep("restore", file, "--data", data)
    assert (data / "certificates/client.key").stat().st_mode & 0o777 == 0o600
    store.probe.dead = True
    async with store.running():
        store.http.headers["Authorization"] = f"Bearer {token}"
        assert (await store.get("points/probe.air/history"))["samples"][: len(samples)] == samples
        assert (await store.get("chambers"))["chambers"][0]["loss_kg"] > 0


def test_a_restore_never_destroys_what_is_there(zipped, tmp_path):
    with DataFolder(tmp_path / "other") as other:
        keep(other, [scan_of(1, a=7)])
        other.lock_and_verify(simulated=False)
        assert "already running" in coldkeep("restore", zipped, "--data", other.path, "--replace", status=2).stderr
    assert "--replace" in coldkeep("restore", zipped, "--data", other.path, status=2).stderr
    kept = backup.restore(zipped, other.path, verify_history, replace=True)
    with DataFolder(kept) as old, DataFolder(other.path) as new:
        assert (values_of(stored(old, "a")), values_of(stored(new, "a"))) == ([7], [-18.2, -17.2, -16.2, None])


def test_the_opc_ua_identities_that_plcs_trust_come_back_from_a_backup(filled, tmp_path):
    def identities(data):
        return [certificates.load_or_create(certificate_folder(data), role) for role in ("client", "server")]

    trusted = identities(filled.path)
    backup.create(filled.path, tmp_path / "backup.zip", verify_history)
    backup.restore(tmp_path / "backup.zip", tmp_path / "new", verify_history, replace=False)
    assert [each.certificate for each in identities(tmp_path / "new")] == [each.certificate for each in trusted]
    assert (tmp_path / "new/certificates/client/key.pem").stat().st_mode & 0o777 == 0o600


def test_a_backup_that_was_unpacked_and_zipped_again_is_restored_without_its_strays(zipped, tmp_path):
    strays = {
        "__MACOSX/old/._state.db": b"",
        "old/certificates/../../../x": b"",
        "../y": b"",
        "old/certificates/../z": b"",
    }
    rezipped(zipped, lambda members: {f"old/{name}": content for name, content in members.items()} | strays)
    backup.restore(zipped, tmp_path / "new", verify_history, replace=False)
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["history.db", "lock", "state.db"]


def changed_history(change):
    return lambda path: rezipped(path, lambda members: members | {"history.db": change(members["history.db"])})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "not a complete zip file"),
        (lambda path: path.write_bytes(path.read_bytes()[:300] + bytes(9) + path.read_bytes()[309:]), "be unpacked"),
        (lambda path: path.unlink(), "cannot be read"),
        (lambda path: rezipped(path, lambda _: {"notes.txt": b""}), "not a Coldkeep backup"),
        (changed_history(lambda content: content[:-9000]), "backup.zip: history.db cannot be read"),
        (changed_history(lambda content: b"notes"), "backup.zip: history.db is damaged"),
        (changed_history(lambda content: content[:63] + b"\x63" + content[64:]), "from a newer Coldkeep"),
    ],
)
def test_a_bad_backup_changes_nothing(zipped, filled, spoil, message):
    spoil(zipped)
    with pytest.raises(InputError, match=message):
        backup.restore(zipped, filled.path, verify_history, replace=True)
    assert len(stored(filled, "a")) == 4
    assert [path for path in filled.path.iterdir() if path.is_dir()] == []


def test_no_backup_is_made_of_a_damaged_history_or_over_another_file(zipped, filled, tmp_path):
    with pytest.raises(InputError, match="exists"):
        backup.create(filled.path, zipped, verify_history)
    with closing(sqlite3.connect(filled.scans_database.path)) as connection, connection:
        connection.execute("UPDATE scans SET time_ms = 0")
    with pytest.raises(InputError, match="fails its checksum"):
        backup.create(filled.path, tmp_path / "second.zip", verify_history)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup.zip", "data"]
