"""What each dashboard shows."""

from typing import NamedTuple

from grafana_foundation_sdk.builders import stat, table, timeseries
from grafana_foundation_sdk.models import units

from dashboards import queries
from dashboards.panels import MONEY, Column, chart, figure, listing
from dashboards.queries import (
    BATCHES,
    CHAMBERS,
    DEVICES,
    EXCHANGERS,
    LOTS,
    READINGS,
    SERVICE,
    UNITS,
    mean,
    over_time,
    present_total,
    present_value,
)

Panel = timeseries.Panel | stat.Panel | table.Panel

CELSIUS, HUMIDITY, PERCENT, SHARE, COUNT = units.Celsius, units.Humidity, units.Percent, units.PercentUnit, "none"
KG, KG_H, KW, MICRONS = "suffix: kg", "suffix: kg/h", units.KiloWatt, "suffix: µm"

_PLAIN = "text"
_SITE, _CHAMBER = Column("site", "Site"), Column("chamber", "Chamber")
_TIME = Column("Time", "Time", "dateTimeAsIso")
_TO_CHAMBER = (
    "/d/coldkeep-chamber?var-site=${__data.fields.site:percentencode}"
    "&var-chamber=${__data.fields.chamber:percentencode}&${__url_time_range}"
)
_QUALITY = {"0": ("good", _PLAIN), "1": ("▲ uncertain", "orange"), "2": ("■ bad", "red")}
_MODE = {"0": ("off", _PLAIN), "1": ("advise", _PLAIN), "2": ("auto", _PLAIN)}
_VERDICT = {"0": ("no fog", _PLAIN), "1": ("absorbed", _PLAIN), "2": ("■ fallout", "red")}
_PRIORITY = {"high": ("■ high", "red"), "medium": ("▲ medium", "orange"), "low": ("● low", "yellow")}
_ALARM = [Column("source", "Source"), Column("priority", "Priority", words=_PRIORITY), Column("state", "State")]
_MESSAGE = Column("message", "Message")
_OVER_CYCLES = "Calculated over the complete compressor cycles of the last 24 hours."
_MODELLED = "Calculated by the model, not measured."
_RECENT_ONLY = "Includes only the chambers that sent data in the last two minutes of the time range."
_ADVISE_ONLY = "In advise mode, the setpoint is shown but not written."
_NONE_REPORTED = "None at the sites that are sending data"


class Board(NamedTuple):
    """The definition of one dashboard."""

    name: str
    title: str
    panels: list[Panel]
    shown_annotations: tuple[str, ...] = ("Alarms", "Defrosts")
    """The annotations that are on by default. The user can switch the others on."""
    is_for_one_chamber: bool = False
    has_devices: bool = False


def boards() -> list[Board]:
    return [
        Board("fleet", "Fleet overview", _fleet(), ("Alarms",)),
        Board("chamber", "Chamber", _chamber(), is_for_one_chamber=True),
        Board("losses", "Losses and money", _losses(), ()),
        Board("humidifier", "Humidifier and fog", _humidifier(), ("Alarms", "Defrosts", "Setpoint changes")),
        Board("refrigeration", "Refrigeration", _refrigeration()),
        Board("batches", "Batches", _batches()),
        Board("recovery", "Heat recovery", _recovery(), ("Alarms",)),
        Board("alarms", "Alarms and data quality", _alarms(), ("Alarms",), has_devices=True),
    ]


def _fleet() -> list[Panel]:
    columns = [
        Column("quality", "Readings", words=_QUALITY),
        Column("mode", "Mode", words=_MODE),
        Column("temperature_c", "Temperature", CELSIUS, 1),
        Column("humidity_pct", "Humidity", HUMIDITY, 1),
        Column("target_humidity_pct", "Target", HUMIDITY, 0),
        Column("loss_rate_kg_h", "Loss rate", KG_H, 2),
        Column("loss_kg", "Weight loss so far", KG, 1),
        Column("fog_verdict", "Fog", words=_VERDICT),
        Column("problems", "Problems", COUNT),
    ]
    return [
        figure(
            "Open alarms",
            COUNT,
            present_total(SERVICE, "alarms"),
            span=6,
            decimals=0,
            alarming=1,
            about="Active or unacknowledged alarms, without the suppressed ones.",
        ),
        *_loss_figures(span=6),
        listing(
            "Chambers",
            queries.newest(CHAMBERS, [column.name for column in columns]),
            [_SITE, _CHAMBER._replace(link=_TO_CHAMBER), *columns],
            span=18,
            about=_RECENT_ONLY,
        ),
        listing(
            "Sites",
            queries.newest(SERVICE, [], when=queries.UNTIL_END),
            [_SITE, Column("Time", "Last data", "dateTimeFromNow")],
            span=6,
            about="A site that has stopped sending data is missing from the current values on this dashboard.",
        ),
        _temperature(),
        _humidity(),
    ]


