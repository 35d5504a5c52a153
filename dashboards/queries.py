"""InfluxQL for the dashboards."""

from dataclasses import dataclass
from typing import Self

from grafana_foundation_sdk.cog import builder, variants

# In a regular expression Grafana escapes a name. Between quotes it would not, and a name could end the string.
SITE = '"site" =~ /^${site:regex}$/'
CHAMBER = SITE + ' AND "chamber" =~ /^${chamber:regex}$/'
DEVICE = SITE + ' AND "device" =~ /^${device:regex}$/'
UNTIL_END = "time <= ${__to}ms"
# Only a line from the last two minutes of the time range counts as current.
PRESENT = f"time > ${{__to}}ms - 2m AND {UNTIL_END}"


@dataclass(frozen=True)
class Measurement:
    name: str
    where: str
    tags: tuple[str, ...]
    always: str
    """A field that every line has. A query uses it to find the newest line, instead of the last good value."""

    @property
    def group(self) -> str:
        return ", ".join(f'"{tag}"' for tag in self.tags)

    @property
    def label(self) -> str:
        return " / ".join(f"$tag_{tag}" for tag in self.tags)


CHAMBERS = Measurement("chambers", CHAMBER, ("site", "chamber"), "quality")
LOTS = Measurement("lots", CHAMBER, ("site", "lot"), "mass_kg")
DEVICES = Measurement("devices", SITE, ("site", "device"), "points")
SERVICE = Measurement("service", SITE, ("site",), "alarms")
BATCHES = Measurement("batches", CHAMBER, ("site", "batch"), "target_c")
UNITS = Measurement("refrigeration", SITE, ("site", "unit"), "")
EXCHANGERS = Measurement("exchangers", SITE, ("site", "exchanger"), "")
READINGS = Measurement("readings", DEVICE, ("site", "device"), "")


class Query(variants.Dataquery, builder.Builder[variants.Dataquery]):
    """A raw InfluxQL query. The Grafana SDK has no builder for InfluxDB."""

    def __init__(self, text: str, **options: object) -> None:
        self.content = {"query": text, "rawQuery": True, **options}

    def build(self) -> Self:
        return self

    def to_json(self) -> dict[str, object]:
        return self.content


def over_time(source: Measurement, expression: str, name: str = "") -> Query:
    """A time series from the scans or the hourly means. The variable named after the measurement selects which."""
    text = f'SELECT {expression} FROM "${{{source.name}}}" WHERE {source.where} AND $timeFilter'
    text += f" GROUP BY time($__interval), {source.group} fill(null)"
    return Query(text, resultFormat="time_series", alias=f"{source.label} {name}".strip())


def mean(source: Measurement, field: str, name: str = "") -> Query:
    return over_time(source, f'mean("{field}")', name)


def money_over_time(field: str) -> Query:
    """A time series of money, summed over the lots but never across currencies."""
    lots = f'SELECT mean("{field}") AS "each" FROM "${{lots}}" WHERE {CHAMBER} AND $timeFilter'
    lots += ' GROUP BY time($__interval), "site", "lot", "currency"'
    text = (
        f'SELECT sum("each") FROM ({lots}) WHERE $timeFilter GROUP BY time($__interval), "site", "currency" fill(null)'
    )
    return Query(text, resultFormat="time_series", alias="$tag_site ($tag_currency)")


def newest(source: Measurement, fields: list[str], when: str = PRESENT, group: str = "") -> str:
    others = "".join(f', "{field}"' for field in fields if field != source.always)
    text = f'SELECT last("{source.always}") AS "{source.always}"{others} FROM "{source.name}"'
    return f"{text} WHERE {source.where} AND {when} GROUP BY {group or source.group}"


def present_total(source: Measurement, field: str, by: str = "", needs: str = "") -> Query:
    """The current total of a field. It is blank if any part lacks the field `needs`, so no partial sum is shown."""
    group, needs = f' GROUP BY "{by}"' if by else "", needs or field
    lines = newest(source, list(dict.fromkeys([field, needs])), group=f'{source.group}, "{by}"' if by else "")
    counted = f'SELECT sum("{field}") AS "{field}", count("{needs}") AS "known", count("{source.always}") AS "heard"'
    text = f'SELECT "{field}" FROM ({counted} FROM ({lines}){group}) WHERE "known" = "heard"{group}'
    return Query(text, resultFormat="time_series", alias=f"$tag_{by}" if by else "")


def present_value(source: Measurement, field: str) -> Query:
    text = f'SELECT "{field}" FROM ({newest(source, [field])}) GROUP BY {source.group}'
    return Query(text, resultFormat="time_series", alias=source.label)


def happenings(measurement: str, columns: list[str], where: str, limit: int = 200) -> str:
    selected = ", ".join(f'"{column}"' for column in columns)
    return f'SELECT {selected} FROM "{measurement}" WHERE {where} AND $timeFilter ORDER BY time DESC LIMIT {limit}'


def standing_alarms() -> str:
    last = 'SELECT last("id") AS "id", "state", "priority", "message", "raised_ms" FROM "standing_alarms"'
    last += f' WHERE {SITE} AND {PRESENT} GROUP BY "site", "source", "kind"'
    columns = '"raised_ms", "priority", "state", "message"'
    return f"""SELECT {columns} FROM ({last}) WHERE "state" != 'ended' GROUP BY "site", "source", "kind\""""


def for_this_range(field: str) -> str:
    """The query that selects the resolution for the time range. Coldkeep writes the table that it reads."""
    length = "${__to} - ${__from}"
    return f'SELECT last("{field}") FROM "resolutions" WHERE "over_ms" < {length} AND "up_to_ms" >= {length}'
