import asyncio
import csv
import io

import openpyxl
import pytest

from coldkeep.reports import losses
from coldkeep.reports.document import Table
from coldkeep.reports.sources import ReportSources
from tests.support.commands import coldkeep
from tests.support.histories import keep
from tests.support.ledger_harness import LedgerHarness


@pytest.fixture
def office(folder):
    keep(folder, [])
    made = LedgerHarness(100, folder.state).air().air("b", pct=99)
    made.book("in", price_per_kg=5)
    made.book("split", day=40, into="moved", mass_kg=40_000, chamber="b")
    return made


def tables_of(office, folder, month=None, chamber=None):
    made = losses.report(ReportSources.of_service(office.plant, folder, office.now), None, None, month, chamber)
    return {
        table.title: {
            row.cells[0]: dict(zip((it.label for it in table.columns), row.cells, strict=True))
            for row in table.all_rows
        }
        for table in made.blocks
        if isinstance(table, Table)
    }


def test_lots_chambers_and_months_add_up_to_the_same_loss(office, folder):
    lost_kg, found = sum(each.loss.kg for each in office.statements()), tables_of(office, folder)
    for table in ("By lot", "By chamber"):
        total = found[table]["Total"]
        assert (total["Lost (kg)"], total["Lost (EUR)"]) == pytest.approx((lost_kg, 5 * lost_kg))
        assert total["Allowance (kg)"] == pytest.approx(300 + 130 / 3)
    assert found["By chamber"]["b"]["Lost (kg)"] < found["By lot"]["moved"]["Lost (kg)"] / 4
    months = [tables_of(office, folder, f"2026-0{month}")["By chamber"]["Total"]["Lost (kg)"] for month in (1, 2, 3, 4)]
    assert sum(months) == pytest.approx(lost_kg, rel=0.005)
    assert list(tables_of(office, folder, chamber="b")["By lot"]) == ["moved", "Total"]


def test_later_entries_leave_a_past_month_as_it_was_and_corrections_are_shown(office, folder):
    january = tables_of(office, folder, "2026-01")
    office.book("weigh", day=60, weighed_kg=59_500)
    assert tables_of(office, folder, "2026-01") == january
    office.correct(1, price_per_kg=6)
    assert tables_of(office, folder, "2026-01")["Corrections"]["4"]["Trail"] == "Corrects 1: mistyped"


def test_what_a_weighing_finds_for_closed_months_is_shown_so_that_months_add_up(office, folder):
    office.book("weigh", day=70, weighed_kg=57_000, confirmed=True)
    totals = [tables_of(office, folder, f"2026-0{month}")["By chamber"]["Total"] for month in (1, 2, 3, 4)]
    assert [total["Correction of earlier periods (kg)"] > 2000 for total in totals] == [False, False, True, False]
    lost_kg = sum(total["Lost (kg)"] + total["Correction of earlier periods (kg)"] for total in totals)
    assert lost_kg == pytest.approx(sum(each.loss.kg for each in office.statements()), abs=0.5)


async def test_names_stay_text_in_every_report_and_export(store):
    names = {"=1+1", "<script>"}
    store.chamber["lots"] = {name: {"product": "beef-frozen", "mass_kg": 1000} for name in names}
    async with store.running():

        async def report(form):
            return (await store.http.get("/api/v1/reports/losses", params={"format": form})).raise_for_status()

        async def exported():
            arguments = "export", "--data", store.folder / "data", "--kind", "lot"
            return {row[1] for row in csv.reader(io.StringIO((await asyncio.to_thread(coldkeep, *arguments)).stdout))}

        for page in (await report("html"), await store.http.get("/lots")):
            assert ("<td><script" in page.text, ">&lt;script&gt;<" in page.text) == (False, True)
        assert "<script" not in (await report("html")).text
        cells = {cell for row in csv.reader(io.StringIO((await report("csv")).text)) for cell in row}
        assert ("'=1+1" in cells, [cell for cell in cells if cell.startswith("=")]) == (True, [])
        book = openpyxl.load_workbook(io.BytesIO((await report("xlsx")).content))
        typed = {(cell.value, cell.data_type) for sheet in book for row in sheet for cell in row}
        assert {each for each in typed if each[0] in names or each[1] == "f"} == {(name, "s") for name in names}
        async with asyncio.timeout(60):
            while len(found := await exported()) < 2:
                pass
        assert {"'=1+1.loss_kg", "<script>.loss_kg"} <= found
