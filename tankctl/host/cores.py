"""An emulated run keeps to one core. Its helpers would inherit that, so they are let off it."""

import os
import sys
from contextlib import suppress

_CORES = os.sched_getaffinity(0) if sys.platform == "linux" else set()


def use_every_core(process_id: int = 0) -> None:
    """Let a process, or else the calling thread, run on all the cores that tankctl began with."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setaffinity(process_id, _CORES)
