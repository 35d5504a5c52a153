import itertools
import re
import signal

import pytest
from grafana_foundation_sdk.models import units

from coldkeep.status.history_figures import UNITS
from dashboards import generate
from tests.support.commands import Background, coldkeep, eventually
from tests.support.databases import InfluxDb
from tests.support.grafana import DASHBOARDS, View
from tests.support.peers import free_port
from tests.support.tools import ROOT

each_dashboard = pytest.mark.parametrize("name", DASHBOARDS)
MINUTE_MS, HOUR_MS, DAY_MS = 60_000, 3_600_000, 86_400_000
AWKWARD = "Склад №2 (a/b), 'x' \"y\" [z]+"
TAGS = {"time", "site", "chamber", "lot", "device", "currency", "product", "source", "kind", "point"}
TAGS |= {"batch", "unit", "exchanger"}
UNIT_OF_ENDING = {
    "_kw": "kwatt",
    **dict.fromkeys(["_kwh", "kwh_a_day"], "kwatth"),
    **dict.fromkeys(["hours_left", "hours_left_low", "hours_left_high"], "h"),
    **dict.fromkeys(["duty", "effectiveness", "wet", "frost_risk"], "percentunit"),
    "_c": "celsius",
    "humidity_pct": "humidity",
    "_pct": "percent",
    "_kg": "suffix: kg",
    "_kg_h": "suffix: kg/h",
    "_um": "suffix: µm",
    "_s": "s",
    "_ms": "dateTimeAsIso",
    "loss_money": "locale",
    "money_per_day": "locale",
    **dict.fromkeys(["compressor", "defrost", "door_open", "humidifier_on"], "percentunit"),
}
CHAMBERS = ["apples", "blast-freezer", "freezer-1", "packing-hall", "potatoes"]
FREEZER = {"chamber": ["freezer-1"]}


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """Two hours and more of the demo, with a dead probe towards the end; and a copy of it as a second site."""
    folder = tmp_path_factory.mktemp("dashboards")
    with InfluxDb(folder / "influxdb") as influx:
        influx.series("CREATE DATABASE coldkeep")
        options = ("--data", folder / "demo", "--speed", 300, "--listen", "127.0.0.1:0", "--influxdb", influx.url)
        with Background("demo", *options) as demo:
            eventually(lambda: influx.rows("SELECT duration_s FROM defrosts"))
            plant = folder / "demo/demo-plant.yaml"
            dead = f"  spare: {{protocol: modbus-tcp, host: 127.0.0.1, port: {free_port()}, profile: vaisala-hmp4}}\n"
            plant.write_text(plant.read_text().replace("devices:\n", f"devices:\n{dead}"))
            demo.process.send_signal(signal.SIGHUP)
            eventually(lambda: influx.rows("SELECT state FROM alarms") and influx.rows("SELECT * FROM lots_hourly"))
            eventually(lambda: len(influx.rows("SELECT state FROM standing_alarms")) > 1)
            end_ms = eventually(lambda: _moment_after_the_alarm(influx))
            assert demo.stop(signal.SIGTERM) == 0
        # A baseline takes days, so the drift is put in by the names that it would be sent under.
        drift = ",".join(f"{name}=-3" for name in UNITS["unit"] if "drift" in name)
        for name in ("refrigeration", "refrigeration_hourly"):
            line = rf"{name},site=Simulated\ store,unit=blast-unit {drift} {end_ms - 1}"
            influx.http.post("/write?db=coldkeep&precision=ms", content=line).raise_for_status()
        for each in influx.series("SELECT * FROM /^(service|chambers|lots|devices|readings)(_hourly)?$/ GROUP BY *"):
            influx.http.post("/write?db=coldkeep&precision=ms", content=_as_second_site(each)).raise_for_status()
        yield influx, end_ms


def _moment_after_the_alarm(influx):
    """One with fresh figures of every kind. On so fast a clock, a busy computer leaves some without."""
    after = influx.rows("SELECT last(state) FROM alarms")[0]["time"]
    for row in influx.rows(f"SELECT fog_diameter_um FROM chambers WHERE time > {after}ms"):
        recent = f"WHERE time > {row['time'] - MINUTE_MS}ms AND time <= {row['time']}ms"
        wanted = (
            "money_per_day FROM lots",
            "alarms FROM service",
            "id FROM standing_alarms",
            "hours_left FROM batches",
        )
        if all(influx.rows(f"SELECT {what} {recent}") for what in wanted):
            return row["time"]
    return None


def _as_second_site(series):
    tags = {key: value for key, value in series["tags"].items() if value} | {"site": AWKWARD}
    tags |= {"currency": "UAH"} if "currency" in tags else {}
    head = series["name"] + "".join(f",{key}=" + re.sub("([ ,])", r"\\\1", value) for key, value in tags.items())
    lines = []
    for time, *row in series["values"]:
        fields = (f"{key}={value}" for key, value in zip(series["columns"][1:], row, strict=True) if value is not None)
        lines.append(f"{head} {','.join(fields)} {time}")
    return "\n".join(lines)