def _chamber() -> list[Panel]:
    return [
        figure("Temperature", CELSIUS, present_value(CHAMBERS, "temperature_c"), span=4, decimals=1),
        figure("Humidity", HUMIDITY, present_value(CHAMBERS, "humidity_pct"), span=4, decimals=1),
        figure("Fog droplets", MICRONS, present_value(CHAMBERS, "fog_diameter_um"), span=4, decimals=1),
        figure("Loss rate", KG_H, present_value(CHAMBERS, "loss_rate_kg_h"), span=4, decimals=2),
        figure("Weight loss so far", KG, present_value(CHAMBERS, "loss_kg"), span=4, decimals=1),
        figure("Problems", COUNT, present_value(CHAMBERS, "problems"), span=4, decimals=0, alarming=1),
        _temperature(),
        _humidity(),
        _loss_rate(),
        _fog(),
        _lots(),
    ]


def _losses() -> list[Panel]:
    interval = [mean(CHAMBERS, "loss_low_kg", "at least"), mean(CHAMBERS, "loss_high_kg", "at most")]
    return [
        *_loss_figures(span=6),
        figure(
            "Cost of the loss per day",
            MONEY,
            present_total(LOTS, "money_per_day", "currency", "loss_rate_kg_h"),
            span=6,
            decimals=2,
        ),
        _lots(),
        chart(
            "Weight loss so far",
            KG,
            mean(CHAMBERS, "loss_kg"),
            *interval,
            about="An estimate, with the lower and upper bounds of its uncertainty interval.",
        ),
        _loss_rate(),
        chart(
            "Cost of the loss so far",
            MONEY,
            queries.money_over_time("loss_money"),
            about="Includes only the lots that have a price.",
        ),
        chart("Weight loss of each lot", PERCENT, mean(LOTS, "loss_pct")),
    ]


def _humidifier() -> list[Panel]:
    heaters = {
        part: [mean(CHAMBERS, f"humidifier_{part}_c", "measured"), mean(CHAMBERS, f"{part}_setpoint_c", "setpoint")]
        for part in ("air", "water")
    }
    writes = [Column("point", "Point"), Column("value", "Value"), Column("outcome", "Result"), Column("why", "Reason")]
    return [
        _humidity(),
        _fog(),
        chart("Air heater", CELSIUS, *heaters["air"], about=_ADVISE_ONLY),
        chart("Water heater", CELSIUS, *heaters["water"], about=_ADVISE_ONLY),
        chart("Water added to the air", KG_H, mean(CHAMBERS, "water_kg_h"), about=_MODELLED),
        chart("Requested running time", SHARE, mean(CHAMBERS, "humidifier_on")).min(0).max(1),
        chart("Power", KW, mean(CHAMBERS, "power_kw"), about=f"Humidifier and heater. {_MODELLED}"),
        chart(
            "Fan and reheat", PERCENT, mean(CHAMBERS, "fan_setpoint_pct", "fan"), mean(CHAMBERS, "reheat_pct", "reheat")
        ),
        _happenings("Writes", "setpoints", [_SITE, _CHAMBER, *writes], queries.CHAMBER),
    ]


