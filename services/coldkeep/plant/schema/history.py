"""How long history is kept, and the InfluxDB that it is forwarded to."""

import re
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, SecretStr

from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Duration, ExistingFile, Text, reject_if, scalar, seconds

_DAY_S = 86400.0
_BYTES_IN = {"mb": 10**6, "gb": 10**9, "tb": 10**12, "mib": 2**20, "gib": 2**30, "tib": 2**40}
_UNWRITABLE_BACKSLASH = re.compile(r'\\(?=[\\,= "]|$)')


def influx_name(name: str, *, is_field: bool = False) -> str:
    """The name itself, unless InfluxDB has no way to hold it."""
    return "time_" if is_field and name == "time" else _UNWRITABLE_BACKSLASH.sub("⧵", name)


def _size(value: Any) -> int:
    text = scalar(value)
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?)\s*([mgt]i?)b?", text.lower())
    if not match:
        raise ValueError(f'"{text}" is not a size. Write it like 500MB or 10GB.')
    return round(float(match[1]) * _BYTES_IN[f"{match[2]}b"])


def server_url(value: Any) -> str:
    """Its errors never repeat the text, which may hold a password."""
    text = scalar(value)
    try:
        parts = urlsplit(text)
        is_whole = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_whole = False
    if not is_whole or re.search(r"\s", text):
        raise ValueError("must start with http:// or https://. Write it like http://127.0.0.1:8086.")
    if "@" in parts.netloc:
        raise ValueError('cannot hold a login, as it is shown in messages. Use "username" and "password".')
    if parts.query or parts.fragment or parts.path.rstrip("/").endswith("/write"):
        raise ValueError('must name only the server. Coldkeep adds "/write" and the rest itself.')
    return text.rstrip("/")


_Kept = Annotated[
    float,
    BeforeValidator(seconds),
    reject_if(lambda value: value < 3600, 'must be at least 1h. Write it like 30d or 2y; "m" means minutes.'),
]


class Retention(Section):
    scans: _Kept = Field(30 * _DAY_S, description="How long every scan is kept.")
    minutes: _Kept = Field(400 * _DAY_S, description="Minute rollups; at least as long as the scans.")
    hours: _Kept = Field(3650 * _DAY_S, description="Hour rollups; at least as long as the minutes.")


class InfluxDb(Section):
    url: Annotated[str, BeforeValidator(server_url)] = Field(description="Such as http://127.0.0.1:8086.")
    database: Text | None = Field(None, description="Writes to /write, as InfluxDB 1 needs.")
    retention_policy: Text | None = Field(None, description="The database's policy, if not its default one.")
    bucket: Text | None = Field(None, description="In place of database: writes to /api/v2/write.")
    org: Text | None = Field(None, description="The bucket's organisation.")
    token: (
        Annotated[
            SecretStr,
            BeforeValidator(scalar),
            reject_if(
                lambda secret: not re.fullmatch(r"[ -~]+", secret.get_secret_value()),
                "is empty, or holds characters that no token has.",
            ),
        ]
        | None
    ) = Field(None, description="Best given as ${VARIABLE}.")
    username: Text | None = Field(None, description="In place of token.")
    password: SecretStr | None = Field(None, description="Best given as ${VARIABLE}.")
    ca_file: ExistingFile | None = Field(None, description="For https: the certificate of your own authority.")
    timeout: Duration = Field(20.0, description="How long to wait for one write.")

    def rule_target(self, review: ValidationContext) -> Conflicts:
        if (self.database is None) == (self.bucket is None):
            yield Conflict("database", 'write either "database", or "bucket" with "org" and "token".')
        elif self.bucket and self.retention_policy:
            yield Conflict("retention_policy", 'goes with "database". A bucket has its own retention.')

    def rule_login(self, review: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("username", "password"))
        if self.token and self.username:
            yield Conflict("username", 'cannot go with "token". Keep one of them.')

    def rule_site_is_named(self, review: ValidationContext) -> Conflicts:
        if "name" not in review.children("site"):
            yield Conflict((), 'give "site" a "name": sites with the same name mix in a shared database.', True)

    def rule_estimates_look_present(self, review: ValidationContext) -> Conflicts:
        if getattr(review.sections.get(("schedule",)), "estimate", 0) > 60:
            yield Conflict((), "with schedule.estimate over 1min, the dashboards' present figures can be blank.", True)

    def rule_names_arrive(self, review: ValidationContext) -> Conflicts:
        site = getattr(review.sections.get(("site",)), "name", "")
        devices, chambers = review.children("devices"), review.children("chambers")
        lots = [lot for chamber in chambers for lot in review.children("chambers", chamber, "lots")]
        points = [point for device in devices for point in review.children("devices", device, "points")]
        sent_as = {name: influx_name(name) for name in (site, *devices, *chambers, *lots)}
        sent_as |= {name: influx_name(name, is_field=True) for name in points}
        for name, sent in sent_as.items():
            if sent != name:
                yield Conflict((), f'InfluxDB cannot hold the name "{name}". It is sent as "{sent}".', True)


class History(Section):
    retention: Retention = Field(default_factory=Retention, description="How long each tier is kept.")
    max_size: Annotated[
        int, BeforeValidator(_size), reject_if(lambda value: value < 10**7, "must be at least 10MB.")
    ] = Field(10**10, description="The cap on history.db. An alarm is raised at three quarters of it.")
    influxdb: InfluxDb | None = Field(None, description="Where history is forwarded to.")
