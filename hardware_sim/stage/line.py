"""The serial line between host and firmware: its speed, its delay and its noise."""

import random
from collections.abc import Callable
from functools import partial

from hardware_sim.stage.options import StageOptions
from hardware_sim.timeline import Timeline

BYTE_S = 10 / 115200
GARBLED_SHARE = 0.05  # of the bytes, while the line is noisy


class SerialLine:
    def __init__(self, timeline: Timeline, options: StageOptions, seed: int) -> None:
        self._timeline = timeline
        self._options = options
        self._random = random.Random(seed)
        self._inbound_free_s = self._outbound_free_s = 0.0
        self._reports = 0
        self.noisy_until_s = 0.0
        self.to_firmware: Callable[[int], None] = lambda byte: None
        self.to_host: Callable[[bytes], None] = lambda data: None

    def from_host(self, data: bytes) -> None:
        time_s = max(self._timeline.now_s + self._latency_s(), self._inbound_free_s)
        for byte in self._garble(data):
            time_s += BYTE_S
            self._timeline.call_at(time_s, partial(self.to_firmware, byte))
        self._inbound_free_s = time_s

    def say(self, *lines: str) -> None:
        start_s = self._timeline.now_s + self._latency_s()
        for line in lines:
            data = f"{line}\r\n".encode("latin-1")
            self._outbound_free_s = max(start_s, self._outbound_free_s) + len(data) * BYTE_S
            self._timeline.call_at(self._outbound_free_s, partial(self.to_host, self._garble(data)))

    def report(self, line: str) -> None:
        """Send a position report, from which a poor adapter now and then drops a byte."""
        self._reports += 1
        every = self._options.drop_byte_every
        if every and self._reports % every == 0:
            lost = self._random.randrange(len(line))
            line = line[:lost] + line[lost + 1 :]
        self.say(line)

    def _latency_s(self) -> float:
        return self._options.latency_s * (1 + self._random.random())

    def _garble(self, data: bytes) -> bytes:
        """Lose some bytes and flip a bit in others, as noise on the line would."""
        if self._timeline.now_s >= self.noisy_until_s:
            return data
        garbled = bytearray()
        for byte in data:
            if self._random.random() >= GARBLED_SHARE:
                garbled.append(byte)
            elif self._random.random() < 0.5:
                garbled.append(byte ^ 1 << self._random.randrange(8))
        return bytes(garbled)
