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


class StopButton:
    """This tells whether Stop has been pressed since it was made."""

    def __init__(self, rig: Rig) -> None:
        self._path = stage_file(rig, "stop")
        self.forget()

    def forget(self) -> None:
        self._before = self._last_press()

    def was_pressed(self) -> bool:
        return self._last_press() not in (self._before, None)  # a cleaner may remove the file

    def _last_press(self) -> int | None:
        with suppress(OSError):
            return self._path.stat().st_mtime_ns
        return None


@contextmanager
def obey_stop_button(rig: Rig, stop: StopRequest) -> Iterator[None]:
    """Let `press_stop` stop this thread's work. Catch signals first."""
    button, worker = StopButton(rig), threading.current_thread()

    def obey() -> bool:
        if is_pressed := button.was_pressed():
            interrupt(stop, worker)
        return is_pressed

    with polling(obey, POLL_S, "stop button"):
        yield
