import pytest

from coldkeep.history.store.integrity import verify_history
from coldkeep.runtime.errors import InputError
from coldkeep.storage import backup
from tests.fuzz.mutations import members_of, zipped
from tests.fuzz.parsers import PARSERS


@pytest.fixture(scope="module")
def whole():
    return PARSERS["backup"].starts()[0]


def refusal(folder, content):
    (folder / "backup.zip").write_bytes(content)
    with pytest.raises(InputError) as caught:
        backup.restore(folder / "backup.zip", folder / "data", verify_history, replace=False)
    assert list(folder.glob("data/**/*.db")) == []
    return str(caught.value)


def test_a_member_with_no_name(tmp_path, whole):
    assert "is not a complete zip file" in refusal(tmp_path, zipped(members_of(whole) | {"": b"x"}))


def test_a_name_that_is_not_the_utf8_that_it_claims_to_be(tmp_path, whole):
    content = zipped(members_of(whole) | {"certificates/é": b"x"}).replace("/é".encode(), b"/\xff\xff", 1)
    assert "cannot be unpacked" in refusal(tmp_path, content)


def test_a_length_that_sqlite_cannot_find_the_memory_for(tmp_path, whole, monkeypatch):
    def verify(_):
        raise MemoryError

    monkeypatch.setattr(backup, "verify_structure", verify)
    assert "backup.zip: state.db is damaged" in refusal(tmp_path, whole)