def has_figures(rows):
    return any(value is not None for row in rows for key, value in row.items() if key not in TAGS)


def test_the_json_matches_its_generator():
    files = {path.name: path.read_text() for path in ROOT.glob("dashboards/*.json")}
    assert files == generate.files(), 'run "make dashboards"'
    assert len({dashboard["uid"] for dashboard in DASHBOARDS.values()}) == len(DASHBOARDS)


@each_dashboard
@pytest.mark.parametrize(("length_ms", "source"), [(6 * HOUR_MS, "chambers"), (365 * DAY_MS, "chambers_hourly")])
def test_every_panel_variable_and_annotation_gives_rows(filled, name, length_ms, source):
    influx, end_ms = filled
    # Only the freezer has had a defrost by then.
    view = View(influx, DASHBOARDS[name], end_ms - length_ms, end_ms, **(FREEZER if name == "chamber" else {}))
    assert view.options["chambers"] == [source]
    assert (view.options["site"], view.options["chamber"]) == (["Simulated store", AWKWARD], CHAMBERS)
    for panel in view.dashboard["panels"]:
        for target in panel["targets"]:
            rows = view.rows(target, panel)
            assert has_figures(rows), (panel["title"], target["query"])
            assert set(re.findall(r"\$tag_(\w+)", target.get("alias", ""))) <= set(rows[0])
        # InfluxDB answers a misspelt field with nulls, and not with an error.
        for column in panel["transformations"][0]["options"]["include"]["names"] if panel["type"] == "table" else ():
            assert any(row["time" if column == "Time" else column] is not None for row in rows), (
                panel["title"],
                column,
            )
    annotations = [annotation["target"] for annotation in view.dashboard["annotations"]["list"]]
    assert len(annotations) == 3
    for target in annotations:
        row = view.rows(target)[-1]
        assert all(row[column] for key, column in target.items() if key.endswith("Column"))
        assert row[target["timeEndColumn"]] > row["time"] if "timeEndColumn" in target else row["time"] <= end_ms


def test_sites_are_told_apart_whatever_their_names_and_currencies_are_never_added(filled):
    influx, end_ms = filled
    fleet = [influx, DASHBOARDS["fleet"], end_ms - HOUR_MS, end_ms]
    both, one = View(*fleet), View(*fleet, site=[AWKWARD])
    lost_kg = {row["chamber"]: row["loss_kg"] for row in one.rows_of("Chambers", "table") if row["site"] == AWKWARD}
    assert list(lost_kg) == [row["chamber"] for row in one.rows_of("Chambers", "table")] == CHAMBERS
    assert one.rows_of("Weight loss so far", "stat")[0]["loss_kg"] == pytest.approx(sum(lost_kg.values()))
    assert both.rows_of("Weight loss so far", "stat")[0]["loss_kg"] == pytest.approx(2 * sum(lost_kg.values()))
    worth = 0.9 * lost_kg["apples"] + 4.67 * lost_kg["freezer-1"] + 0.3 * lost_kg["potatoes"]
    worth += 6.0 * lost_kg["blast-freezer"]
    money = {each["currency"]: each["loss_money"] for each in both.rows_of("Cost of the loss so far", "stat")}
    assert money["EUR"] == money["UAH"] == pytest.approx(worth, rel=0.02)
    year = View(influx, DASHBOARDS["fleet"], end_ms - 365 * DAY_MS, end_ms, site=[AWKWARD])
    assert {each["site"] for each in year.rows_of("Temperature", "timeseries")} == {AWKWARD}
    elsewhere = View(influx, DASHBOARDS["alarms"], end_ms - HOUR_MS, end_ms, site=[AWKWARD])
    assert [elsewhere.rows_of(title, "table") for title in ("Open alarms", "Alarm log")] == [[], []]
    assert len(View(*fleet, site=[AWKWARD, "Simulated store"]).rows_of("Chambers", "table")) == 2 * len(CHAMBERS)


def test_an_old_or_bad_value_is_never_shown_as_the_present(filled):
    influx, end_ms = filled
    later_ms = end_ms + DAY_MS
    silent = View(influx, DASHBOARDS["fleet"], end_ms - HOUR_MS, later_ms)
    assert (silent.rows_of("Chambers", "table"), len(silent.rows_of("Sites", "table"))) == ([], 2)
    assert silent.rows_of("Temperature", "timeseries")[-1]["mean"] is None

    series, time_ms = r"chambers,site=Simulated\ store,chamber=freezer-1", later_ms + DAY_MS
    lines = f"{series} quality=0,temperature_c=-18 {time_ms - 4000}\n{series} quality=2 {time_ms - 2000}"
    influx.http.post("/write?db=coldkeep&precision=ms", content=lines).raise_for_status()
    before, after = (View(influx, DASHBOARDS["chamber"], later_ms, end, **FREEZER) for end in (time_ms - 3000, time_ms))
    assert [row["temperature_c"] for row in before.rows_of("Temperature", "stat")] == [-18]
    assert not has_figures(after.rows_of("Temperature", "stat"))


