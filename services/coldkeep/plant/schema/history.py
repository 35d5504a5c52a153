"""The `history` section: how long the history is kept, and the InfluxDB server to which it is forwarded."""

import re
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, SecretStr

from coldkeep.plant.schema.section import Conflict, Conflicts, Section, ValidationContext
from coldkeep.plant.schema.values import Duration, ExistingFile, Text, reject_if, scalar, seconds

_DAY_S = 86400.0
_BYTES_PER_UNIT = {"mb": 10**6, "gb": 10**9, "tb": 10**12, "mib": 2**20, "gib": 2**30, "tib": 2**40}
_UNWRITABLE_BACKSLASH = re.compile(r'\\(?=[\\,= "]|$)')


def influx_name(name: str, *, is_field: bool = False) -> str:
    """The name as it is sent to InfluxDB. It changes only if InfluxDB cannot store the original name."""
    return "time_" if is_field and name == "time" else _UNWRITABLE_BACKSLASH.sub("⧵", name)


def _parse_size(value: Any) -> int:
    text = scalar(value)
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?)\s*([mgt]i?)b?", text.lower())
    if not match:
        raise ValueError(f'"{text}" is not a size. Write it like 500MB or 10GB.')
    return round(float(match[1]) * _BYTES_PER_UNIT[f"{match[2]}b"])


def server_url(value: Any) -> str:
    """Validate the URL of an InfluxDB server. The errors never quote the URL, because it may contain a password."""
    text = scalar(value)
    try:
        parts = urlsplit(text)
        is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    if not is_valid or re.search(r"\s", text):
        raise ValueError("must start with http:// or https://. Write it like http://127.0.0.1:8086.")
    if "@" in parts.netloc:
        raise ValueError('cannot contain a login, because messages show the URL. Use "username" and "password".')
    if parts.query or parts.fragment or parts.path.rstrip("/").endswith("/write"):
        raise ValueError('must name only the server. Coldkeep adds "/write" and the rest itself.')
    return text.rstrip("/")


_RetentionTime = Annotated[
    float,
    BeforeValidator(seconds),
    reject_if(lambda value: value < 3600, 'must be at least 1h. Write it like 30d or 2y; "m" means minutes.'),
]


class Retention(Section):
    """How long each tier of the history is kept."""

    scans: _RetentionTime = Field(30 * _DAY_S, description="How long every scan is kept.")
    minutes: _RetentionTime = Field(
        400 * _DAY_S, description="How long the minute rollups are kept. They are kept at least as long as the scans."
    )
    hours: _RetentionTime = Field(
        3650 * _DAY_S,
        description="How long the hour rollups are kept. They are kept at least as long as the minute rollups.",
    )


class InfluxDb(Section):
    """The connection to the InfluxDB server to which the history is forwarded."""

    url: Annotated[str, BeforeValidator(server_url)] = Field(
        description="The address of the server, such as http://127.0.0.1:8086."
    )
    database: Text | None = Field(
        None, description="The database name. With this key, Coldkeep writes to /write, which InfluxDB 1 needs."
    )
    retention_policy: Text | None = Field(
        None, description="The retention policy, if it is not the default policy of the database."
    )
    bucket: Text | None = Field(
        None,
        description="The bucket name, as an alternative to database. With this key, Coldkeep writes to /api/v2/write.",
    )
    org: Text | None = Field(None, description="The organisation that owns the bucket.")
    token: (
        Annotated[
            SecretStr,
            BeforeValidator(scalar),
            reject_if(
                lambda secret: not re.fullmatch(r"[ -~]+", secret.get_secret_value()),
                "is empty, or contains characters that no token has. Copy the token again.",
            ),
        ]
        | None
    ) = Field(None, description="The API token. It is best to give it as ${VARIABLE}.")
    username: Text | None = Field(None, description="The user name for the login, as an alternative to token.")
    password: SecretStr | None = Field(
        None, description="The password for the login. It is best to give it as ${VARIABLE}."
    )
    ca_file: ExistingFile | None = Field(
        None, description="The certificate file of your own certificate authority, for https."
    )
    timeout: Duration = Field(20.0, description="How long Coldkeep waits for one write.")

    def rule_target(self, context: ValidationContext) -> Conflicts:
        if (self.database is None) == (self.bucket is None):
            yield Conflict("database", 'write either "database", or "bucket" with "org" and "token".')
        elif self.bucket and self.retention_policy:
            yield Conflict("retention_policy", 'is only for "database". Remove it: a bucket has its own retention.')

    def rule_login(self, context: ValidationContext) -> Conflicts:
        yield from self.check_pairs(("username", "password"))
        if self.token and self.username:
            yield Conflict("username", 'cannot be used with "token". Keep one of them.')

    def rule_site_is_named(self, context: ValidationContext) -> Conflicts:
        if "name" not in context.children("site"):
            yield Conflict(
                (), 'give "site" a "name". In a shared database, the data of sites with the same name is mixed.', True
            )

    def rule_estimates_look_present(self, context: ValidationContext) -> Conflicts:
        """Warn if estimates are too infrequent for the dashboards to show current values."""
        if getattr(context.sections.get(("schedule",)), "estimate", 0) > 60:
            message = (
                "schedule.estimate is over 1min, so the current values on the dashboards can be blank. "
                "Set it to 1min or less."
            )
            yield Conflict((), message, True)

    def rule_names_arrive(self, context: ValidationContext) -> Conflicts:
        """Warn about each name that must be changed for InfluxDB."""
        site = getattr(context.sections.get(("site",)), "name", "")
        devices, chambers = context.children("devices"), context.children("chambers")
        lots = [lot for chamber in chambers for lot in context.children("chambers", chamber, "lots")]
        points = [point for device in devices for point in context.children("devices", device, "points")]
        sent_as = {name: influx_name(name) for name in (site, *devices, *chambers, *lots)}
        sent_as |= {name: influx_name(name, is_field=True) for name in points}
        for name, sent in sent_as.items():
            if sent != name:
                yield Conflict((), f'InfluxDB cannot store the name "{name}". It is sent as "{sent}".', True)


class History(Section):
    """The `history` section: the storage and forwarding of the history."""

    retention: Retention = Field(default_factory=Retention, description="How long each tier of the history is kept.")
    max_size: Annotated[
        int, BeforeValidator(_parse_size), reject_if(lambda value: value < 10**7, "must be at least 10MB.")
    ] = Field(
        10**10, description="The size limit of history.db. Coldkeep raises an alarm at three quarters of this size."
    )
    influxdb: InfluxDb | None = Field(None, description="The InfluxDB server to which Coldkeep forwards the history.")
