import pytest

from coldkeep.runtime.errors import InputError
from tests.fuzz import bombs
from tests.fuzz.parsers import PARSERS

# The stock list and a logger's export share the register list's reader of workbooks.
CASES = {
    f"{parser}, {kind}{what}": (parser, bomb)
    for parser, kind, group in (
        ("plant", "", bombs.PLANTS),
        ("registers", "", bombs.LISTS | bombs.REGISTER_LISTS),
        ("registers", "workbook, ", bombs.WORKBOOKS),
        ("stock", "", bombs.LISTS),
        ("logger", "", bombs.EXPORTS),
        ("backup", "", bombs.BACKUPS),
    )
    for what, bomb in group.items()
}


@pytest.mark.parametrize(("parser", "bomb"), CASES.values(), ids=CASES)
def test_a_costly_file_is_refused_with_the_cause(tmp_path, parser, bomb):
    content = bomb.make()
    (path := tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=bomb.cause):
        PARSERS[parser].parse(path)