def test_a_total_is_blank_while_one_of_its_parts_is_unknown(filled):
    influx, time_ms = filled[0], filled[1] + 10 * DAY_MS
    lines = [f"chambers,site=s,chamber={rate} quality=0,loss_rate_kg_h={rate} {time_ms}" for rate in (1, 9)]
    lines.append(f"chambers,site=s,chamber=9 quality=2 {time_ms + 2000}")
    influx.http.post("/write?db=coldkeep&precision=ms", content="\n".join(lines)).raise_for_status()
    before, after = (View(influx, DASHBOARDS["fleet"], time_ms - HOUR_MS, time_ms + late) for late in (1000, 3000))
    assert [row["loss_rate_kg_h"] for row in before.rows_of("Loss rate", "stat")] == [10]
    assert after.rows_of("Loss rate", "stat") == []


def test_an_alarm_is_open_until_it_has_ended_or_is_no_longer_reported(filled):
    influx, time_ms = filled[0], filled[1] + 20 * DAY_MS
    changes = [("a", "returned", 0), ("b", "returned", 0), ("a", "ended", 2000)]
    lines = [
        f'standing_alarms,site=s,source={s},kind=k id=1,state="{state}" {time_ms + at}' for s, state, at in changes
    ]
    influx.http.post("/write?db=coldkeep&precision=ms", content="\n".join(lines)).raise_for_status()
    views = [View(influx, DASHBOARDS["alarms"], time_ms - HOUR_MS, time_ms + late) for late in (1000, 3000, HOUR_MS)]
    assert [[row["source"] for row in view.rows_of("Open alarms", "table")] for view in views] == [
        ["a", "b"],
        ["b"],
        [],
    ]


def _unit_of(expression):
    if " / " in expression:
        return "percentunit"
    if " - " in expression:
        return "suffix: K"
    field = (re.findall(r'"(\w+)"', expression) or [expression])[0]
    return next((unit for ending, unit in UNIT_OF_ENDING.items() if field.endswith(ending)), "none")


@each_dashboard
def test_every_figure_has_the_unit_of_its_field(name):
    known = {value for value in vars(units).values() if isinstance(value, str)} | {"locale"}
    for panel in DASHBOARDS[name]["panels"]:
        shown = []
        if panel["type"] == "table":
            for override in panel["fieldConfig"]["overrides"]:
                unit = next((each["value"] for each in override["properties"] if each["id"] == "unit"), "none")
                shown += [] if override["matcher"]["options"] == "Time" else [(override["matcher"]["options"], unit)]
        else:
            for target in panel["targets"]:
                selected = re.findall(r"SELECT (.*?) FROM", target["query"].replace('sum("each") FROM', ""))[0]
                shown.append((selected, panel["fieldConfig"]["defaults"]["unit"]))
        for expression, unit in shown:
            assert unit == _unit_of(expression), (panel["title"], expression)
            assert unit in known or unit.startswith("suffix: ")


@each_dashboard
def test_panels_are_of_known_types_fill_the_grid_and_leave_gaps_as_gaps(name):
    panels, cells = DASHBOARDS[name]["panels"], []
    for panel in panels:
        place = panel["gridPos"]
        cells += itertools.product(
            range(place["x"], place["x"] + place["w"]), range(place["y"], place["y"] + place["h"])
        )
        formats = {target["resultFormat"] for target in panel["targets"]}
        assert formats == {{"timeseries": "time_series", "stat": "time_series", "table": "table"}[panel["type"]]}
        assert len({target["refId"] for target in panel["targets"]}) == len(panel["targets"])
        assert panel["datasource"] == {"type": "influxdb", "uid": "${datasource}"}
        if panel["type"] == "timeseries":
            assert panel["fieldConfig"]["defaults"]["custom"]["spanNulls"] is False
            assert all(re.search(r'FROM "\$\{\w+\}".* fill\(null\)$', target["query"]) for target in panel["targets"])
    assert sorted(cells) == list(itertools.product(range(24), range(len(cells) // 24)))
    assert len({panel["id"] for panel in panels}) == len(panels)


def test_limits_are_drawn():
    panels = [panel for each in DASHBOARDS.values() for panel in each["panels"] if panel["type"] == "timeseries"]
    for title, field in (("Fog droplets", "fog_limit_um"), ("Humidity", "target_humidity_pct")):
        drawn = [field in panel["targets"][-1]["query"] for panel in panels if panel["title"] == title]
        assert set(drawn) == {True}


def test_the_command_writes_the_dashboards_and_overwrites_none(tmp_path):
    coldkeep("dashboards", tmp_path / "new")
    assert {path.name: path.read_text() for path in (tmp_path / "new").iterdir()} == generate.files()
    assert "Nothing was written" in coldkeep("dashboards", tmp_path / "new", status=2).stderr
