"""The two outputs wired to the dipole: what they have done lately, and what that drives."""

from collections import deque
from math import exp

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.events import EventLog
from hardware_sim.tank.response import Response
from hardware_sim.timeline import Timeline

HISTORY_S = 120
OFF_BELOW_V = 1e-3
ACROSS_DIPOLE = (1.0, -1.0)
FIRST_OUTPUT = (1.0, 0.0)
Mix = tuple[float, float]


class Pattern:
    """A pattern repeats its levels, (2, ticks), from `start_s` on.

    A held level is a single tick.
    """

    def __init__(self, levels_v: Floats, start_s: float, tick_s: float = 1.0) -> None:
        self.levels_v = _shortest_repeat(levels_v)
        self.start_s = start_s
        self._tick_s = tick_s
        self._ticks = self.levels_v.shape[1]
        self._steps = np.append(0, np.flatnonzero(np.diff(self.levels_v).any(axis=0)) + 1)
        self._lagging: dict[tuple[Mix, float], Floats] = {}

    @property
    def state(self) -> str:
        if np.abs(self.levels_v.mean(axis=1)).max() >= OFF_BELOW_V:
            return "dc"
        return "ac" if self._ticks > 1 else "off"

    def level_v(self, time_s: float) -> Floats:
        return self.levels_v[:, int((time_s - self.start_s) / self._tick_s) % self._ticks]

    def through(self, circuit: Response, mix: Mix, times_s: Floats, spacing_s: float) -> Floats:
        """Return the circuit's steady response at evenly spaced times."""
        if spacing_s == self._tick_s and len(times_s) > self._ticks:
            # On one clock, every repeat is sampled at the same points.
            once = self.through(circuit, mix, times_s[: self._ticks], spacing_s)
            return np.tile(once, len(times_s) // self._ticks + 1)[: len(times_s)]
        ticks = (times_s - self.start_s) / self._tick_s
        ticks -= np.floor(ticks / self._ticks) * self._ticks
        step = np.maximum(np.searchsorted(self._steps, ticks, side="right") - 1, 0)
        since_s = np.maximum(ticks - self._steps[step], 0) * self._tick_s
        result = circuit.at(0).real * (mix @ self.levels_v[:, self._steps])[step]
        for weight, time_s in circuit.lags:
            decay = np.exp(np.maximum(-since_s / time_s, -50))
            result += weight * self._lag_v(mix, time_s)[step] * decay
        return np.asarray(result)

    def _lag_v(self, mix: Mix, time_s: float) -> Floats:
        """Return how far a first-order lag stands from each new level at the moment of the step."""
        if (mix, time_s) not in self._lagging:
            levels_v = mix @ self.levels_v[:, self._steps]
            lengths_s = np.diff(self._steps, append=self._ticks) * self._tick_s
            from_rest_v = [0.0]
            for level_v, length_s in zip(levels_v, lengths_s, strict=True):
                from_rest_v.append(level_v + (from_rest_v[-1] - level_v) * exp(-length_s / time_s))
            first_v = from_rest_v.pop() / -np.expm1(-lengths_s.sum() / time_s)
            carried_v = first_v * np.exp(-self._steps * self._tick_s / time_s)
            self._lagging[mix, time_s] = from_rest_v + carried_v - levels_v
        return self._lagging[mix, time_s]


def _shortest_repeat(levels_v: Floats) -> Floats:
    ticks = levels_v.shape[1]
    lengths = np.flatnonzero(ticks % np.arange(1, ticks + 1) == 0) + 1
    length = next(n for n in lengths if np.array_equal(levels_v[:, n:], levels_v[:, :-n]))
    return levels_v[:, :length].copy()


class Outputs:
    """The outputs keep their last value until they are given another."""

    def __init__(self, timeline: Timeline, events: EventLog, initial_v: Mix) -> None:
        self._timeline = timeline
        self._events = events
        self._history: deque[Pattern] = deque()
        self.state = ""
        self._begin(Pattern(np.array(initial_v, dtype=float)[:, None], timeline.now_s))

    def play(self, numbers: list[int], levels_v: Floats, tick_s: float = 1.0) -> None:
        """Give these outputs their rows of `levels_v`. Only ao0 and ao1 are wired."""
        now_s = self._timeline.now_s
        both_v = np.repeat(self._history[-1].level_v(now_s)[:, None], levels_v.shape[1], axis=1)
        for number, row_v in zip(numbers, levels_v, strict=True):
            if number < len(both_v):
                both_v[number] = row_v
        self._begin(Pattern(both_v, now_s, tick_s))

    def hold(self) -> None:
        self.play([], np.zeros((0, 1)))

    def zero(self) -> None:
        self.play([0, 1], np.zeros((2, 1)))

    def through(self, circuit: Response, mix: Mix, times_s: Floats, spacing_s: float) -> Floats:
        """Return a circuit's response to a mix of the outputs, at evenly spaced past times."""
        if times_s[0] >= self._history[-1].start_s:  # nearly always, and much quicker
            return self._history[-1].through(circuit, mix, times_s, spacing_s)
        starts = np.searchsorted(times_s, [pattern.start_s for pattern in self._history])
        pieces = zip(self._history, np.split(times_s, starts[1:]), strict=True)
        return np.concatenate(
            [each.through(circuit, mix, part, spacing_s) for each, part in pieces if len(part)]
        )

    def _begin(self, pattern: Pattern) -> None:
        self._history.append(pattern)
        while len(self._history) > 1 and self._history[1].start_s < pattern.start_s - HISTORY_S:
            self._history.popleft()
        if pattern.state != self.state:
            self.state = pattern.state
            self._events.record("drive", state=self.state)
