"""Tuning of Python and its memory allocator, so that scans run on time and memory does not grow over a season."""

import ctypes
import gc
import sys
import time

_SWITCH_INTERVAL_S = 0.0001
_TRIM_INTERVAL_S = 30.0
# More objects than one scan cycle keeps alive, so that the garbage collector does not search short-lived objects.
_GC_THRESHOLD = 5000
_M_ARENA_MAX = -8  # From glibc's malloc.h.


def use_one_heap() -> None:
    """Limits glibc's malloc to one arena. Call this before any thread starts.

    By default each thread gets its own arena, and `malloc_trim` cannot free the top of those arenas.
    """
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


def tune_for_low_latency() -> None:
    """Stops other threads and the garbage collector from delaying the scans. Call this after the service starts."""
    # The event loop needs the GIL for each reply, and waits this long whenever another thread holds it.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    gc.collect()
    gc.freeze()  # The objects that exist now are permanent, so the collector need not search them again.
    gc.set_threshold(_GC_THRESHOLD)


class MemoryTrimmer:
    """A periodic full garbage collection that also returns free heap memory to the operating system.

    Without it, old reference cycles would wait hours to be collected, and the memory of a backlog would stay allocated.
    """

    def __init__(self) -> None:
        self._due_at = 0.0

    def trim_if_due(self) -> None:
        if time.monotonic() >= self._due_at:
            self._due_at = time.monotonic() + _TRIM_INTERVAL_S
            gc.collect()
            _call_glibc("malloc_trim", ctypes.c_size_t(0))


def _call_glibc(name: str, *arguments: object) -> None:
    """Calls a function of the C library. Does nothing if the library does not have the function."""
    if function := getattr(ctypes.CDLL(None), name, None):
        function(*arguments)
