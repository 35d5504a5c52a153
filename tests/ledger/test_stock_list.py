import io
from datetime import UTC, date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from coldkeep.ledger import stock_list, stock_list_booking
from coldkeep.runtime.errors import InputError
from tests.support.ledger_harness import LedgerHarness

KYIV = ZoneInfo("Europe/Kyiv")
HEADINGS = "lot,chamber,product,mass_kg,date\n"


def load(office, content, **options):
    stock = stock_list.read(content.encode() if isinstance(content, str) else content, Path("list"), KYIV, **options)
    with office.booking() as booking:
        return stock_list_booking.book(booking, stock)[1:]


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "lot,chamber,product,mass_kg,date,price_per_kg\nЯ-007,a,beef-frozen,1250.5,2026-01-15,4.2\n",
        "Stock\n\nBatch;Room;Goods;Net weight (kg);Received;Price\nЯ-007;A;Frozen beef;1.250,5;15.01.2026;4,20 €\n"
        "Total;;;1.250,5;;\n".encode("utf-16"),
        'Product,Lot no.,Location,Weight,Date in,Price\nBEEF FROZEN,Я-007,a,"1,250.5 kg",1/15/2026,$4.20\n',
        "lot\tchamber\tproduct\tmass, t\tdate\tprice per t\nЯ-007\ta\tbeef-frozen\t1,2505\t15 Jan 2026\t4200\n",
        workbook(
            ["Stock on hand"],
            ["Lot", "Chamber", "Product", "kg", "Date", "Price"],
            ["Я-007", "a", "beef-frozen", 1250.5, date(2026, 1, 15), 4.2],
        ),
    ],
    ids=["plain", "european", "american", "tonnes", "workbook"],
)
def test_a_list_is_read_as_people_write_it(content):
    load(office := LedgerHarness(), content)
    (entry,) = office.reckoning().inventory.journal
    assert entry.order.summary == "in chamber=a product=beef-frozen mass_kg=1250.5 price_per_kg=4.2"
    assert (entry.order.lot, entry.order.at) == ("Я-007", datetime(2026, 1, 14, 22, tzinfo=UTC))


def test_a_list_may_hold_every_kind_of_entry_and_is_booked_once():
    rows = """action,lot,date,chamber,product,mass,into,weighed,supplier
        out,y,2026-03-01,,,,,39.8,
        in,x,2026-01-01,a,apple,100,,,Farm
        move,x,2026-01-10,b,apple,,,,
        split,x,2026-02-01,,,40,y,,
        weigh,x,2026-02-02,,,,,59.8,
        in,z,,a,pear,5,,,
    """
    office = LedgerHarness()
    assert load(office, rows) == (0, ['list: these columns were not read: "supplier".'])
    office.correct(2, mass_kg=101)
    assert load(office, rows)[0] == 6
    assert [(lot.name, lot.chamber, lot.remaining_booked_kg) for lot in office.reckoning().inventory.lots] == [
        ("x", "b", 61),
        ("y", "b", 0),
        ("z", "a", 5),
    ]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("y,a,apple,lots,2026-01-01", 'list:3: mass_kg: "lots" is not a number'),
        ("y,a,apple,5 boxes,2026-01-01", "is not in kg, t or lb"),
        ("y,a,apple,,2026-01-01", "list:3: mass_kg: is missing"),
        ("y,a,apple,5,2026-02-30", 'list:3: date: "2026-02-30" is not a date'),
        ("y,d,apple,5,2026-01-01", 'list:3: "d" is not a known chamber'),
        ("x,b,apple,7,2026-01-02", 'list:3: A lot named "x" is already in store'),
        ("y,a,apple,5,01/02/2026", "Give --date-order dmy or mdy"),
        ('y,a,apple,"1,250",2026-01-01', "Give --decimal point or comma"),
    ],
)
def test_one_wrong_row_is_named_and_nothing_is_booked(row, message):
    with pytest.raises(InputError, match=message):
        load(office := LedgerHarness(), f"{HEADINGS}x,a,apple,5,2026-01-01\n{row}\n")
    assert office.reckoning().inventory.journal == []


