"""The one error that a user can mend, and plain words for the errors of networks."""

import os
import socket


class InputError(Exception):
    """Unusable input. The message names the cause and, where there is one, the remedy."""


def describe_connection_error(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, socket.gaierror):
        return "the host name is not known"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return str(error) or type(error).__name__
