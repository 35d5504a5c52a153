import asyncio
import json
import time
from contextlib import closing
from operator import itemgetter

import pytest

from coldkeep.cli import app
from coldkeep.history import series
from coldkeep.history.series import SeriesQuery
from coldkeep.history.store.scan_series import Tier
from coldkeep.ledger import air_log
from coldkeep.runtime.errors import InputError
from tests.support.commands import coldkeep, write_plant
from tests.support.exports import steady, write_log
from tests.support.ledger_harness import DAY_S, PLANT_KEYS, START, LedgerHarness
from tests.support.plants import until

TODAY = (time.time() - START) // DAY_S
counts = itemgetter("readings", "already_there", "ledger_hours")


@pytest.fixture
def load(tmp_path, folder, capsys):
    def run(rows, *options, **keys):
        plant, log = write_plant(tmp_path, **PLANT_KEYS | keys), write_log(tmp_path / "log.csv", rows)
        arguments = [plant, log, "--chamber", "a", "--data", folder.path, *options, "--json"]
        app(["import", *map(str, arguments)], standalone_mode=False)
        return json.loads(capsys.readouterr().out)

    return run


def samples(folder, point="temperature_c", tier=Tier.SCAN):
    return series.page(folder.scans_database, SeriesQuery("chamber", "a", point), 10**6, tier)


def contents(folder):
    with closing(folder.scans_database.open()) as history, folder.state.transaction() as state:
        return [*history.iterdump(), *state.iterdump()]


def test_a_log_goes_into_the_history_in_the_sites_zone_and_the_ledger_calculates_with_it(load, folder):
    (office := LedgerHarness(10, folder.state)).book("in")
    assumed = office.lot()
    assert load(steady(0, 11, pct=67.1), site={"timezone": "Europe/Kyiv"})["readings"] == 529
    first = samples(folder, "humidity_pct")[0]
    assert (first.time_ms / 1e3, first.value) == (START - 2 * 3600, pytest.approx(80, abs=0.1))
    assert (assumed.segments[0].gap_s, office.lot().segments[0].gap_s) == (10 * DAY_S, 0)
    assert office.lot().loss.kg == pytest.approx(2 * assumed.loss.kg, rel=0.25)


def test_a_repeated_or_overlapping_import_doubles_nothing(load, folder):
    load(steady(1, 2))
    before = contents(folder)
    assert counts(load(steady(1, 2))) == (0, 49, 0)
    assert contents(folder) == before
    assert counts(load(steady(0, 3, -20))) == (96, 49, 48)
    assert [sample.value for sample in samples(folder)] == [-20] * 48 + [-18] * 49 + [-20] * 48
    assert len(samples(folder, tier=Tier.HOUR)) == 73
    with folder.state.transaction() as state:
        assert [span.seconds for span in air_log.load(state, "a", 0)] == [3600] * 72


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (steady(TODAY - 1, TODAY + 2), [], "is in the future"),
        (steady(5, 6), ["--chamber", "d"], '"d" is not a known chamber'),
        ([], [], "log.csv"),
    ],
)
def test_a_refused_import_changes_nothing(load, folder, rows, options, message):
    load(steady(0, 1))
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        load(rows, *options)
    assert contents(folder) == before


def test_an_import_that_fails_while_it_is_written_changes_nothing(load, folder):
    load(steady(0, 1))
    with closing(folder.scans_database.open()) as history:
        history.execute(
            "CREATE TRIGGER fails BEFORE INSERT ON blocks WHEN (SELECT count(*) FROM blocks) > 80 "
            "BEGIN SELECT raise(FAIL, 'disk trouble'); END"
        )
    before = contents(folder)
    with pytest.raises(InputError, match=r"disk trouble. Nothing was imported"):
        load(steady(2, 5))
    assert contents(folder) == before


def test_real_readings_are_kept_out_of_a_simulated_stores_folder(load, folder):
    folder.lock_and_verify(simulated=True)
    with pytest.raises(InputError, match="simulated"):
        load(steady(0, 1))


async def test_a_running_service_shows_an_import_and_forwards_it(store, influx):
    store.plant["history"] = {"influxdb": influx.settings()}
    async with store.running():
        arguments = write_log(store.folder / "log.csv", steady(0, 1, -21)), "--data", store.folder / "data"
        await asyncio.to_thread(coldkeep, "import", store.plant_file, *arguments, "--chamber", "freezer")
        found = await store.get("chambers/freezer/history", series="temperature_c", to="2026-01-03T00:00:00Z")
        assert [sample["value"] for sample in found["samples"]] == [-21] * 49
        await until(lambda: len(influx.rows("SELECT temperature_c FROM chambers WHERE time < '2026-01-03'")) == 49)
        record = await store.http.get("/api/v1/reports/temperature", params={"day": "2026-01-01", "format": "csv"})
        assert "2026-01-01 05:00,-21.0,-21.0,-21.0" in record.text
        assert "imported 49 readings from log.csv" in (await store.get("events"))["events"][0]["detail"]
