import json
import shlex

import pytest

from coldkeep.cli import app
from coldkeep.runtime.errors import InputError
from tests.support.commands import coldkeep, write_plant
from tests.support.ledger_harness import PLANT_KEYS

BEEF = "in beef --chamber a --product 'frozen beef' --mass-kg 1000 --at 2026-01-01"


@pytest.fixture
def lots(tmp_path, capsys):
    plant = write_plant(tmp_path, **PLANT_KEYS, site={"timezone": "Europe/Kyiv"})

    def run(line, status=None):
        command, *rest = shlex.split(line)
        assert app(["lots", command, str(plant), *rest], standalone_mode=False) == status
        return json.loads(capsys.readouterr().out) if "--json" in rest else capsys.readouterr().out

    return run


def test_a_lots_whole_life_with_no_service(lots):
    assert lots(f"{BEEF} --who Stores --json")["entry"]["order"]["at"] == "2025-12-31T22:00:00Z"
    lots("move beef --chamber b --at 2026-01-10T08:00")
    query = "Queried: beef: The entered weight is 99.8 kg. That is 900 kg less than was booked in"
    assert query in lots("weigh beef --weighed-kg 99.8 --at 2026-02-01", 1)
    lots("correct 3 weighed-kg=998 --reason typo")
    lots("split beef --into half --mass-kg 500 --chamber c --at 2026-02-02")
    lots("out half --weighed-kg 498 --at 2026-03-01")
    lots("out beef")
    lots("cancel 7 --reason 'still here'")
    beef, half = lots("list --all --json")["lots"]
    assert (beef["chamber"], beef["weighings"], half["loss_kg"], half["split_from"]) == (
        "b",
        1,
        pytest.approx(2),
        "beef",
    )
    assert "half" not in lots("list")
    trail = lots("trail beef")
    assert all(words in trail for words in ("Stores", "2026-01-10 08:00", "Corrects 3: typo", "Cancelled by 8"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("out beef --at yesterday", '"yesterday" is not a time'),
        ("correct 1 mass_kg --reason x", "is not KEY=VALUE"),
        ("correct 1 mass_kg=much --reason x", "mass_kg: "),
        ("correct 1 mass_kg=1000 --reason x", "would change nothing"),
        ("cancel 1 --reason ''", "The reason must be"),
        ("trail pork", 'No entry names a lot "pork"'),
        ("list --data nowhere", "is not a data folder"),
        ("load nowhere.csv", "nowhere.csv"),
    ],
)
def test_an_error_is_named(lots, line, message):
    lots(BEEF)
    with pytest.raises(InputError, match=message):
        lots(line)


def test_a_stock_list_starts_a_ledger_and_products_are_listed(tmp_path):
    plant = write_plant(tmp_path, **PLANT_KEYS, products={"quince": {"like": "apple"}})
    (tmp_path / "stock.csv").write_text("Lot,Room,Product,kg\nx,a,quince,5\n")
    assert json.loads(coldkeep("lots", "load", plant, tmp_path / "stock.csv", "--json").stdout)["booked"] == 1
    assert "quince" in coldkeep("products", plant).stdout
