"""One open-loop axis: the steps it is sent, and where its carriage really is."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.timeline import Timeline

HISTORY_S = 150.0
OVERTRAVEL_MM = 2.0  # from a switch to the end of the rail
CLOSE_MM = 1e-6


class Piece(NamedTuple):
    """A piece of a path has constant acceleration and one direction."""

    start_s: float
    start_mm: float
    speed_mm_s: float = 0.0
    acceleration_mm_s2: float = 0.0

    @property
    def direction(self) -> int:
        lead = self.speed_mm_s or self.acceleration_mm_s2
        return (lead > 0) - (lead < 0)

    def position_mm(self, time_s: float) -> float:
        elapsed_s = time_s - self.start_s
        mean_speed = self.speed_mm_s + self.acceleration_mm_s2 * elapsed_s / 2
        return self.start_mm + mean_speed * elapsed_s

    def speed_at_mm_s(self, time_s: float) -> float:
        return self.speed_mm_s + self.acceleration_mm_s2 * (time_s - self.start_s)

    def reaches_at_s(self, level_mm: float) -> float:
        """Return when the level is reached: never, if it is behind or beyond where braking ends."""
        distance_mm = level_mm - self.start_mm
        end_speed_squared = self.speed_mm_s**2 + 2 * self.acceleration_mm_s2 * distance_mm
        stops_short = end_speed_squared < -abs(self.acceleration_mm_s2) * CLOSE_MM
        if distance_mm * self.direction <= CLOSE_MM or stops_short:
            return math.inf
        speeds = abs(self.speed_mm_s) + math.sqrt(max(end_speed_squared, 0))
        return self.start_s + 2 * abs(distance_mm) / speeds


@dataclass
class Mark:
    """A mark acts when the motor passes a level in one direction."""

    level_mm: float
    direction: int
    action: Callable[[], None]


@dataclass
class Axis:
    timeline: Timeline
    ends_mm: tuple[float, float]  # where the switches close
    start_mm: float
    backlash_mm: float
    has_switches: bool = True
    guard: Mark | None = None  # a further switch on the same input, closed beyond its level
    on_change: Callable[[], None] = lambda: None
    on_switch: Callable[[], None] = lambda: None
    marks: list[Mark] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._steps = Piece(self.timeline.now_s, 0.0)
        self._motor = Piece(self.timeline.now_s, self.start_mm)
        # Each row is a piece of the motor's path, then where the carriage was as it began.
        self._history = [(*self._motor, self.start_mm)]
        self._held_by: set[str] = set()
        self._slip: Mark | None = None  # the count at which a slipping motor grips again
        for direction, end_mm in zip((-1, 1), self.ends_mm, strict=True):
            self.marks.append(Mark(end_mm + direction * OVERTRAVEL_MM, direction, self._follow))
            if self.has_switches:
                self.marks.append(Mark(end_mm, direction, lambda: self.on_switch()))

    @property
    def count_mm(self) -> float:
        """Return where the firmware believes the axis to be."""
        return self._steps.position_mm(self.timeline.now_s)

    @property
    def motor_mm(self) -> float:
        return self._motor.position_mm(self.timeline.now_s)

    @property
    def is_turning(self) -> bool:
        return self._motor.direction != 0

    @property
    def switch_closed(self) -> bool:
        low_mm, high_mm = self.ends_mm
        at_end = not low_mm + CLOSE_MM < self.motor_mm < high_mm - CLOSE_MM
        return (self.has_switches and at_end) or self.guard_closed

    @property
    def guard_closed(self) -> bool:
        guard = self.guard
        return guard is not None and (self.motor_mm - guard.level_mm) * guard.direction > -CLOSE_MM

    def set_count(self, count_mm: float) -> None:
        """Change the count of an axis at rest."""
        self._steps = Piece(self.timeline.now_s, count_mm)

    def drive(self, speed_mm_s: float, acceleration_mm_s2: float) -> None:
        if speed_mm_s or acceleration_mm_s2 or self._steps.direction:
            self._steps = Piece(self.timeline.now_s, self.count_mm, speed_mm_s, acceleration_mm_s2)
            self._follow()

    def hold(self, reason: str, held: bool) -> None:
        """Hold or release the axis. While it is held, steps are counted and nothing turns."""
        self._held_by = self._held_by | {reason} if held else self._held_by - {reason}
        self._follow()

    def slip(self, loss_mm: float) -> None:
        """Lose the next steps of this move, up to that length."""
        direction = self._steps.direction
        self._slip = Mark(self.count_mm + direction * loss_mm, direction, self._follow)
        self._follow()

    @property
    def is_slipping(self) -> bool:
        slip = self._slip
        if slip is None or slip.direction != self._steps.direction:
            return False
        return (slip.level_mm - self.count_mm) * slip.direction > CLOSE_MM

    def place(self, position_mm: float) -> None:
        """Put the carriage there by hand."""
        self._motor = Piece(self.timeline.now_s, position_mm)
        self._history.append((*self._motor, position_mm))

    def carriage_mm(self, times_s: Floats) -> Floats:
        if not times_s.size:
            return np.zeros(times_s.shape)
        first = max(self._rows_until(float(times_s.min())) - 1, 0)
        rows = np.array(self._history[first : max(self._rows_until(float(times_s.max())), 1)])
        which = np.maximum(np.searchsorted(rows[:, 0], times_s, side="right") - 1, 0)
        start_s, start_mm, speed, acceleration, carriage_mm = rows.T[:, which]
        elapsed_s = np.maximum(times_s - start_s, 0)
        motor_mm = start_mm + (speed + acceleration * elapsed_s / 2) * elapsed_s
        play_mm = self.backlash_mm / 2
        return np.asarray(np.clip(carriage_mm, motor_mm - play_mm, motor_mm + play_mm))

    def _rows_until(self, time_s: float) -> int:
        return bisect.bisect_right(self._history, time_s, key=lambda row: row[0])

    def _follow(self) -> None:
        """Begin a new piece of the motor's path."""
        now_s, motor_mm, steps = self.timeline.now_s, self.motor_mm, self._steps
        end_mm = self.ends_mm[steps.direction > 0]
        against_end = (motor_mm - end_mm) * steps.direction >= OVERTRAVEL_MM - CLOSE_MM
        if not self.is_slipping:
            self._slip = None
        elif self._slip and (grips_s := steps.reaches_at_s(self._slip.level_mm)) < math.inf:
            self.timeline.call_at(grips_s, self._slip.action)
        if self._held_by or against_end or self._slip:
            self._motor = Piece(now_s, motor_mm)
        else:
            speed_mm_s = steps.speed_at_mm_s(now_s)
            self._motor = Piece(now_s, motor_mm, speed_mm_s, steps.acceleration_mm_s2)
        play_mm = self.backlash_mm / 2
        carriage_mm = min(max(self._history[-1][-1], motor_mm - play_mm), motor_mm + play_mm)
        self._history.append((*self._motor, carriage_mm))
        del self._history[: max(self._rows_until(now_s - HISTORY_S) - 1, 0)]
        self.on_change()
        for mark in self.marks:
            due_s = self._motor.reaches_at_s(mark.level_mm)
            if mark.direction == self._motor.direction and due_s < math.inf:
                self.timeline.call_at(due_s, partial(self._pass, mark, self._motor))

    def _pass(self, mark: Mark, piece: Piece) -> None:
        # A piece that ended exactly on the mark has passed it too.
        if piece is self._motor or abs(self.motor_mm - mark.level_mm) <= CLOSE_MM:
            mark.action()
