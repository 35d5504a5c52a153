import io
import pickle
from datetime import UTC, datetime
from functools import partial
from urllib.parse import unquote

import openpyxl
import pytest

from coldkeep.cli import app
from coldkeep.reports import worker_job
from coldkeep.reports.document import SIMULATED_WARNING
from coldkeep.reports.formats import Format
from coldkeep.reports.sources import ReportSources
from coldkeep.runtime.clock import Clock
from coldkeep.runtime.errors import InputError
from coldkeep.storage.database import DatabaseReadError
from tests.reports.records import at, plant_keys, scans_of
from tests.support.commands import coldkeep, write_plant
from tests.support.histories import keep
from tests.support.plants import plant_of


def test_the_command_writes_a_simulated_day_that_the_real_clock_has_not_reached(tmp_path, folder):
    folder.lock_and_verify(simulated=True)
    keep(folder, scans_of(at("2100-01-01"), 90, temperature_c=-20))
    plant, output = write_plant(tmp_path, **plant_keys()), tmp_path / "day.csv"
    coldkeep("report", "temperature", plant, "--data", folder.path, "--day", "2100-01-01", "--output", output)
    lines = output.read_text("utf-8-sig").splitlines()
    assert {SIMULATED_WARNING, "2100-01-01 01:00,-20.0,-20.0,-20.0,100.0,"} <= set(lines)


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ("--day 2026-03-10 -o kept.html", "kept.html already exists"),
        ("--day 2026-03-10 -o new.pdf", "must end in"),
        ("--day 2026-03-10 -o nowhere/new.csv", "cannot be written"),
        ("--day 2026-03-10 -o new.csv --chamber frezer", 'Did you mean "freezer"'),
        ("--day 2026-03-10 -o new.csv --data nowhere", "is not a data folder"),
        ("-o new.csv", "either a day"),
    ],
)
def test_the_command_refuses_bad_input_and_changes_nothing(tmp_path, folder, monkeypatch, options, refusal):
    keep(folder, [])
    write_plant(tmp_path, **plant_keys())
    (tmp_path / "kept.html").write_text("mine")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=refusal):
        app(["report", "temperature", "plant.yaml", "--data", "data", *options.split()], standalone_mode=False)
    assert (list(tmp_path.glob("new.*")), (tmp_path / "kept.html").read_text()) == ([], "mine")


async def test_the_route_serves_what_the_service_has_seen(store):
    name = '=Камера "1"; <b>'
    store.plant["chambers"] = {name: store.chamber}
    async with store.running(Clock(start=datetime(2026, 3, 10, 12, tzinfo=UTC).timestamp())):

        async def ask(**parameters):
            return await store.http.get("/api/v1/reports/temperature", params=parameters)

        await store.get_when(f"chambers/{name}/history", lambda found: any(s["value"] for s in found["samples"]))
        reply = await ask(day="2026-03-10", chamber=name, format="xlsx")
        assert openpyxl.load_workbook(io.BytesIO(reply.content))["Hours"]["C16"].value == -18
        assert unquote(reply.headers["Content-Disposition"]) == (
            'attachment; filename="Daily-temperature-record-Cold-store-1-b-2026-03-10.xlsx"; '
            "filename*=UTF-8''Daily-temperature-record-Cold-store-Камера-1-b-2026-03-10.xlsx"
        )
        page = await ask(month="2026-03", day="", chamber="")
        assert page.headers["Content-Type"] == "text/html; charset=utf-8"
        assert "script" not in page.headers["Content-Security-Policy"]
        wrong = [{}, {"day": "x"}, {"month": "2026-04"}, *({"month": "2026-03", k: "x"} for k in ("chamber", "format"))]
        assert [(await ask(**each)).status_code for each in wrong] == [422] * 5


def test_damage_that_the_worker_meets_is_reported_to_the_historys_writer(folder):
    keep(folder, scans_of(at("2026-03-10"), 90, temperature_c=-20))
    sources = ReportSources.of_service(plant_of(**plant_keys()), folder, at("2026-03-11"))
    with folder.scans_database.path.open("r+b") as file:
        file.seek(100)
        file.write(bytes(4000))
    build = partial(worker_job.temperature_record, day="2026-03-10", month=None, chamber=None)
    made, history = worker_job.build_and_render(build, pickle.loads(pickle.dumps(sources)), Format.CSV)
    assert (type(made), folder.scans_database.damage) == (DatabaseReadError, None)
    sources.history.merge_damage_from(history)
    assert "malformed" in folder.scans_database.damage
