"""The HTTP client that writes to InfluxDB and classifies the server's reply."""

import email.utils
import gzip
import json
import re
import time
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import urllib3
from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException

from coldkeep.plant.schema.history import InfluxDb
from coldkeep.runtime.errors import describe_connection_error

_MAX_REPLY_BYTES = 4096
_MAX_RETRY_AFTER_S = 3600.0
# The pattern is specific, because other errors also mention the retention policy.
_ONLY_TOO_OLD = re.compile(r"partial write: (points beyond|dropped \d+ points outside) retention policy")


class WriteStatus(Enum):
    """The result of one write request, which decides what the sender does next."""

    CONFIRMED = auto()
    TOO_OLD = auto()
    """The server accepted all lines except those older than its own retention time."""
    RETRY = auto()
    TIMED_OUT = auto()
    HOLD = auto()
    """A person must correct the cause, such as a wrong token. The data is kept until then."""
    TOO_LARGE = auto()
    BAD_LINES = auto()


class WriteReply(NamedTuple):
    """The result of one write request, with a message for the user and the server's Retry-After time."""

    status: WriteStatus
    message: str = ""
    retry_after_s: float = 0.0


class InfluxWriteClient:
    """A blocking client for InfluxDB's write API: `/write` for a database, or `/api/v2/write` for a bucket."""

    def __init__(self, settings: InfluxDb) -> None:
        self.settings = settings
        self._is_loopback = urlsplit(settings.url).hostname in ("127.0.0.1", "::1")
        secret = settings.token or settings.password
        self._secret = secret.get_secret_value() if secret else ""
        if settings.database:
            self._path, query = "/write", {"db": settings.database, "rp": settings.retention_policy}
        else:
            self._path, query = "/api/v2/write", {"bucket": settings.bucket, "org": settings.org}
        self._query = [(key, value) for key, value in query.items() if value]
        # On /write, every InfluxDB version accepts a token as the password of Basic authentication.
        is_basic = bool(settings.database and self._secret)
        has_name = is_basic or settings.username
        self._client: Any = InfluxDBClient(
            settings.url,
            token=f"{settings.username or 'coldkeep'}:{self._secret}" if has_name else self._secret,
            timeout=round(settings.timeout * 1e3),
            auth_basic=is_basic,
            ssl_ca_cert=str(settings.ca_file) if settings.ca_file else None,
        )

    def close(self) -> None:
        self._client.api_client.rest_client.pool_manager.clear()
        self._client.close()

    def write(self, lines: Sequence[str]) -> WriteReply:
        """Sends the lines in one request. HTTP and network errors are returned in the reply, not raised."""
        body, headers = "\n".join([*lines, ""]).encode(), {"Content-Type": "text/plain; charset=utf-8"}
        if not self._is_loopback:
            body, headers["Content-Encoding"] = gzip.compress(body, compresslevel=1), "gzip"
        try:
            response = self._client.api_client.call_api(
                self._path,
                "POST",
                query_params=self._query,
                header_params=headers,
                body=body,
                _return_http_data_only=True,
                _preload_content=False,
            )
            if response.status != 204:
                response.close()
                return WriteReply(
                    WriteStatus.HOLD,
                    f"the server answers {response.status}, but InfluxDB would answer 204. Check the url",
                )
            response.drain_conn()
            return WriteReply(WriteStatus.CONFIRMED)
        except ApiException as error:
            if not error.status:
                return WriteReply(
                    WriteStatus.HOLD, f"TLS fails: {self._sanitise(str(error.reason))}. Check the url and ca_file"
                )
            reply_headers: Any = error.headers or {}
            return self._classify_error(error.status, error.body or b"", reply_headers.get("Retry-After", ""))
        except (urllib3.exceptions.HTTPError, OSError, ValueError) as error:
            is_timeout = isinstance(error, urllib3.exceptions.ReadTimeoutError) or (
                isinstance(error, urllib3.exceptions.ProtocolError) and isinstance(error.args[-1], TimeoutError)
            )
            return WriteReply(
                WriteStatus.TIMED_OUT if is_timeout else WriteStatus.RETRY, _describe_network_error(error)
            )

    def _classify_error(self, status: int, body: bytes, retry_after: str) -> WriteReply:
        message = _error_message(body[:_MAX_REPLY_BYTES].decode("utf-8", "replace"))
        description = f"the server answers {status}" + (f" ({detail})" if (detail := self._sanitise(message)) else "")
        if status in (400, 422):
            return WriteReply(
                WriteStatus.TOO_OLD if _ONLY_TOO_OLD.search(message) else WriteStatus.BAD_LINES, description
            )
        if status == 413:
            return WriteReply(WriteStatus.TOO_LARGE, description)
        if status in (408, 429) or status >= 500:
            return WriteReply(WriteStatus.RETRY, description, _seconds_until(retry_after))
        if status in (401, 403):
            remedy = "Check the token, or the username and password"
        elif status == 404 and self.settings.database:
            remedy = f'Check the url, and that the database "{self.settings.database}" has been created'
        elif status == 404:
            remedy = 'Check the url, bucket and org. InfluxDB before 1.8 needs "database" in place of "bucket"'
        else:
            remedy = "Check the url; redirections are not followed"
        return WriteReply(WriteStatus.HOLD, f"{description}. {remedy}")

    def _sanitise(self, text: str) -> str:
        """Returns the text as one short line, with the token or password masked."""
        return " ".join((text.replace(self._secret, "***") if self._secret else text).split())[:300]


def _error_message(body: str) -> str:
    try:
        content = json.loads(body)
        return str(content.get("error") or content["message"])
    except (ValueError, AttributeError, KeyError, RecursionError):
        return body


def _seconds_until(retry_after: str) -> float:
    try:
        if retry_after.strip().isdecimal():
            wait_s = float(retry_after)
        else:
            wait_s = email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(wait_s, 0.0), _MAX_RETRY_AFTER_S)


def _describe_network_error(error: Exception) -> str:
    if isinstance(cause := error.__cause__ or error.__context__, OSError):
        return describe_connection_error(cause)
    return (
        "the connection broke"
        if isinstance(error, urllib3.exceptions.ProtocolError)
        else describe_connection_error(error)
    )
