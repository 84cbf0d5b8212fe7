"""Virtual time for the drivers: waiting advances the bench, and bytes still cross the real port."""

import time
from collections.abc import Callable

from serial import SerialBase, SerialException

from hardware_sim.stage.bench import EmulatedStage
from hardware_sim.timeline import Timeline

CROSSING_LIMIT_S = 20.0  # of the computer's time, for bytes to cross the loopback


class VirtualClock:
    """This clock stands still while bytes cross, so a busy computer cannot change an outcome."""

    is_virtual = True

    def __init__(self, timeline: Timeline, stage: EmulatedStage) -> None:
        self._timeline = timeline
        self._connector = stage.connector

    def now(self) -> float:
        return self._timeline.now_s

    def sleep(self, duration_s: float) -> None:
        self._timeline.sleep(max(duration_s, 0))

    def write(self, port: SerialBase, data: bytes) -> None:
        connector = self._connector
        with self._timeline.present():
            self._meet(port)
            if not connector.connected:
                raise SerialException("write failed: the device has gone")
            expected = connector.bytes_received + len(data)
            port.write(data)
            self._serve_until(lambda: connector.bytes_received >= expected)

    def read(self, port: SerialBase, timeout_s: float) -> bytes:
        connector, timeline = self._connector, self._timeline
        with timeline.present() as now_s:
            self._meet(port)
            deadline_s = now_s + timeout_s
            while connector.connected and not connector.bytes_unread:
                if timeline.now_s >= deadline_s:
                    return b""
                timeline.advance_to(min(timeline.next_due_s, deadline_s))
            # With nothing unread the far end has hung up, and pyserial raises on seeing that.
            size, connector.bytes_unread = max(connector.bytes_unread, 1), 0
        limit_s = time.monotonic() + CROSSING_LIMIT_S
        data = port.read(size)
        while len(data) < size:
            _check_time(limit_s)
            data += port.read(size - len(data))
        return data

    def _meet(self, port: SerialBase) -> None:
        """Let the emulator notice a newly opened port before any time passes."""
        connector = self._connector
        if port is not connector.host_port:
            connector.expect_host(port)
            self._serve_until(lambda: connector.connected or not connector.plugged_in)

    def _serve_until(self, done: Callable[[], bool]) -> None:
        limit_s = time.monotonic() + CROSSING_LIMIT_S
        self._connector.poll()
        while not done():
            _check_time(limit_s)
            self._connector.wait(0.05)
            self._connector.poll()


def _check_time(limit_s: float) -> None:
    if time.monotonic() > limit_s:
        raise SerialException("this port does not lead to the emulated stage")
