"""A fit can take many seconds, so it gives a sign of life at each of its trials."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: dict[int, Callable[[], None]] = {}  # by thread, as each may hold a rig of its own


@contextmanager
def hear_pulses(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` at each trial of every fit that this thread makes."""
    thread = threading.get_ident()
    _listeners[thread] = listener
    try:
        yield
    finally:
        _listeners.pop(thread, None)


def pulse() -> None:
    if listener := _listeners.get(threading.get_ident()):
        listener()
