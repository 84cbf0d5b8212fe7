"""Rig time. Every wait goes through a Clock, so an emulated rig can skip the waiting."""

import time
from typing import Protocol

from serial import SerialBase

PORT_TIMEOUT_S = 0.01
"""Open ports with this timeout and leave it: changing it reconfigures a real port."""


class Clock(Protocol):
    """A clock does all the waiting.

    Any method may raise to stop a run, so drivers must stay sound when interrupted there.
    """

    def now(self) -> float:
        """Return seconds from an arbitrary origin. The value never steps."""

    def sleep(self, duration_s: float) -> None: ...

    def write(self, port: SerialBase, data: bytes) -> None:
        """Send bytes. A virtual clock returns once the far end has them."""

    def read(self, port: SerialBase, timeout_s: float) -> bytes:
        """Return the bytes that have arrived as soon as there are any, or none on a timeout."""


def is_virtual(clock: Clock) -> bool:
    """Say whether a clock skips its waits. One that does not say so keeps the computer's time."""
    return bool(getattr(clock, "is_virtual", False))


class SystemClock:
    def now(self) -> float:
        # time.monotonic ticks only every 16 ms on Windows, which is 0.3 mm of travel.
        return time.perf_counter()

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0))

    def write(self, port: SerialBase, data: bytes) -> None:
        port.write(data)

    def read(self, port: SerialBase, timeout_s: float) -> bytes:
        deadline_s = self.now() + timeout_s
        data = port.read(1) if timeout_s > 0 else b""
        while not data and self.now() < deadline_s:
            data = port.read(1)
        # socket:// ports count at most one waiting byte, hence the loop.
        while len(data) < 4096 and (waiting := port.in_waiting):  # type: ignore[attr-defined]
            data += port.read(waiting)
        return data
