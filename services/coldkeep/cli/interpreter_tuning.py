"""Sets Python and its allocator up for a service: scans on time, and memory that does not creep over a season."""

import ctypes
import gc
import sys
import time

_SWITCH_S = 0.0001
_TIDY_EVERY_S = 30.0
# More than a round of scans has in hand, so that what is about to be freed is not searched for cycles.
_NEW_OBJECTS_A_COLLECTION = 5000
_M_ARENA_MAX = -8


def use_one_heap() -> None:
    """Before any thread starts. glibc gives each its own, whose top it cannot be asked to give back."""
    _ask_glibc("mallopt", _M_ARENA_MAX, 1)


def tune_for_low_latency() -> None:
    """Keeps other threads and the collector of cycles from holding up the scans. For a service that has started."""
    # The loop takes the interpreter's lock for each reply, and waits this long whenever another thread has it.
    sys.setswitchinterval(_SWITCH_S)
    gc.collect()
    gc.freeze()  # What exists by now stays, and need not be searched again.
    gc.set_threshold(_NEW_OBJECTS_A_COLLECTION)


class MemoryTrimmer:
    """Left alone, old cycles would wait hours for a full collection, and each backlog would leave its room taken."""

    def __init__(self) -> None:
        self._due_at = 0.0

    def trim_if_due(self) -> None:
        if time.monotonic() >= self._due_at:
            self._due_at = time.monotonic() + _TIDY_EVERY_S
            gc.collect()
            _ask_glibc("malloc_trim", ctypes.c_size_t(0))


def _ask_glibc(name: str, *arguments: object) -> None:
    if function := getattr(ctypes.CDLL(None), name, None):
        function(*arguments)
