"""A clock whose every wait shows the guardian a sign of life and notices a request to stop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from serial import SerialBase

from tankctl.devices.clock import Clock, is_virtual
from tankctl.errors import DaqFault
from tankctl.host.signals import StopRequest

SLICE_S = 0.05


class WatchedClock:
    def __init__(self, clock: Clock, stop: StopRequest, beat: Callable[[], None]) -> None:
        self.is_virtual = is_virtual(clock)
        self._clock = clock
        self._stop = stop
        self._beat = beat
        self._interruptible = True
        self._check: Callable[[], None] = lambda: None

    def watch(self, check: Callable[[], None]) -> None:
        """Call `check`, which may raise DaqFault, many times a second while waiting."""
        self._check = check

    def now(self) -> float:
        self._beat()
        return self._clock.now()

    def sleep(self, duration_s: float) -> None:
        for slice_s in self._slices(duration_s):
            self._clock.sleep(slice_s)

    def write(self, port: SerialBase, data: bytes) -> None:
        self._clock.write(port, data)

    def read(self, port: SerialBase, timeout_s: float) -> bytes:
        for slice_s in self._slices(timeout_s):
            if data := self._clock.read(port, slice_s):
                return data
        return b""

    def checkpoint(self) -> None:
        self._beat()
        if self._interruptible:
            self._stop.raise_if_set()

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        before, self._interruptible = self._interruptible, False
        try:
            yield
        finally:
            self._interruptible = before

    def _slices(self, duration_s: float) -> Iterator[float]:
        deadline_s = self._clock.now() + duration_s
        while True:
            self.checkpoint()
            left_s = max(deadline_s - self._clock.now(), 0)
            yield min(left_s, SLICE_S)
            # Only after an idle slice, so that no reply from the stage is time-stamped late.
            self._run_check()
            if left_s <= SLICE_S:
                return

    def _run_check(self) -> None:
        try:
            self._check()
        except DaqFault:
            if self._interruptible:
                raise
