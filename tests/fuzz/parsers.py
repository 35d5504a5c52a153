"""Each parser of users' files, with the valid files that mutations start from."""

import csv
import io
import re
import tempfile
from collections.abc import Callable
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import openpyxl

from coldkeep.files.text import read_bytes
from coldkeep.history.store.integrity import verify_history
from coldkeep.ledger import stock_list
from coldkeep.loggers import reader
from coldkeep.plant import loader
from coldkeep.plant.register_list.convert import ImportOptions, import_points
from coldkeep.storage import backup
from coldkeep.storage.folder import DataFolder, certificate_folder
from tests.fuzz.mutations import members_of, zipped
from tests.loggers import samples
from tests.plant.test_plant_file import PLANT
from tests.plant.test_register_list import ROWS
from tests.support.tools import ROOT

_OTHER_SECTIONS = """
products: {own: {like: apple}}
limits: {warm: {point: probe.air, high: 5, delay: 60s}}
schedule: {estimate: 2s, control: 10s}
history:
  influxdb: {url: "http://127.0.0.1:8086", database: cold}
northbound:
  modbus: {listen: "127.0.0.1:5502", slots: {freezer-1: 1}}
"""


class Parser(NamedTuple):
    parse: Callable[[Path], list[str]]
    """Returns the warnings."""
    starts: Callable[[], list[bytes]]


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    # Without the time of saving, a seed always gives the same cases.
    return zipped({name: part for name, part in members_of(file.getvalue()).items() if name != "docProps/core.xml"})


def _tables(*tables):
    for rows in tables:
        yield workbook(rows)
        for separator in ",;":
            csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
            yield text.getvalue().encode()


def _plant(path):
    return loader.load(path, {"PLC_PASSWORD": "a long secret", "SCADA_PASSWORD": "another secret"}).warnings


def _plants():
    files = [*sorted((ROOT / "config").glob("*.yaml")), ROOT / "services/coldkeep/simulation/plant/plant.yaml"]
    texts = [file.read_text().replace("profiles/", f"{ROOT}/config/profiles/") for file in files]
    texts = [re.sub(r"\$\w+_port", "5020", text) for text in texts]
    return [text.encode() for text in (*texts, PLANT, PLANT + _OTHER_SECTIONS)]


def _profile(path):
    path = path.replace(path.with_name("own.yaml"))
    content = "devices: {d: {protocol: modbus-tcp, host: localhost, profile: own.yaml}}"
    return loader.load_text(content, path.with_name("plant.yaml"), {}).warnings


def _profiles():
    folders = ROOT / "config/profiles", ROOT / "services/coldkeep/plant/profiles"
    return [file.read_bytes() for folder in folders for file in sorted(folder.glob("*.yaml"))]


def _register_lists():
    plain = [
        ["Name", "Address (0-based)", "Function", "Type", "Bit", "Divisor", "Decimals", "Value offset", "Invalid"],
        ["Air", "0x10", "03/06", "s16", None, 10, None, -40, "0x8000"],
        ["Door", 17, "input", "bool", 3],
        ["Power", 18, "holding", "u32", None, None, 2],
    ]
    offsets = [["Holding registers"], ["Name", "Reg", "Offset", "Type"], ["A", 40001, 0, "u16"], ["B", 40002, 1, "s16"]]
    return list(_tables(ROWS, plain, offsets))


def _exports():
    autumn = samples.moments("2024-10-27 00:00", count=12)
    styles = [
        (samples.HEADING, samples.ROW),
        ("Logger 7\nZeitzone: UTC+01:00\n\nNr;Datum;Zeit;°C;%rF", "{n};{t:%d.%m.%Y;%H:%M};{cc};{rhc}"),
        ('"#","Date Time, GMT-05:00","Temp, °F","RH, %"', "{n},{t:%m/%d/%y %I:%M:%S %p},{f},{rh}"),
        ("epoch\ttemperature (K)\thumidity\tdew point", "{epoch}\t{k}\t{rh}\t{c}"),
        ("Year,Month,Day,Hour,Minute,Temp (°C),RH", "{t:%Y,%m,%d,%H,%M},{c},{rh}"),
        ("Time,Sensor,Unit,Value", "{iso}+02:00,a,°C,{c}\n{iso}+02:00,a,%RH,{rh}"),
        ("Date  Time  Temp(C)  RH(%)", "{t:%d %b %Y  %H:%M}  {c}  {rh}"),
        ("Time zone: Europe/Kyiv\nTime,Temp (0.1 °C),RH (%)", "{day},{n},{rh}"),
        ("<table><tr><th>Time<th>Temp (°C)<th>RH (%)", '<tr><td colspan="1">{iso}</td><td>{c}</td><td>{rh}</td></tr>'),
    ]
    texts = [samples.export(*style, times).encode() for style in styles for times in (samples.NIGHT, autumn)]
    rows = zip((at.replace(tzinfo=None) for at in samples.NIGHT), samples.CELSIUS, samples.HUMIDITY, strict=True)
    return [*texts, *[workbook([samples.HEADING.split(","), *rows])] * 3]


def _stock_lists():
    arrivals = [
        ["Batch", "Room", "Goods", "Net weight (t)", "Received", "Price per t", "Planned exit", "Airflow", "Farm"],
        ["Я-007", "a", "beef-frozen", 1.25, date(2026, 1, 15), 4200, "15.06.2026", 50, "North"],
        ["8", "b", "apple", "1.250,5 kg", datetime.fromisoformat("2026-01-16 08:00"), "4,20 €/kg", None, None, "South"],
        ["Total", None, None, 2.5],
    ]
    actions = [
        ["action", "lot", "date", "chamber", "product", "mass", "into", "weighed", "sample", "note"],
        ["in", "x", "2026-01-01 08:00+02:00", "a", "apple", 100, None, None, None, "wet"],
        ["move", "x", "1/20/2026", "b"],
        ["split", "x", "2026-02-01", None, None, 40, "y"],
        ["out", "y", "2026-03-01", None, None, None, None, 39.8],
    ]
    return list(_tables(arrivals, actions))


def _restore(path):
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        backup.restore(path, Path(folder), verify_history, replace=False)
    return []


def _backups():
    with tempfile.TemporaryDirectory() as name:
        with DataFolder(data := Path(name) / "data"):
            certificate_folder(data).mkdir(exist_ok=True)
            (certificate_folder(data) / "own.pem").write_text("A certificate")
        backup.create(data, target := Path(name) / "backup.zip", verify_history)
        return [zipped(dict(sorted(members_of(target.read_bytes()).items())))]


PARSERS = {
    "plant": Parser(_plant, _plants),
    "profile": Parser(_profile, _profiles),
    "registers": Parser(lambda path: import_points(path, ImportOptions()).warnings, _register_lists),
    "logger": Parser(lambda path: reader.read([path]).warnings, _exports),
    "stock": Parser(
        lambda path: stock_list.read(read_bytes(path), path, ZoneInfo("Europe/Kyiv")).warnings, _stock_lists
    ),
    "backup": Parser(_restore, _backups),
}