def _refrigeration() -> list[Panel]:
    shares = {"Compressor running": "compressor", "Defrosting": "defrost", "Door open": "door_open"}
    gap = over_time(CHAMBERS, 'mean("temperature_c") - mean("coil_temperature_c")')
    return [
        chart(
            "Air and coil",
            CELSIUS,
            mean(CHAMBERS, "temperature_c", "air"),
            mean(CHAMBERS, "coil_temperature_c", "coil"),
            mean(CHAMBERS, "advised_coil_c", "advised coil"),
        ),
        chart(
            "Air minus coil temperature",
            "suffix: K",
            gap,
            about="The larger this difference, the more the coil dries the air.",
        ),
        *(
            chart(title, SHARE, mean(CHAMBERS, field), span=8, about="As a share of the time.").min(0).max(1)
            for title, field in shares.items()
        ),
        chart("Duty", SHARE, mean(UNITS, "duty"), span=8, about=_OVER_CYCLES).min(0).max(1),
        chart("Compressor starts per hour", COUNT, over_time(UNITS, 'max("starts_per_hour")'), span=8).min(0),
        chart("Energy per day", units.KiloWattHour, mean(UNITS, "kwh_a_day"), span=8).min(0),
        chart(
            "Capacity and load", KW, *_each(UNITS, capacity_kw="capacity", load_kw="load"), span=8, about=_OVER_CYCLES
        ),
        chart("COP", COUNT, mean(UNITS, "cop"), span=8, about=_OVER_CYCLES).min(0),
        chart(
            "Drift from the baseline",
            PERCENT,
            *_each(UNITS, cop_drift_pct="COP", capacity_drift_pct="capacity"),
            span=8,
            about="Compared with the unit's own baseline days at similar temperatures. "
            "Blank until there are three such days.",
        ),
        _happenings("Defrosts", "defrosts", [_SITE, _CHAMBER, Column("duration_s", "Duration", "s")], queries.CHAMBER),
    ]


def _batches() -> list[Panel]:
    columns = [
        Column("core_c", "Core", CELSIUS, 1),
        Column("target_c", "Target", CELSIUS, 1),
        Column("hours_left", "Time left", "h", 1),
        Column("frozen_pct", "Frozen", PERCENT, 0),
        Column("loss_kg", "Weight loss", KG, 1),
    ]
    running = queries.newest(BATCHES, [column.name for column in columns], group="*")
    tags = [_SITE, _CHAMBER, Column("batch", "Batch"), Column("product", "Product")]
    left = _each(BATCHES, hours_left="", hours_left_low="at least", hours_left_high="at most")
    return [
        listing("Running batches", running, [*tags, *columns], empty=_NONE_REPORTED),
        chart("Temperatures", CELSIUS, *_each(BATCHES, core_c="core", mean_c="mean", air_c="air", target_c="target")),
        chart("Time left", "h", *left, about="A forecast, with its 90 % uncertainty interval.").min(0),
        chart("Frozen share of the water", PERCENT, mean(BATCHES, "frozen_pct"), span=8, about=_MODELLED).min(0),
        chart("Heat removed", units.KiloWattHour, mean(BATCHES, "heat_kwh"), span=8, about=_MODELLED),
        chart("Weight loss", PERCENT, mean(BATCHES, "loss_pct"), span=8, about=_MODELLED).min(0),
    ]


def _recovery() -> list[Panel]:
    airs = _each(
        EXCHANGERS, outdoor_c="outdoor", supply_out_c="supply", exhaust_c="exhaust", exhaust_out_c="exhaust out"
    )
    shares = _each(EXCHANGERS, effectiveness="measured", expected_effectiveness="expected")
    return [
        chart("Temperatures", CELSIUS, *airs),
        chart("Heat recovered", KW, mean(EXCHANGERS, "heat_kw")),
        chart("Effectiveness", SHARE, *shares).min(0).max(1),
        chart(
            "Fouling",
            PERCENT,
            mean(EXCHANGERS, "fouling_pct"),
            about="The effectiveness that the exchanger has lost, compared with its clean state.",
        ).min(0),
        chart("Condensate", KG_H, mean(EXCHANGERS, "condensate_kg_h"), about=_MODELLED).min(0),
        chart("Time with wet tubes, and with risk of frost", SHARE, *_each(EXCHANGERS, wet="wet", frost_risk="frost"))
        .min(0)
        .max(1),
    ]


def _each(source: queries.Measurement, **names: str) -> list[queries.Query]:
    return [mean(source, field, name) for field, name in names.items()]


