"""A freezer's past, and the record that is made of it."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from coldkeep.plant.scan import BAD, Layout, Scan
from coldkeep.reports import temperature
from coldkeep.reports.document import Caution, Paragraph, Table
from coldkeep.reports.period import Period
from coldkeep.reports.sources import ReportSources
from tests.support.plants import PAN, plant_of, register

LIMITS = {"low_c": -25, "high_c": -18, "delay": "30min"}
LOGGER = (("origin", "logger"),)


def at(text, zone="UTC"):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(zone)).timestamp()


def plant_keys(zone="UTC", limits=LIMITS, names=("freezer",), **humidifier):
    points = {"air": register(0, unit="degC"), "rh": register(1, unit="%RH"), "power": register(2, unit="W")}
    chamber = {"temperature": "plc.air", "humidity": "plc.rh", "cooling": "panel", "humidifier": PAN | humidifier}
    return {
        "site": {"timezone": zone},
        "devices": {"plc": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}},
        "chambers": dict.fromkeys(names, chamber | ({"temperature_limits": limits} if limits else {})),
    }


def scans_of(start, minutes, interval=60, source="freezer", kind="chamber", unit=None, tags=(), **points):
    """Each point is a number, or a function of the minutes since the start. NaN is a bad value."""
    layout = Layout(source, tuple(points), (unit,) * len(points), interval, kind, tags)
    for second in range(0, 60 * minutes, interval):
        values = [each(second / 60) if callable(each) else each for each in points.values()]
        scan = Scan.of(layout, start + second, np.array(values, float))
        for position, value in enumerate(values):
            if math.isnan(value):
                scan.degrade(position, BAD, "no value")
        yield scan


def steps(usual, *stretches):
    """A stretch is its first minute, the minute after it, and its value."""
    return lambda minute: next((value for first, after, value in stretches if first <= minute < after), usual)


def expire_minutes(folder):
    with folder.scans_database.reading() as connection:
        connection.execute("DELETE FROM blocks WHERE tier != 'hour'")
        connection.commit()


class Record:
    def __init__(self, folder, day=None, month=None, now=2e9, **keys):
        sources = ReportSources.of_service(plant_of(**plant_keys(**keys)), folder, now)
        self.report = temperature.record(sources, Period.of_day_or_month(day, month, sources.zone))
        self.tables = {block.title: block for block in self.report.blocks if isinstance(block, Table)}
        self.figures = {figure.label: figure.value for figure in self.report.figures}
        self.words = " ".join(block.text for block in self.report.blocks if isinstance(block, Paragraph | Caution))

    def rows(self, title):
        def short(cell):
            return f"{cell:%H:%M}" if isinstance(cell, datetime) else cell

        return [(*map(short, row.cells), row.flag) for row in self.tables[title].rows]
