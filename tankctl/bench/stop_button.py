"""The console's Stop reaches whatever holds its stage, through a file beside the rig's locks.

A press changes the file's time. Its presence means nothing, as one user cannot remove another's.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tankctl.config.rig import Rig
from tankctl.host.polling import polling
from tankctl.host.signals import StopRequest, interrupt
from tankctl.store.locks import stage_file

POLL_S = 0.05


def press_stop(rig: Rig) -> None:
    path = stage_file(rig, "stop")
    try:
        path.touch(exist_ok=False)
        path.chmod(0o666)  # any user of the bench PC may press it next
    except FileExistsError:
        os.utime(path)


@contextmanager
def obey_stop_button(rig: Rig, stop: StopRequest) -> Iterator[None]:
    """Let `press_stop` stop this thread's work. Catch signals first."""
    path, worker = stage_file(rig, "stop"), threading.current_thread()

    def last_press() -> int | None:
        with suppress(OSError):
            return path.stat().st_mtime_ns
        return None

    def obey() -> bool:
        is_pressed = last_press() not in (before, None)  # a cleaner may have removed the file
        if is_pressed:
            interrupt(stop, worker)
        return is_pressed

    before = last_press()
    with polling(obey, POLL_S, "stop button"):
        yield