def test_the_options_settle_what_the_list_cannot():
    load(office := LedgerHarness(), f'{HEADINGS}x,a,apple,"1,250",01/02/2026', order="mdy", decimal="point")
    order = office.reckoning().inventory.journal[0].order
    assert (order.mass_kg, order.at.astimezone(KYIV).date()) == (1250, date(2026, 1, 2))


@pytest.mark.parametrize(("content", "message"), [("1,2\n3,4", "has no row of headings"), (HEADINGS, "has 0 rows")])
def test_a_file_that_is_no_list_is_refused(content, message):
    with pytest.raises(InputError, match=message):
        load(LedgerHarness(), content)


def test_full_width_digits_and_joined_emoji_are_ordinary():
    note = "👩\u200d🌾 grown"
    load(office := LedgerHarness(), f"lot,chamber,product,mass_kg,note\nx,a,apple,１２．５,{note}")
    order = office.reckoning().inventory.journal[0].order
    assert (order.mass_kg, order.note) == (12.5, note)


@pytest.mark.parametrize(
    ("headings", "cells", "words"),
    [
        ("Weight (tons),Price per ton", "20,450", "mass_kg=20000 price_per_kg=0.45"),
        ("Weight in MT,Price (EUR/MT)", "20,450", "mass_kg=20000 price_per_kg=0.45"),
        ("Weight (pounds),Price", "1000,450 per t", "mass_kg=453.59237 price_per_kg=0.45"),
        ("Qty,Net weight (kg),Name", "40,12000,Farm", "mass_kg=12000"),
        ("Weight (gross),Weight (net),Best before", "21,20,2030-01-01", "mass_kg=20"),
        ("kg,Arrival date", "5,2026-01-02\n,,Total,5,\nPrinted today", "mass_kg=5"),
    ],
)
def test_the_right_column_is_read_in_its_own_unit(headings, cells, words):
    load(office := LedgerHarness(), f"Lot,Room,Product,{headings}\nx,a,apple,{cells}")
    (entry,) = office.reckoning().inventory.journal
    assert (entry.order.lot, entry.order.summary) == ("x", f"in chamber=a product=apple {words}")


@pytest.mark.parametrize(
    ("headings", "cells", "message"),
    [
        ("Quantity (pallets)", "20", "is not a net mass"),
        ("Weight (g)", "20", "is not a net mass"),
        ("kg,Price per 100 kg", "20,45", "is not a price per"),
        ("kg,Price total", "20,45", "is not a price per"),
        ("kg,Price", "20,45 €/box", "is not a price per"),
        ("kg,Room", "20,b", 'could mean the same as "Room"'),
        ("kg,Eingang", "20,15.01.2026", 'if "Eingang" is the date when the lots came in'),
        ("kg", "12,500", "more cells than headings"),
    ],
)
def test_a_column_that_could_be_misread_is_refused(headings, cells, message):
    with pytest.raises(InputError, match=message):
        load(LedgerHarness(), f"Lot,Room,Product,{headings}\nx,a,apple,{cells}")


def test_a_list_brings_back_no_lot_and_says_what_it_skipped():
    office = LedgerHarness()
    for lot in ("left", "cancelled", "corrected"):
        office.book("in", lot, mass_kg=5)
    office.book("out", "left", 1)
    office.cancel(2)
    office.correct(3, mass_kg=6)
    rows = "left,a,beef-frozen,5,2\ncancelled,a,beef-frozen,5,\ncorrected,a,beef-frozen,6,2"
    skipped, warnings = load(office, f"lot,room,product,kg,price\n{rows}")
    assert (skipped, len(office.reckoning().inventory.journal)) == (3, 6)
    for warning, words in zip(warnings, ["has left", "has been cancelled", "some values differ"], strict=True):
        assert words in warning


def test_a_long_cell_and_a_long_footer_are_reported_in_short():
    with pytest.raises(InputError, match=r'^list:2: mass_kg: "[1,]{,250} … [1,]{,250}…" is not a number'):
        load(LedgerHarness(), f'{HEADINGS}x,a,apple,"{"1," * 20_000}",2026-01-15\n')
    stock = stock_list.read((f"{HEADINGS}x,a,apple,5,2026-01-15\n" + "Signed\n" * 50).encode(), Path("list"), KYIV)
    assert stock.warnings[19:] == ['list:22: "Signed" was skipped.', "And 30 more."]
