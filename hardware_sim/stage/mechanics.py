"""The axes and the sync line, as the tank and a person at the bench see them."""

import math
from collections import deque
from functools import partial

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.events import EventLog
from hardware_sim.stage.axis import HISTORY_S, Axis, Mark
from hardware_sim.stage.options import SURFACE_FROM_HOME_MM, StageOptions
from hardware_sim.timeline import Timeline

START_FROM_HOME_MM = 10.0
HAND_SET_DEPTH_MM = 10.0


class Mechanics:
    """Each axis has a switch at 0 and another at its signed length; the surface is towards that."""

    def __init__(
        self,
        timeline: Timeline,
        events: EventLog,
        options: StageOptions,
        lengths_mm: tuple[float, float, float],
    ) -> None:
        self._timeline = timeline
        self._events = events
        self._centre_mm = lengths_mm[0] / 2
        self._up = 1 if lengths_mm[2] > 0 else -1
        self._moving = False
        self._sync_edges: deque[tuple[float, float]] = deque([(-np.inf, 0.0)])
        self.axes = [
            Axis(
                timeline,
                ends_mm=(min(length_mm, 0), max(length_mm, 0)),
                start_mm=0 if on_limit else self._up * min(START_FROM_HOME_MM, abs(length_mm) / 2),
                backlash_mm=backlash_mm,
                has_switches=has_switches,
                on_change=lambda: timeline.call_at(timeline.now_s, self._note_motion),
            )
            # Z has no backlash, as its load keeps the nut to one side.
            for length_mm, on_limit, backlash_mm, has_switches in (
                (lengths_mm[0], options.boot_on_limit, options.backlash_mm, True),
                (lengths_mm[1], False, 0.0, options.y_switch),
                (lengths_mm[2], False, 0.0, options.z_motor and options.z_home_switch),
            )
        ]
        self.x, _, self.z = self.axes
        self._surface = Mark(self._up * SURFACE_FROM_HOME_MM, self._up, self._collide)
        self.z.marks.append(self._surface)
        if options.z_guard_depth_mm is not None:
            level_mm = self._up * (SURFACE_FROM_HOME_MM - options.z_guard_depth_mm)
            self.z.guard = Mark(
                level_mm, self._up, partial(self._meet_guard, options.spring_back_mm)
            )
            self.z.marks.append(self.z.guard)
        self._sticky_passes_left = options.sticky_passes or math.inf
        if options.sticky_x_mm is not None:
            if timeline.now_s:  # the run is being resumed, and its earlier passes still count
                self._sticky_passes_left -= events.count_on_file("stuck")
            stick = partial(self._stick, options.sticky_loss_mm)
            self.x.marks += [
                Mark(self._centre_mm + options.sticky_x_mm, way, stick) for way in (-1, 1)
            ]
        if not options.z_motor:
            self.z.hold("no motor", True)
            self.set_depth(HAND_SET_DEPTH_MM)

    def electrode_x_mm(self, times_s: Floats) -> Floats:
        return self.x.carriage_mm(times_s) - self._centre_mm

    def dipole_depth_mm(self, times_s: Floats) -> Floats:
        return SURFACE_FROM_HOME_MM - self._up * self.z.carriage_mm(times_s)

    def sync_level(self, times_s: Floats) -> Floats:
        edges_s, levels = np.array(self._sync_edges).T
        return np.asarray(levels[np.maximum(np.searchsorted(edges_s, times_s, "right") - 1, 0)])

    def set_depth(self, depth_mm: float) -> None:
        self.z.place(self._up * (SURFACE_FROM_HOME_MM - depth_mm))
        if SURFACE_FROM_HOME_MM - depth_mm >= self._up * self._surface.level_mm:
            self._collide()

    def raise_surface(self, rise_mm: float) -> None:
        """Put the water this far above the level that the rig file states."""
        self.z.marks.remove(self._surface)
        self._surface = Mark(self._up * (SURFACE_FROM_HOME_MM + rise_mm), self._up, self._collide)
        self.z.marks.append(self._surface)

    @property
    def sync_high(self) -> bool:
        return bool(self._sync_edges[-1][1])

    def set_sync(self, high: bool) -> None:
        now_s = self._timeline.now_s
        if high != self.sync_high:
            self._sync_edges.append((now_s, float(high)))
        while len(self._sync_edges) > 1 and self._sync_edges[1][0] < now_s - HISTORY_S:
            self._sync_edges.popleft()

    def _meet_guard(self, spring_back_mm: float) -> None:
        if self.z.is_turning:
            self._events.record("guard_switch")
            self.z.on_switch()
            if spring_back_mm and not self.z.is_turning:
                self.z.place(self.z.motor_mm - self._up * spring_back_mm)

    def _stick(self, loss_mm: float) -> None:
        if self._sticky_passes_left > 0 and self.x.is_turning:
            self._sticky_passes_left -= 1
            self._events.record("stuck", loss_mm=loss_mm)
            self.x.slip(loss_mm)

    def _collide(self) -> None:
        self._events.record("collision", what="the dipole reached the surface")

    def _note_motion(self) -> None:
        moving = any(axis.is_turning for axis in self.axes)
        if moving != self._moving:
            self._moving = moving
            self._events.record(
                "stage",
                state="moving" if moving else "stopped",
                x_mm=round(self.x.motor_mm - self._centre_mm, 3),
                depth_mm=round(SURFACE_FROM_HOME_MM - self._up * self.z.motor_mm, 3),
            )
