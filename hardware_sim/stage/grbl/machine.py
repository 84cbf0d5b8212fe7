"""The controller's state, and its moves within the limits of its settings."""

import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

from hardware_sim.events import EventLog
from hardware_sim.stage.axis import Axis
from hardware_sim.stage.grbl import settings as keys
from hardware_sim.stage.grbl.gcode import Modes
from hardware_sim.stage.line import SerialLine
from hardware_sim.stage.mechanics import Mechanics
from hardware_sim.stage.options import StageOptions
from hardware_sim.stage.planner import Move, Planner
from hardware_sim.timeline import Timeline

Steps = Generator[float | Callable[[], bool], None, None]
"""Firmware at work: it yields a time to wait, or a condition to wait for."""

FIRST_STEP_S = 0.002  # from accepting a move
PREPARED_S = 0.05  # of steps are worked out ahead, and run before any braking
STEP_TIMER_HZ = 8e6


class Alarm(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


@dataclass
class FedMove(Move):
    feed_mm_s: float  # as programmed; infinite for a rapid
    top_mm_s: float


class Machine:
    def __init__(
        self,
        timeline: Timeline,
        events: EventLog,
        options: StageOptions,
        line: SerialLine,
        wake: Callable[[], None],
    ) -> None:
        self.timeline, self.events, self.options, self.line = timeline, events, options, line
        self.is_hal = options.firmware == "grblhal"
        self.settings = keys.stored_settings(options.firmware, options.settings)
        if options.blank_eeprom:
            self.settings = {key: float(v) for key, v in keys.FACTORY[options.firmware].items()}
        self.is_fluidnc = options.firmware == "fluidnc"
        if self.is_fluidnc and options.fluidnc_config == "default":
            self.settings |= {keys.SOFT_LIMITS: 0, keys.HARD_LIMITS: 0, keys.HOMING: 0}
        if self.is_hal and options.homing_axes:
            mask = sum(1 << "XYZ".index(name) for name in options.homing_axes)
            self.settings |= dict(zip(keys.HAL_CYCLES, (mask & 4, mask & 3), strict=True))
        self.pressed: set[str] = set()  # the control inputs that a person is holding
        x_mm, y_mm, z_mm = (-self.settings[keys.TRAVEL_MM + axis] for axis in range(3))
        self.mechanics = Mechanics(timeline, events, options, (x_mm, y_mm, z_mm))
        self.axes = self.mechanics.axes
        self.planner = Planner(timeline, self.axes, self._note_progress)
        self.planner_size, self.receive_size = (100, 1023) if self.is_hal else (15, 128)
        self.frames_mm = {f"G{number}": [0.0, 0.0, 0.0] for number in range(54, 60)}
        self.startup_lines = ["", ""]
        self.state = "Idle"
        self._wake = wake
        self._epoch = 0
        self.clear()

    def clear(self) -> None:
        """Forget what a reset forgets."""
        self.halt()
        self.mechanics.set_sync(False)
        self.received: deque[int] = deque()
        self.status_wanted = False
        self.reporting_until_s = 0.0
        self.modes = Modes()
        self.shift_mm = [0.0, 0.0, 0.0]  # G92
        self.feed_percent = 100
        self.offset_due_in = int(self.is_hal)  # status reports until WCO
        self.overrides_due_in = 0
        self.owes_false_idle = False
        self.held_by_door = False

    def halt(self) -> None:
        self._epoch += 1
        self.planner.abort()
        self.settling = False
        for axis in self.axes:
            axis.hold("homing", False)

    def is_on(self, key: int, bit: int = 0) -> bool:
        return bool(int(self.settings[key]) >> bit & 1)

    def reads_closed(self, axis: Axis) -> bool:
        """Say whether a limit input is active: with $5=0, when its circuit is made."""
        is_wired = axis.has_switches or axis.guard is not None
        circuit_made = is_wired and axis.switch_closed != self.options.normally_closed
        return circuit_made != self.is_on(keys.INVERT_LIMITS)

    @property
    def position_mm(self) -> list[float]:
        return self._on_steps([axis.count_mm for axis in self.axes])

    @property
    def offset_mm(self) -> list[float]:
        return [a + b for a, b in zip(self.frames_mm[self.modes.frame], self.shift_mm, strict=True)]

    @property
    def is_moving(self) -> bool:
        return self.planner.running or self.settling

    @property
    def idle_delay_s(self) -> float:
        """Return how long the firmware stays busy after a move."""
        # Grbl spends the motors' release delay inside its step interrupt.
        delay_ms = self.settings[keys.IDLE_DELAY_MS]
        return 0.0 if delay_ms == 255 or self.is_hal else delay_ms / 1000

    def exceeds_travel(self, target_mm: Sequence[float]) -> bool:
        return self.is_on(keys.SOFT_LIMITS) and any(
            not -self.settings[keys.TRAVEL_MM + axis] <= round(position_mm, 6) <= 0
            for axis, position_mm in enumerate(target_mm)
        )

    def enqueue(self, target_mm: Sequence[float], feed_mm_s: float) -> bool:
        """Queue a move; return False if it is shorter than a step."""
        target_mm = self._on_steps(target_mm)
        heading, length_mm = self.planner.course(target_mm)
        shares = [(axis, abs(share)) for axis, share in enumerate(heading) if share]
        if all(length_mm * s * self.settings[keys.STEPS_PER_MM + a] < 0.51 for a, s in shares):
            return False
        top_mm_s = min(self.settings[keys.MAX_FEED + a] / 60 / s for a, s in shares)
        acceleration = min(self.settings[keys.ACCELERATION + a] / s for a, s in shares)
        move = FedMove(target_mm, heading, length_mm, 0, acceleration, feed_mm_s, top_mm_s)
        move.speed_mm_s = self._stepped_speed_mm_s(move)
        self.planner.queue.append(move)
        return True

    def start(self, state: str) -> None:
        """Run what is queued."""
        if self.planner.running:
            self.planner.run()
        elif self.planner.queue and not self.settling:
            self.state = state
            self.owes_false_idle = self.options.false_idle
            self._after(FIRST_STEP_S, self._take_first_step)

    def hold(self) -> None:
        if self.state in ("Idle", "Run", "Jog"):
            self.state = "Jog" if self.state == "Jog" else "Hold"
            if self.planner.running or self.state == "Jog":
                self._after(PREPARED_S, self._brake)

    def resume(self) -> None:
        if self.state == "Hold" and not self.is_moving and "door" not in self.pressed:
            self.state, self.held_by_door = "Idle", False
            self.start("Run")

    def override_feed(self, percent: int) -> None:
        percent = min(max(percent, 10), 200)
        if percent != self.feed_percent:
            self.feed_percent, self.overrides_due_in = percent, 0
            for move in self.planner.queue:
                move.speed_mm_s = self._stepped_speed_mm_s(move)
            if self.state == "Run" and self.planner.running:
                self.planner.run()

    def set_flood(self, on: bool) -> None:
        self.mechanics.set_sync(on)
        self.overrides_due_in = 0

    def nominal_speed_mm_s(self, move: Move) -> float:
        assert isinstance(move, FedMove)
        # Grbl's slowest feed is 1 mm/min.
        return min(max(move.feed_mm_s * self.feed_percent / 100, 1 / 60), move.top_mm_s)

    def _stepped_speed_mm_s(self, move: Move) -> float:
        """Return the speed at which a move is really stepped."""
        # A step lasts a whole number of timer ticks, so the carriage runs slightly slow.
        steps_per_mm = max(
            abs(share) * self.settings[keys.STEPS_PER_MM + axis]
            for axis, share in enumerate(move.heading)
        )
        ticks = math.ceil(STEP_TIMER_HZ / (self.nominal_speed_mm_s(move) * steps_per_mm)) + 1
        return STEP_TIMER_HZ / ticks / steps_per_mm

    def _on_steps(self, position_mm: Sequence[float]) -> list[float]:
        scales = [self.settings[keys.STEPS_PER_MM + axis] for axis in range(3)]
        return [round(mm * scale) / scale for mm, scale in zip(position_mm, scales, strict=True)]

    def _brake(self) -> None:
        if self.state in ("Hold", "Jog"):
            self.planner.brake()

    def _take_first_step(self) -> None:
        if self.state != "Hold":
            self.planner.run()

    def _note_progress(self) -> None:
        if not self.is_moving and self.state in ("Run", "Jog", "Hold"):
            if self.state == "Jog":
                self.planner.abort()  # a cancelled jog is not resumed
            self.settling = True
            self._after(self.idle_delay_s, self._come_to_rest)
        self._wake()

    def _come_to_rest(self) -> None:
        self.settling = False
        self._wake()  # a poll made meanwhile is answered before the state changes
        if self.state in ("Run", "Jog"):
            state, self.state = self.state, "Idle"
            self.start(state)
        self._wake()

    def _after(self, delay_s: float, action: Callable[[], None]) -> None:
        epoch = self._epoch
        self.timeline.call_at(
            self.timeline.now_s + delay_s, lambda: action() if epoch == self._epoch else None
        )
