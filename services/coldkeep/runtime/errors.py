"""The exception for errors that a user can correct, and plain descriptions of network errors."""

import os
import socket


class InputError(Exception):
    """An error in the user's input. The message names the cause and, if there is one, the remedy."""


def describe_connection_error(error: BaseException) -> str:
    """Returns the cause of a network error as a short phrase, for use inside a longer message."""
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, socket.gaierror):
        return "the host name is not known"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower()
    return str(error) or type(error).__name__
