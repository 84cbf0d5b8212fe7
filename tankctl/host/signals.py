"""Ctrl-C and SIGTERM set a flag, and the run stops at its next wait.

A handler that raised could strike between two steps of storing, or inside the clean-up.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType


class Interrupted(KeyboardInterrupt):
    """The run was stopped by a signal. The rig has been made safe and the run can be resumed."""

    def __init__(
        self, signal_number: int, message: str | None = None, folder: Path | None = None
    ) -> None:
        super().__init__(message or f"Stopped by {signal.Signals(signal_number).name}.")
        self.exit_status = 128 + signal_number
        self.folder = folder


class StopRequest:
    def __init__(self) -> None:
        self.signal_number: int | None = None
        self._at_once = False

    def raise_if_set(self) -> None:
        if self.signal_number is not None:
            raise Interrupted(self.signal_number)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Let a signal raise at once, in a wait that never looks at the flag, such as a prompt."""
        self._at_once = True
        try:
            self.raise_if_set()
            yield
        finally:
            self._at_once = False

    def handle(self, signal_number: int, frame: FrameType | None) -> None:
        self.signal_number = self.signal_number or signal_number
        if self._at_once:
            self._at_once = False
            self.raise_if_set()


def interrupt(stop: StopRequest, thread: threading.Thread) -> None:
    """Stop the work of another thread of this process, as Ctrl-C would."""
    stop.signal_number = stop.signal_number or signal.SIGINT
    if thread is threading.main_thread() and thread.ident:  # a real signal also ends a prompt
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(thread.ident, signal.SIGINT)


@contextmanager
def catch_signals(*, exiting: bool = False) -> Iterator[StopRequest]:
    """Turn signals into a request to stop, which nested calls share.

    `exiting` leaves later signals ignored once one has come.
    """
    if threading.current_thread() is not threading.main_thread():
        yield StopRequest()
        return
    outer = getattr(signal.getsignal(signal.SIGTERM), "__self__", None)
    if isinstance(outer, StopRequest):
        yield outer
        return
    request = StopRequest()
    stops = [getattr(signal, name, None) for name in ("SIGINT", "SIGTERM", "SIGBREAK")]
    before = {number: signal.signal(number, request.handle) for number in stops if number}
    if hang_up := getattr(signal, "SIGHUP", None):
        before[hang_up] = signal.signal(hang_up, signal.SIG_IGN)  # a run outlives its terminal
    try:
        yield request
    finally:
        ignore = exiting and request.signal_number is not None
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if ignore else handler or signal.SIG_DFL)
