"""A Grbl stage: X carries the electrode and Z the dipole.

It sends only absolute moves in machine coordinates, never unlocks and never writes a setting.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from math import inf

from tankctl.config.rig import StageSettings
from tankctl.config.stage_limits import CAUTIOUS_MM_S, CREEP_MM, CREEP_MM_S
from tankctl.devices.clock import Clock
from tankctl.devices.grbl import faults
from tankctl.devices.grbl.controller import Controller, X, Z, read_controller
from tankctl.devices.grbl.dialogue import Dialogue
from tankctl.devices.grbl.halting import RESET, come_to_rest, hold
from tankctl.devices.grbl.homing import (
    find_switches,
    proves_homing,
    read_at_rest,
    require_clear_switches,
)
from tankctl.devices.grbl.stops import StopDetector
from tankctl.devices.grbl.watch import Leg, Watch, check_feed
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.stage import Position, StageInfo
from tankctl.devices.stage_guard import check_home_depth, check_speed, check_target, not_homed
from tankctl.devices.stage_interlock import Interlock
from tankctl.devices.stage_reports import POLL_S, Poll, with_reports
from tankctl.errors import NeedsPerson, StageFault, TankctlError
from tankctl.records.motion import Motion

CONNECT_TIMEOUT_S = 15.0
STOP_TIMEOUT_S = 5.0
SECOND_BANNER_S = 0.5
ATTEMPTS = 3
FIRST_STEP_S = 0.003  # from the end of a move's line, on an ATmega328P
FULL_FEED = b"\x90"
FENCE = "G4P0"  # answered once the moves before it have ended


class GrblStage:
    def __init__(self, settings: StageSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._link = SerialLink(settings.port, settings.baud, clock)
        self.interlock = Interlock()
        self._stops = StopDetector(self.interlock)
        self._dialogue = Dialogue(self._link, clock, self._stops)
        self._connected: Controller | None = None
        self._at_mm: dict[int, float] = {}  # by axis; empty unless homed and at rest
        self._legs: dict[int, Leg] = {}  # of a move that has not ended
        self._z_was_set = False
        self._homing = False
        self._z_is_proven = False
        self._shallowest_mm = inf  # that Z has reached

    def connect(self) -> StageInfo:
        with suppress(StageFault):
            self.check_interlock()  # before reopening the port, which can reboot the board
        self.close()
        self._link.open()
        self._dialogue = Dialogue(self._link, self._clock, self._stops)
        with self._quoting_messages():
            for _ in range(ATTEMPTS - 1):
                with suppress(faults.Restarted):  # some boards start twice
                    return self._introduce()
            return self._introduce()

    def home(self) -> None:
        controller, limits = self._controller, self._controller.limits()
        self._at_mm, self._z_was_set = {}, False
        with self._quoting_messages(), self._stopping_on_fault():
            self._homing = True
            before_mm = find_switches(self._dialogue, controller)
            self._homing, self._stops.has_homed = False, True
            home_mm = read_at_rest(self._dialogue, self._settings.z_motor).position_mm
            proves_homing(controller, X, before_mm[X], home_mm[X])
            controller.check_home(X, home_mm[X], limits.x)
            if limits.z:
                self._z_is_proven |= proves_homing(controller, Z, before_mm[Z], home_mm[Z])
                self.interlock.z_home_unproven = not self._z_is_proven
                controller.check_home(Z, home_mm[Z], limits.z)
                check_home_depth(self._settings, home_mm[Z])
        self._at_mm = {axis: home_mm[axis] for axis in ((X, Z) if limits.z else (X,))}

    def position(self) -> Position:
        has_z = self._controller.rig.z_motor
        with self._stopping_on_fault():
            position_mm = read_at_rest(self._dialogue, has_z).position_mm
        return Position(position_mm[X], position_mm[Z] if has_z else None)

    def check_interlock(self) -> None:
        with self._stopping_on_fault():
            if self._link.is_open:
                self._dialogue.look()

    def move_to(self, x_mm: float | None = None, z_mm: float | None = None) -> None:
        settings = self._settings
        check_target(settings, self._controller.limits(), x_mm, z_mm)
        if z_mm is None:
            self._move(x_mm, None)
            return
        depth_mm, now_mm = settings.depth_mm(z_mm), settings.depth_mm(self._at_mm.get(Z, z_mm))
        # A garbled target is seen only once it is passed, so the surface is neared slowly.
        creep_depth_mm = settings.min_depth_mm + CREEP_MM
        is_untried = not self._z_is_proven and depth_mm < self._shallowest_mm
        if depth_mm < now_mm and (is_untried or not self._controller.has_hard_limits):
            self._move(x_mm, None)
            self._move(None, z_mm, CAUTIOUS_MM_S)
        elif depth_mm < creep_depth_mm:
            self._move(
                x_mm, settings.machine_z_mm(creep_depth_mm) if now_mm > creep_depth_mm else None
            )
            self._move(None, z_mm, CREEP_MM_S)
        else:
            self._move(x_mm, z_mm)
        self._shallowest_mm = min(self._shallowest_mm, depth_mm)

    def scan_to(
        self, x_mm: float, speed_mm_s: float, sync: bool, while_moving: Callable[[], None]
    ) -> Motion:
        controller, dialogue, limits = self._controller, self._dialogue, self._controller.limits()
        check_target(self._settings, limits, x_mm, None)
        check_speed(limits, speed_mm_s)
        with self._moving({X: x_mm}) as legs:
            leg = legs[X]
            move = f"G53G1{self._axis_words(legs)}F{_number(speed_mm_s * 60)}"
            # In one write, so that the sync line leads by the move's time on the wire.
            dialogue.send(*["M8"] * sync, move, prefix=FULL_FEED)
            lead_s = (len(move) + 1) * self._link.byte_s + FIRST_STEP_S
            dialogue.await_answers()
            motion = Motion(
                leg.from_mm,
                leg.to_mm,
                speed_mm_s,
                limits.x.acceleration_mm_s2,
                start_s=self._clock.now(),
                sync_lead_s=lead_s if sync else 0.0,
                sync_trail_s=controller.idle_delay_s if sync else 0.0,
            )
            dialogue.send(*["M9"] * sync, FENCE)
            watch = Watch(dialogue, legs, POLL_S, while_moving)
            watch.until_arrival(_timeout_s(limits.x.move_time_s(x_mm - leg.from_mm, speed_mm_s)))
            check_feed(motion, watch.reports, controller.unit_mm)
            polls = [
                Poll(report.asked_s, report.delay_s, report.position_mm[X])
                for report in watch.reports
                if report.position_mm
            ]
            return with_reports(motion, polls, leg.step_mm)

    def stop(self) -> None:
        self._at_mm = {}
        self._link.run_urgently(self._halt)

    def close(self) -> None:
        self._connected, self._at_mm, self._stops.has_homed = None, {}, False
        self._link.close()

    @property
    def _controller(self) -> Controller:
        if self._connected is None:
            raise StageFault("The stage is not connected", "Connect to it first.")
        return self._connected

    def _move(
        self, x_mm: float | None, z_mm: float | None, speed_mm_s: float | None = None
    ) -> None:
        limits = self._controller.limits()
        target_mm = {axis: mm for axis, mm in ((X, x_mm), (Z, z_mm)) if mm is not None}
        with self._moving(target_mm) as legs:
            if all(leg.from_mm == leg.to_mm for leg in legs.values()):
                return
            self._dialogue.look()
            self._z_was_set |= z_mm is not None
            words = self._axis_words(legs)
            self._dialogue.send(
                f"G53G1{words}F{_number(speed_mm_s * 60)}" if speed_mm_s else f"G53G0{words}"
            )
            self._dialogue.await_answers()
            self._dialogue.send(FENCE)
            duration_s = sum(
                each.move_time_s(
                    legs[axis].to_mm - legs[axis].from_mm,
                    min(speed_mm_s or inf, each.max_speed_mm_s),
                )
                for axis, each in ((X, limits.x), (Z, limits.z))
                if each
            )
            poll_s = POLL_S if z_mm is None else POLL_S / 2
            Watch(self._dialogue, legs, poll_s, lambda: None).until_arrival(_timeout_s(duration_s))

    def _halt(self) -> None:
        self._begin_halt()
        self._finish_halt(STOP_TIMEOUT_S)

    def _begin_halt(self) -> None:
        if self._homing:  # which ignores a hold
            self._link.send(RESET)
            self._stops.disarm()
        else:
            hold(self._dialogue)

    def _finish_halt(self, timeout_s: float, *, await_boot: bool = False) -> bool:
        """Come to rest, and trip the interlock if a person or a switch had stopped the stage."""
        try:
            was_silent = come_to_rest(self._dialogue, timeout_s, await_boot=await_boot)
        finally:
            self._stops.decide()
        self._homing = False
        if self._stops.limit_tripped:
            self._stops.limit_tripped = False
            # A stop says only whether the stage is at rest. The interlock keeps what is found.
            with suppress(NeedsPerson, StageFault):
                self._look_into_limit()
        self._legs = {}
        return was_silent

    def _look_into_limit(self) -> None:
        rest = read_at_rest(self._dialogue, self._settings.z_motor)
        require_clear_switches(self._dialogue, rest.pins, self._settings.z_motor)
        for axis, leg in self._legs.items():
            if leg.from_mm != leg.to_mm:
                self.interlock.note_limit_stop("XYZ"[axis], rest.position_mm[axis])

    def _introduce(self) -> StageInfo:
        hold(self._dialogue)
        try:
            was_silent = self._finish_halt(CONNECT_TIMEOUT_S, await_boot=True)
        finally:
            self.interlock.check()
        if was_silent:
            self._dialogue.listen(SECOND_BANNER_S)
        controller = read_controller(self._dialogue, self._settings)
        info = controller.describe()
        self._dialogue.unit_mm = controller.unit_mm
        self._connected = controller
        return info

    @contextmanager
    def _moving(self, target_mm: dict[int, float]) -> Iterator[dict[int, Leg]]:
        """Treat the position as unknown from the start of a move until its confirmed end."""
        self.interlock.check()
        if not self._at_mm:
            raise not_homed()
        from_mm, self._at_mm = self._at_mm, {}
        to_mm = from_mm | {axis: round(mm, 4) for axis, mm in target_mm.items()}
        with self._stopping_on_fault():
            self._dialogue.catch_up()
            self._legs = {
                axis: Leg(from_mm[axis], to_mm[axis], self._controller.step_mm(axis))
                for axis in from_mm
            }
            yield self._legs
        for axis in from_mm:
            self.interlock.note_clear_path("XYZ"[axis], from_mm[axis], to_mm[axis])
        self._at_mm, self._legs = to_mm, {}

    @contextmanager
    def _stopping_on_fault(self) -> Iterator[None]:
        """Hold the stage after a fault, and raise NeedsPerson in its place if one is needed."""
        self.interlock.check()
        try:
            yield
        except NeedsPerson as reason:
            self.interlock.trip(reason)
        except StageFault:
            self._at_mm = {}
            with suppress(StageFault):
                self._begin_halt()
                if self._stops.has_news:
                    self._finish_halt(STOP_TIMEOUT_S)
            self._stops.decide()
            self.interlock.check()
            raise

    @contextmanager
    def _quoting_messages(self) -> Iterator[None]:
        """Add to an error what the controller itself has said."""
        try:
            yield
        except TankctlError as error:
            if (said := " ".join(self._dialogue.messages)) not in error.problem:
                error.problem += f". The controller said: {said}"
            raise

    def _axis_words(self, legs: dict[int, Leg]) -> str:
        """Write the X and Z words of a move."""
        # X and Z differ by one bit. With both on the line, that error is refused, not obeyed.
        axes = (X, Z) if self._z_was_set else (X,)
        return "".join(f"{'XYZ'[axis]}{_number(legs[axis].to_mm)}" for axis in axes)


def _number(value: float) -> str:
    return f"{value:z.4f}".rstrip("0").rstrip(".")


def _timeout_s(duration_s: float) -> float:
    return 1.25 * duration_s + 3
