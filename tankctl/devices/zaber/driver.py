"""A Zaber stage: two axes of one controller, or two devices on one chain."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from tankctl.config.rig import StageSettings
from tankctl.config.stage_limits import StageLimits
from tankctl.devices.clock import Clock
from tankctl.devices.serial_link import SerialLink
from tankctl.devices.stage import Position, StageInfo
from tankctl.devices.stage_guard import check_home_depth, check_speed, check_target, not_homed
from tankctl.devices.zaber import flags
from tankctl.devices.zaber.axis import ZaberAxis
from tankctl.devices.zaber.dialogue import Address, Dialogue
from tankctl.errors import InputError, StageFault
from tankctl.records.motion import Motion

STOP_TIMEOUT_S = 5.0
STOP_REPEAT_S = 0.5
STOP_POLL_S = 0.02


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
        self._x = ZaberAxis(self._dialogue, "X", x_address, zaber.x_microstep_um)
        self._z = ZaberAxis(self._dialogue, "Z", z_address, z_microstep_um)
        # Z first: it is the one that can collide.
        self._axes = [self._z, self._x] if settings.z_motor else [self._x]
        self._connected: StageLimits | None = None
        self._at: Position | None = None  # None unless homed and at rest

    def connect(self) -> StageInfo:
        self.close()
        self._link.open()
        self._halt()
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
        self._connected = limits
        return StageInfo(identity, limits, tuple(text for texts in warnings for text in texts))

    def home(self) -> None:
        limits, self._at = self._limits, None
        with self._stopping_on_fault():
            if limits.z:
                # The home sensor is at the low end of the travel.
                check_home_depth(self._settings, limits.z.travel_mm[0])
                self._z.home(limits.z)
            self._x.home(limits.x)
            self._at = self.position()

    def position(self) -> Position:
        """Before homing this is only what the device counts from."""
        has_z = self._limits.z is not None
        for axis in self._axes if self._at else []:
            axis.check_flags()
        return Position(self._x.position_mm(), self._z.position_mm() if has_z else None)

    def move_to(self, x_mm: float | None = None, z_mm: float | None = None) -> None:
        limits = self._limits
        check_target(self._settings, limits, x_mm, z_mm)
        at = self._set_off()
        with self._stopping_on_fault():
            if limits.z and at.z_mm is not None and z_mm is not None and z_mm != at.z_mm:
                self._z.move_to(at.z_mm, z_mm, limits.z)
            if x_mm is not None and x_mm != at.x_mm:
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
        with self._stopping_on_fault():
            motion = self._x.scan_to(at.x_mm, x_mm, speed_mm_s, limits.x, while_moving)
            if limits.z:
                self._z.check_flags()  # it may be another device, with its own power cut
        self._at = Position(x_mm, at.z_mm)
        return motion

    def stop(self) -> None:
        self._at = None
        self._link.run_urgently(self._halt)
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
        """The position is unknown from the start of a move until its confirmed end."""
        if self._at is None:
            raise not_homed()
        at, self._at = self._at, None
        for axis in self._axes:
            axis.check_flags()
        return at

    @contextmanager
    def _stopping_on_fault(self) -> Iterator[None]:
        try:
            yield
        except StageFault:
            with suppress(StageFault):
                self._link.send(self._stop_commands())
            raise

    def _stop_commands(self) -> bytes:
        return b"".join(self._dialogue.frame(axis.address, "stop") for axis in self._axes)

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