def _alarms() -> list[Panel]:
    active_columns = [Column("raised_ms", "Raised", "dateTimeAsIso"), _SITE, *_ALARM, _MESSAGE]
    fullness = over_time(SERVICE, 'mean("used_bytes") / mean("max_bytes")')
    lost = [
        mean(SERVICE, "scans_dropped", "scans lost, buffer full"),
        mean(SERVICE, "lost_scans", "scans deleted at max_size"),
    ]
    return [
        listing("Open alarms", queries.standing_alarms(), active_columns, empty=_NONE_REPORTED),
        _happenings(
            "Alarm log",
            "alarms",
            [_SITE, *_ALARM, _MESSAGE, Column("acknowledged_by", "Acknowledged by")],
            queries.SITE,
        ),
        chart("Good points", SHARE, over_time(DEVICES, 'mean("good_points") / mean("points")')).min(0).max(1),
        chart("Age of the last usable value", "s", over_time(DEVICES, 'max("silence_s")')),
        chart("Scans waiting for InfluxDB", COUNT, over_time(SERVICE, 'max("backlog_scans")'), span=8),
        chart("History size as a share of max_size", SHARE, fullness, span=8, limit=0.75).min(0),
        chart(
            "Lost or refused data", COUNT, *lost, mean(SERVICE, "lines_refused", "lines refused by InfluxDB"), span=8
        ),
        chart(
            "Readings of the selected devices",
            COUNT,
            over_time(READINGS, "mean(*)", "$col"),
            span=24,
            about="Each reading is in its own unit.",
        ),
        _happenings("Starts, stops and reloads", "events", [_SITE, Column("text", "Event")], queries.SITE),
    ]


def _loss_figures(span: int) -> list[Panel]:
    return [
        figure(
            "Loss rate",
            KG_H,
            present_total(CHAMBERS, "loss_rate_kg_h"),
            span=span,
            decimals=2,
            about=f"{_RECENT_ONLY} Blank while one of these chambers has no good reading.",
        ),
        figure("Weight loss so far", KG, present_total(CHAMBERS, "loss_kg"), span=span, decimals=1, about=_RECENT_ONLY),
        figure(
            "Cost of the loss so far",
            MONEY,
            present_total(LOTS, "loss_money", "currency", "loss_kg"),
            span=span,
            decimals=2,
        ),
    ]


def _temperature() -> Panel:
    return chart("Temperature", CELSIUS, mean(CHAMBERS, "temperature_c"))


def _humidity() -> Panel:
    lines = mean(CHAMBERS, "humidity_pct"), mean(CHAMBERS, "target_humidity_pct", "target")
    return chart("Humidity", HUMIDITY, *lines, limit=100, about="Below 0 °C, the humidity is over ice.")


def _loss_rate() -> Panel:
    return chart("Loss rate", KG_H, mean(CHAMBERS, "loss_rate_kg_h"), about="An estimate.").min(0)


def _fog() -> Panel:
    lines = over_time(CHAMBERS, 'max("fog_diameter_um")'), mean(CHAMBERS, "fog_limit_um", "limit")
    return chart(
        "Fog droplets", MICRONS, *lines, about="Droplets above the limit do not evaporate, and settle as snow or water."
    ).min(0)


def _lots() -> Panel:
    columns = [
        Column("mass_kg", "Mass", KG, 0),
        Column("loss_kg", "Weight loss", KG, 1),
        Column("loss_low_kg", "At least", KG, 1),
        Column("loss_high_kg", "At most", KG, 1),
        Column("loss_pct", "Share lost", PERCENT, 3),
        Column("loss_money", "Cost", MONEY, 2),
    ]
    tags = [_SITE, _CHAMBER, Column("lot", "Lot"), Column("product", "Product")]
    text = queries.newest(LOTS, [column.name for column in columns], group="*")
    return listing("Lots", text, [*tags, *columns, Column("currency", "Currency")], about=_RECENT_ONLY)


def _happenings(title: str, measurement: str, columns: list[Column], where: str) -> Panel:
    text = queries.happenings(measurement, [column.name for column in columns], where)
    return listing(title, text, [_TIME, *columns], about="The newest 200 rows in the time range.")
