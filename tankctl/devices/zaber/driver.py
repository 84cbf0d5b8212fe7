"""A Zaber stage: two axes of one controller, or two devices on one chain."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tankctl.config.rig import StageSettings
from tankctl.config.stage_limits import AxisLimits, StageLimits
from tankctl.devices.clock import Clock
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.stage import Position, StageInfo
from tankctl.devices.stage_guard import check_home_depth, check_speed, check_target, not_homed
from tankctl.devices.stage_interlock import Interlock, switch_closed
from tankctl.devices.zaber import flags
from tankctl.devices.zaber.axis import ZaberAxis
from tankctl.devices.zaber.dialogue import Address, Dialogue
from tankctl.errors import InputError, NeedsPerson, StageFault
from tankctl.records.motion import Motion

STOP_TIMEOUT_S = 5.0
STOP_REPEAT_S = 0.5
STOP_POLL_S = 0.02
MAX_FAILED_HOMINGS = 3  # in a row; a stall cuts the motor at once, and a jam may pass


class ZaberStage:
    def __init__(self, settings: StageSettings, clock: Clock) -> None:
        zaber = settings.zaber
        assert zaber is not None  # the rig file is refused without it
        self._settings = settings
        self._clock = clock
        self._link = SerialLink(settings.port, settings.baud, clock)
        self._dialogue = Dialogue(self._link, clock)
        x_address, z_address = (
            Address(zaber.x_device, zaber.x_axis),
            Address(zaber.z_device, zaber.z_axis),
        )
        if settings.z_motor and x_address == z_address:
            raise InputError(
                "X and Z are the same Zaber axis", "Correct z_device or z_axis in [stage.zaber]."
            )
        z_microstep_um = zaber.z_microstep_um or zaber.x_microstep_um
        self._x = ZaberAxis(self._dialogue, "X", x_address, zaber.x_microstep_um, self._look)
        self._z = ZaberAxis(self._dialogue, "Z", z_address, z_microstep_um, self._look)
        # Z first: it is the one that can collide.
        self._axes = [self._z, self._x] if settings.z_motor else [self._x]
        self.interlock = Interlock()
        self._failed_homings = 0
        self._connected: StageLimits | None = None
        self._at: Position | None = None  # None unless homed and at rest

    def connect(self) -> StageInfo:
        self.interlock.check()
        self.close()
        self._link.open()
        self._halt()
        if not self.interlock.armed:
            for axis in self._axes:
                axis.forget_old_flags()
            self.interlock.armed = True
        limits = StageLimits(
            self._x.read_limits(),
            self._z.read_limits() if self._settings.z_motor else None,
            speed_setting="the X axis's maxspeed",
        )
        identity = {"driver": "zaber", "firmware": "Zaber ASCII"}
        identity["settings"] = " ".join(
            f"{axis.name}:{name}={value}"
            for axis in reversed(self._axes)
            for name, value in axis.settings.items()
        )
        warnings = [flags.advice(axis.name, axis.raised_flags()) for axis in self._axes]
        self._look()
        self._connected = limits
        return StageInfo(identity, limits, tuple(text for texts in warnings for text in texts))

    def home(self) -> None:
        limits, self._at = self._limits, None
        with self._stopping_on_fault():
            self._require_clear_sensors()
            if limits.z:
                # limit.min is only a soft limit, which may have been raised above home.
                home_mm = self._z.home_mm()
                lowest_mm = min(limits.z.travel_mm[0], 0)
                check_home_depth(self._settings, lowest_mm if home_mm is None else home_mm)
                self._home(self._z, limits.z)
                check_home_depth(self._settings, self._z.position_mm())
            self._home(self._x, limits.x)
            self._failed_homings = 0
            self._at = self.position()

    def position(self) -> Position:
        """Return the position, which before homing is only what the device counts from."""
        has_z = self._limits.z is not None
        with self._stopping_on_fault():
            for axis in self._axes if self._at else []:
                axis.check_flags()
            return Position(self._x.position_mm(), self._z.position_mm() if has_z else None)

    def check_interlock(self) -> None:
        self.interlock.check()
        if self._link.is_open and self.interlock.armed:
            with self._stopping_on_fault():
                self._look()

    def move_to(self, x_mm: float | None = None, z_mm: float | None = None) -> None:
        limits = self._limits
        check_target(self._settings, limits, x_mm, z_mm)
        at = self._set_off()
        if limits.z and at.z_mm is not None and z_mm is not None and z_mm != at.z_mm:
            with self._moving(self._z, at.z_mm, z_mm):
                self._z.move_to(at.z_mm, z_mm, limits.z)
        if x_mm is not None and x_mm != at.x_mm:
            with self._moving(self._x, at.x_mm, x_mm):
                self._x.move_to(at.x_mm, x_mm, limits.x)
        self._at = Position(at.x_mm if x_mm is None else x_mm, at.z_mm if z_mm is None else z_mm)

    def scan_to(
        self, x_mm: float, speed_mm_s: float, sync: bool, while_moving: Callable[[], None]
    ) -> Motion:
        limits = self._limits
        check_target(self._settings, limits, x_mm, None)
        check_speed(limits, speed_mm_s)
        if sync:
            raise InputError(
                "The Zaber driver has no sync line", "Remove sync from [daq] in the rig file."
            )
        at = self._set_off()
        with self._moving(self._x, at.x_mm, x_mm):
            motion = self._x.scan_to(at.x_mm, x_mm, speed_mm_s, limits.x, while_moving)
            if limits.z:
                self._z.check_flags()  # it may be another device, with its own power cut
        self._at = Position(x_mm, at.z_mm)
        return motion

    def stop(self) -> None:
        self._at = None
        try:
            self._link.run_urgently(self._halt)
        finally:
            self._note_flags()
        with suppress(StageFault):  # the stage is at rest, which is all that was asked
            self._x.restore_speed()

    def close(self) -> None:
        self._connected = self._at = None
        self._link.close()

    @property
    def _limits(self) -> StageLimits:
        if self._connected is None:
            raise StageFault("The stage is not connected", "Connect to it first.")
        return self._connected

    def _set_off(self) -> Position:
        """Return the position, and treat it as unknown until the move's end is confirmed."""
        self.interlock.check()
        if self._at is None:
            raise not_homed()
        at, self._at = self._at, None
        with self._stopping_on_fault():
            for axis in self._axes:
                axis.check_flags()
        return at

    def _home(self, axis: ZaberAxis, limits: AxisLimits) -> None:
        try:
            axis.home(limits)
        except flags.Flagged as fault:
            self._failed_homings += fault.flag != "WR"  # which is a power cut
            if self._failed_homings < MAX_FAILED_HOMINGS:
                raise
            raise NeedsPerson(
                f"{fault.problem}, and homing has failed {MAX_FAILED_HOMINGS} times", fault.remedy
            ) from fault

    def _require_clear_sensors(self) -> None:
        for axis in self._axes:
            matters = axis is self._z or self.interlock.switches_must_be_clear
            if matters and axis.is_on_far_sensor():
                raise switch_closed(axis.name)

    def _look(self) -> None:
        """Read every axis's flags, and raise if any heard so far needs a person."""
        for axis in self._axes:
            axis.raised_flags()
        self._note_flags()
        self.interlock.check()

    def _note_flags(self) -> None:
        for axis in self._axes if self.interlock.armed else []:
            self.interlock.tripped = self.interlock.tripped or axis.need_for_person()

    @contextmanager
    def _moving(self, axis: ZaberAxis, from_mm: float, to_mm: float) -> Iterator[None]:
        """Look into a limit that ends the move, or a stall of Z, which may be the electrode."""
        with self._stopping_on_fault():
            try:
                yield
            except flags.Flagged as fault:
                if fault.axis == axis.name and (
                    fault.flag == "WL" or (fault.flag, axis.name) == ("FS", "Z")
                ):
                    self._link.send(self._stop_commands())
                    self.interlock.switches_must_be_clear = True
                    self._require_clear_sensors()
                    self.interlock.note_limit_stop(axis.name, axis.position_mm())
                raise
        self.interlock.note_clear_path(axis.name, from_mm, to_mm)

    @contextmanager
    def _stopping_on_fault(self) -> Iterator[None]:
        """Stop the stage after a fault, and raise NeedsPerson in its place if one is needed."""
        self.interlock.check()
        try:
            yield
        except (StageFault, NeedsPerson) as fault:
            with suppress(StageFault):
                self._link.send(self._stop_commands())
            self._note_flags()
            if isinstance(fault, NeedsPerson):
                self.interlock.trip(fault)
            self.interlock.check()
            raise

    def _stop_commands(self) -> bytes:
        """Frame a stop for each axis, behind a request for the flags that it may clear."""
        frame = self._dialogue.frame
        return b"".join(
            frame(axis.address, words) for axis in self._axes for words in ("warnings", "stop")
        )

    def _halt(self) -> None:
        deadline_s = self._clock.now() + STOP_TIMEOUT_S
        while True:
            # Sent again and again, because noise or half an old command may have spoiled it.
            self._link.send(self._stop_commands())
            try:
                if self._comes_to_rest(STOP_REPEAT_S):
                    return
            except StageFault:
                if not self._link.is_open or self._clock.now() > deadline_s:
                    raise
            if self._clock.now() > deadline_s + STOP_REPEAT_S:
                raise StageFault("The Zaber stage does not stop", "Switch off its power.")

    def _comes_to_rest(self, timeout_s: float) -> bool:
        deadline_s = self._clock.now() + timeout_s
        while any(axis.is_busy() for axis in self._axes):
            if self._clock.now() > deadline_s:
                return False
            self._clock.sleep(STOP_POLL_S)
        return True
