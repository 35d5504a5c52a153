import sqlite3
from contextlib import closing

import pytest

from coldkeep.access import tokens
from coldkeep.access.roles import Role
from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import FORMAT_VERSION
from coldkeep.storage.folder import DataFolder
from tests.support.histories import keep, scan_of


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.mark.parametrize("name", ["state.db", "history.db"])
def test_a_newer_format_is_refused_untouched(tmp_path, name):
    with DataFolder(tmp_path) as folder:
        keep(folder, [scan_of(1, a=1)])
    with closing(sqlite3.connect(tmp_path / name)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (FORMAT_VERSION,)
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} is in format {FORMAT_VERSION + 1}, from a newer Coldkeep"):
        DataFolder(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("is_database", [True, False])
def test_someone_elses_file_is_refused_untouched(tmp_path, is_database):
    if is_database:
        with closing(sqlite3.connect(tmp_path / "history.db")) as connection:
            connection.execute("CREATE TABLE theirs (a)")
    else:
        (tmp_path / "history.db").write_text("notes")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="not a Coldkeep database"):
        DataFolder(tmp_path)
    assert contents(tmp_path) == before


def test_simulated_and_real_data_never_share_a_folder(tmp_path):
    with DataFolder(tmp_path) as folder:
        folder.lock_and_verify(simulated=False)
    with DataFolder(tmp_path) as folder, pytest.raises(InputError, match="holds real data"):
        folder.lock_and_verify(simulated=True)


def test_tokens_are_stored_only_as_hashes_and_can_be_revoked(tmp_path):
    with DataFolder(tmp_path) as folder:
        token = tokens.issue(folder.state, "O'Hara; --", Role.OPERATOR)
        assert tokens.holder_of(folder.state, token) == tokens.TokenHolder("O'Hara; --", Role.OPERATOR)
        assert tokens.holder_of(folder.state, token[:-1]) is None
    assert not any(token.encode() in content for content in contents(tmp_path).values())
    with DataFolder(tmp_path) as folder:
        assert tokens.revoke(folder.state, "O'Hara; --") == 1
        assert tokens.holder_of(folder.state, token) is None
