"""In virtual time the controller and the emulator take turns, so they are quickest on one core.

Waking a thread on another core can cost more than the call that it serves, above all in a virtual
machine. Only Linux is told so; elsewhere the threads run where they are put.
"""

import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

CORE_FIELD = 36  # of a thread's `stat`, counted after its name


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep this thread, and those that it starts, on its core, unless another bench holds that."""
    with ExitStack() as undo:
        if sys.platform == "linux":
            with suppress(OSError):
                fields = Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()
                core, thread = int(fields[CORE_FIELD]), threading.get_native_id()
                # An abstract address serves as a lock that leaves no file and ends with its owner.
                undo.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0emulated bench {core}")
                undo.callback(_set_cores, thread, os.sched_getaffinity(thread))
                _set_cores(thread, {core})
        yield


def _set_cores(thread: int, cores: set[int]) -> None:
    if sys.platform == "linux":
        with suppress(OSError):  # the thread may have ended
            os.sched_setaffinity(thread, cores)
