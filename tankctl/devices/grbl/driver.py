"""A Grbl stage: X carries the electrode and Z the dipole.

It sends only absolute moves in machine coordinates, never unlocks and never writes a setting.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from math import inf
from statistics import median

from tankctl.config.rig import StageSettings
from tankctl.config.stage_limits import CREEP_MM, CREEP_MM_S
from tankctl.devices.clock import Clock
from tankctl.devices.grbl import faults
from tankctl.devices.grbl.controller import Controller, X, Z, read_controller
from tankctl.devices.grbl.dialogue import Dialogue, Report
from tankctl.devices.grbl.halting import HOLD, RESET, come_to_rest
from tankctl.devices.grbl.homing import find_switches, steady_position_mm
from tankctl.devices.grbl.watch import Leg, Watch
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.stage import Position, StageInfo
from tankctl.devices.stage_guard import check_home_depth, check_speed, check_target, not_homed
from tankctl.devices.stage_reports import POLL_S, Poll, with_reports, wrong_speed
from tankctl.errors import StageFault
from tankctl.records.motion import Motion

CONNECT_TIMEOUT_S = 15.0
STOP_TIMEOUT_S = 5.0
SECOND_BANNER_S = 0.5
ATTEMPTS = 3
FIRST_STEP_S = 0.003  # from the end of a move's line, on an ATmega328P
FEED_LEAD_S = 0.15  # the reported feed runs ahead of the carriage by less than this
FULL_FEED = b"\x90"
FENCE = "G4P0"  # answered once the moves before it have ended


class GrblStage:
    def __init__(self, settings: StageSettings, clock: Clock) -> None:
        self._settings = settings
        self._clock = clock
        self._link = SerialLink(settings.port, settings.baud, clock)
        self._dialogue = Dialogue(self._link, clock)
        self._connected: Controller | None = None
        self._at_mm: dict[int, float] = {}  # by axis; empty unless homed and at rest
        self._z_was_set = False
        self._homing = False

    def connect(self) -> StageInfo:
        self.close()
        self._link.open()
        self._dialogue = Dialogue(self._link, self._clock)
        for _ in range(ATTEMPTS - 1):
            with suppress(faults.Restarted):  # some boards start twice
                return self._introduce()
        return self._introduce()

    def home(self) -> None:
        controller, limits = self._controller, self._controller.limits()
        self._at_mm, self._z_was_set, self._homing = {}, False, True
        find_switches(self._dialogue, controller)
        self._homing = False
        home = self.position()
        controller.check_home(X, home.x_mm, limits.x)
        at_mm = {X: home.x_mm}
        if limits.z and home.z_mm is not None:
            controller.check_home(Z, home.z_mm, limits.z)
            check_home_depth(self._settings, home.z_mm)
            at_mm[Z] = home.z_mm
        self._at_mm = at_mm

    def position(self) -> Position:
        has_z = self._controller.rig.z_motor
        try:
            position_mm = steady_position_mm(self._dialogue, has_z)
        except StageFault:
            self._at_mm = {}
            raise
        return Position(position_mm[X], position_mm[Z] if has_z else None)

    def move_to(self, x_mm: float | None = None, z_mm: float | None = None) -> None:
        settings = self._settings
        check_target(settings, self._controller.limits(), x_mm, z_mm)
        # A garbled target is seen only once it is passed, so the surface is neared slowly.
        creep_depth_mm = settings.min_depth_mm + CREEP_MM
        if z_mm is not None and settings.depth_mm(z_mm) < creep_depth_mm:
            now_mm = self._at_mm.get(Z, z_mm)
            far = settings.depth_mm(now_mm) > creep_depth_mm
            self._move(x_mm, settings.machine_z_mm(creep_depth_mm) if far else None)
            self._move(None, z_mm, CREEP_MM_S)
        else:
            self._move(x_mm, z_mm)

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
            _check_feed(motion, watch.reports, controller.unit_mm)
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
        self._connected, self._at_mm = None, {}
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
        self._link.send(RESET if self._homing else HOLD)  # homing ignores a hold
        come_to_rest(self._dialogue, STOP_TIMEOUT_S)
        self._homing = False

    def _introduce(self) -> StageInfo:
        self._link.send(HOLD)
        if come_to_rest(self._dialogue, CONNECT_TIMEOUT_S):
            self._dialogue.listen(SECOND_BANNER_S)
        controller = read_controller(self._dialogue, self._settings)
        info = controller.describe()
        self._dialogue.unit_mm = controller.unit_mm
        self._connected = controller
        return info

    @contextmanager
    def _moving(self, target_mm: dict[int, float]) -> Iterator[dict[int, Leg]]:
        """The position is unknown from the start of a move until its confirmed end."""
        if not self._at_mm:
            raise not_homed()
        from_mm, self._at_mm = self._at_mm, {}
        to_mm = from_mm | {axis: round(mm, 4) for axis, mm in target_mm.items()}
        try:
            self._dialogue.catch_up()
            yield {
                axis: Leg(from_mm[axis], to_mm[axis], self._controller.step_mm(axis))
                for axis in from_mm
            }
        except StageFault:
            with suppress(StageFault):
                self._link.send(HOLD)
            raise
        self._at_mm = to_mm

    def _axis_words(self, legs: dict[int, Leg]) -> str:
        """X and Z differ by one bit. With both on the line, that error is refused, not obeyed."""
        axes = (X, Z) if self._z_was_set else (X,)
        return "".join(f"{'XYZ'[axis]}{_number(legs[axis].to_mm)}" for axis in axes)


def _number(value: float) -> str:
    return f"{value:z.4f}".rstrip("0").rstrip(".")


def _timeout_s(duration_s: float) -> float:
    return 1.25 * duration_s + 3


def _check_feed(motion: Motion, reports: list[Report], unit_mm: float) -> None:
    """The reported feed shows an override, a clamp or a garbled F too small to show in timing."""
    speed_mm_s = motion.speed_mm_s
    ramp_mm = speed_mm_s * (speed_mm_s / (2 * (motion.acceleration_mm_s2 or 1)) + FEED_LEAD_S)
    low_mm, high_mm = sorted((motion.from_mm, motion.to_mm))
    feeds_mm_s = [
        report.speed_mm_s
        for report in reports
        if report.speed_mm_s
        and report.position_mm
        and low_mm + ramp_mm < report.position_mm[X] < high_mm - ramp_mm
    ]
    rounding_mm_s = max(1, unit_mm / 10) / 60
    if len(feeds_mm_s) >= 3 and (
        abs(median(feeds_mm_s) - speed_mm_s) > rounding_mm_s + 0.001 * speed_mm_s
    ):
        raise wrong_speed(speed_mm_s, median(feeds_mm_s))
