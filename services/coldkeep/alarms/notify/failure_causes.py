"""Short, safe descriptions of why a send failed.

Apprise reports the cause only in its log, and that text can contain the secret URL. Its text is therefore never passed
on.
"""

import contextlib
import logging
import os
import re
import smtplib
import socket
import ssl
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from http.client import responses

_causes: ContextVar[list[str] | None] = ContextVar("causes", default=None)
_CAUSE_BY_ERROR_TYPE: dict[type[BaseException], str] = {
    smtplib.SMTPAuthenticationError: "the mail server refuses the login",
    smtplib.SMTPRecipientsRefused: "the mail server refuses a recipient",
    smtplib.SMTPSenderRefused: "the mail server refuses the sender",
    smtplib.SMTPNotSupportedError: "the mail server does not offer the encryption or login that the URL asks for",
    ssl.SSLCertVerificationError: "the server's certificate is not trusted",
    ssl.SSLError: "TLS failed; check that the port supports TLS",
    socket.gaierror: "the server's name is not found",
    TimeoutError: "the server does not answer in time",
    ConnectionRefusedError: "the connection is refused",
    ConnectionError: "the server closed the connection",
}


@contextlib.contextmanager
def capture_from_logs() -> Iterator[list[str]]:
    """Collects failure causes from this thread's Apprise log records, and drops its Apprise and urllib3 records."""
    for library in ("apprise", "urllib3.connection", "urllib3.connectionpool", "urllib3.poolmanager"):
        if _capture_filter not in (filters := logging.getLogger(library).filters):
            filters.insert(0, _capture_filter)  # Before the filter that silences Apprise.
    logging.getLogger("apprise").setLevel(logging.WARNING)
    causes: list[str] = []
    token = _causes.set(causes)
    try:
        yield causes
    finally:
        _causes.reset(token)


def cause_of(error: BaseException) -> str:
    """Describes an exception, or an exception that led to it, without quoting its text."""
    chain = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and earlier not in chain:
        chain.append(earlier)
    for error_type, cause in _CAUSE_BY_ERROR_TYPE.items():
        if any(isinstance(each, error_type) for each in chain):
            return cause
    for each in chain:
        if isinstance(each, smtplib.SMTPResponseException):
            return f"the mail server answers {each.smtp_code}"
        if isinstance(each, OSError) and isinstance(each.errno, int):
            return os.strerror(each.errno).lower()
    return f"sending failed with {type(error).__name__}"


def _capture_filter(record: logging.LogRecord) -> bool:
    if (causes := _causes.get()) is None:
        return True
    if record.name == "apprise":
        # A plugin logs inside its `except` block, so the exception is still available.
        if error := sys.exception():
            causes.append(cause_of(error))
        if status := re.search(r"error=([1-5][0-9][0-9])\b", record.getMessage()):
            causes.insert(0, f"the server answers {status[1]} {responses.get(int(status[1]), '')}".rstrip())
    return False
