"""The computer is kept from sleeping while it holds a rig."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def keep_awake() -> Iterator[bool]:
    """Ask the system not to sleep, and yield whether it agreed."""
    from wakepy import keep

    # A Windows laptop with Modern Standby sleeps once its screen is off, whatever else is asked.
    mode = keep.presenting if sys.platform == "win32" else keep.running
    with mode(on_fail="pass") as awake:
        yield bool(awake.active)


def sleep_problem() -> str | None:
    """Say what to do if this computer cannot be kept awake."""
    with keep_awake() as agreed:
        if agreed:
            return None
    return (
        "This computer could not be kept awake, and sleep stops both a run and its guardian. "
        "Turn sleep off in its power settings."
    )
