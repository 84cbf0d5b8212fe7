"""Work that is merely slow is told from a hang here, for the guardian's sake."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LONGEST_EXCUSE_S = 120.0  # NI-DAQmx may need many seconds to start its services

_excuses: dict[int, Callable[[], bool]] = {}  # by thread, as each may hold a rig of its own


@contextmanager
def may_be_slow(is_harmless: Callable[[], bool]) -> Iterator[None]:
    """Excuse this thread's silence, for a limited time, whenever `is_harmless` says so."""
    thread, until_s = threading.get_ident(), time.monotonic() + LONGEST_EXCUSE_S
    _excuses[thread] = lambda: time.monotonic() < until_s and is_harmless()
    try:
        yield
    finally:
        _excuses.pop(thread, None)


def is_excused(thread: int) -> bool:
    excuse = _excuses.get(thread)
    return excuse is not None and excuse()
