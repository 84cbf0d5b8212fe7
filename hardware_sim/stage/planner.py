"""A queue of straight moves, run with constant acceleration and look-ahead."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

from hardware_sim.stage.axis import CLOSE_MM, Axis
from hardware_sim.timeline import Timeline

STILL_MM_S = 1e-6


@dataclass
class Move:
    target_mm: Sequence[float]
    heading: Sequence[float]  # a unit vector
    length_mm: float
    speed_mm_s: float
    acceleration_mm_s2: float


def _dot(first: Sequence[float], second: Sequence[float]) -> float:
    return sum(a * b for a, b in zip(first, second, strict=True))


class Planner:
    """The planner runs queued moves, and calls `on_progress` when one ends or a hold is at rest."""

    def __init__(
        self, timeline: Timeline, axes: Sequence[Axis], on_progress: Callable[[], None]
    ) -> None:
        self._timeline = timeline
        self._axes = axes
        self._on_progress = on_progress
        self.queue: deque[Move] = deque()
        self.running = False
        self.acceleration_mm_s2 = 0.0
        self._braking = False
        self._since = (0.0, 0.0)  # the time and speed at which this phase began
        self._phase = 0

    @property
    def speed_mm_s(self) -> float:
        start_s, speed_mm_s = self._since
        speed_mm_s += self.acceleration_mm_s2 * (self._timeline.now_s - start_s)
        return speed_mm_s if speed_mm_s > STILL_MM_S else 0.0

    @property
    def end_mm(self) -> Sequence[float]:
        return self.queue[-1].target_mm if self.queue else [axis.count_mm for axis in self._axes]

    def course(self, target_mm: Sequence[float]) -> tuple[list[float], float]:
        """Return the heading and length of a move from the queue's end.

        A null move has no heading.
        """
        offsets_mm = [to - at for to, at in zip(target_mm, self.end_mm, strict=True)]
        offsets_mm = [offset if abs(offset) > 10 * CLOSE_MM else 0.0 for offset in offsets_mm]
        length_mm = math.hypot(*offsets_mm)
        return [offset / length_mm for offset in offsets_mm] if length_mm else [], length_mm

    def run(self) -> None:
        """Start, resume, or take account of a changed queue."""
        self._braking = False
        self._steer()

    def brake(self) -> None:
        """Slow to rest, keeping the queue."""
        self._braking = True
        self._steer()

    def abort(self) -> None:
        """Stop stepping at once, and drop the queue."""
        self.queue.clear()
        self._drive([0.0] * len(self._axes), 0.0, 0.0)

    def _steer(self) -> None:
        waiting = len(self.queue)
        while self.queue and self._remaining_mm() <= CLOSE_MM:
            self.queue.popleft()
        speed_mm_s = self.speed_mm_s
        if not self.queue or (self._braking and not speed_mm_s):
            self._drive([0.0] * len(self._axes), 0.0, 0.0)
        else:
            acceleration, distance_mm = self._next_phase(speed_mm_s)
            self._drive(self.queue[0].heading, speed_mm_s, acceleration)
            end_speed = math.sqrt(max(speed_mm_s**2 + 2 * acceleration * distance_mm, 0))
            due_s = self._timeline.now_s + 2 * distance_mm / (speed_mm_s + end_speed)
            self._timeline.call_at(due_s, partial(self._end_phase, self._phase))
        if len(self.queue) < waiting or not self.running:
            self._timeline.call_at(self._timeline.now_s, self._on_progress)

    def _end_phase(self, phase: int) -> None:
        if phase == self._phase:
            self._steer()

    def _next_phase(self, speed: float) -> tuple[float, float]:
        """Return the acceleration to hold next, and for what distance."""
        move, remaining_mm = self.queue[0], self._remaining_mm()
        rate = move.acceleration_mm_s2
        spare_mm = remaining_mm - (speed**2 - self._exit_speed_mm_s() ** 2) / (2 * rate)
        to_cruise_mm = abs(move.speed_mm_s**2 - speed**2) / (2 * rate)
        if self._braking or spare_mm <= CLOSE_MM / 2:
            return -rate, min(speed**2 / (2 * rate), remaining_mm)
        if speed < move.speed_mm_s - STILL_MM_S or not speed:
            return rate, min(to_cruise_mm, spare_mm / 2, remaining_mm)
        if speed > move.speed_mm_s + STILL_MM_S:
            return -rate, min(to_cruise_mm, remaining_mm)
        return 0.0, min(spare_mm, remaining_mm)

    def _exit_speed_mm_s(self) -> float:
        """Return the speed at which the present move will end."""
        # Moves in one line run into each other; at a corner the carriage stops.
        speed = 0.0
        for later, earlier in pairwise(reversed(self.queue)):
            stoppable = math.sqrt(speed**2 + 2 * later.acceleration_mm_s2 * later.length_mm)
            straight = _dot(earlier.heading, later.heading) > 0.999999
            speed = min(stoppable, earlier.speed_mm_s, later.speed_mm_s) if straight else 0.0
        return speed

    def _remaining_mm(self) -> float:
        move = self.queue[0]
        here_mm = [axis.count_mm for axis in self._axes]
        return _dot(move.target_mm, move.heading) - _dot(here_mm, move.heading)

    def _drive(self, heading: Sequence[float], speed_mm_s: float, acceleration: float) -> None:
        self._phase += 1
        self._since = (self._timeline.now_s, speed_mm_s)
        self.acceleration_mm_s2 = acceleration
        self.running = bool(speed_mm_s or acceleration)
        for axis, share in zip(self._axes, heading, strict=True):
            axis.drive(share * speed_mm_s, share * acceleration)
