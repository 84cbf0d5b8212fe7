"""The two devices together: connecting them, and leaving them safe."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from tankctl.config.protocol import Drive
from tankctl.config.rig import Rig
from tankctl.config.stage_limits import must_home_before
from tankctl.devices.daq import Acquisition, DaqInfo
from tankctl.devices.ni.driver import NiDaq
from tankctl.devices.ni.stream import VALUES_PER_CALL
from tankctl.devices.stage import StageInfo
from tankctl.devices.stage_interlock import Interlock, Interlocked
from tankctl.devices.stages import make_stage
from tankctl.errors import InputError, NeedsPerson, StageFault
from tankctl.sequencer.watched_clock import WatchedClock

LONGEST_DRAIN_S = 6.0  # a fifth of the buffer; each read costs three calls, whatever its size
SETTLING_LOOK_S = 3.0  # how often the stage is asked about a stop while the water settles
WATCH_EVERY_S = 0.2  # a locked Grbl shows its hold button only while it is pressed
Z_HOMED_QUESTION = (
    "This controller cannot show that Z homed. Did you see Z go to its switch, and is the dipole "
    "now at its deepest?"
)


@dataclass(frozen=True)
class Safety:
    """Each field says why a device could not confirm that it is safe, or is None if it did."""

    drive_problem: str | None = None
    stage_problem: str | None = None

    @property
    def drive(self) -> str:
        return "unknown" if self.drive_problem else "off"

    def __str__(self) -> str:
        drive = (
            "THE DRIVE'S STATE IS UNKNOWN: disconnect the dipole, as DC dissolves it."
            if self.drive_problem
            else "The drive is off."
        )
        return drive + (" The stage did not confirm that it stopped." if self.stage_problem else "")


def failure_of(action: Callable[[], object]) -> str | None:
    """Return why an action failed, so that one device's failure cannot leave the other unsafe."""
    try:
        action()
    except Exception as error:
        return str(error) or type(error).__name__
    return None


class Hardware:
    def __init__(self, rig: Rig, elements: int, clock: WatchedClock) -> None:
        self.rig = rig
        self.clock = clock
        self.daq = NiDaq(rig.daq, elements, clock)
        self.stage = make_stage(rig.stage, clock)
        self.may_be_driving = False  # our own drive, started and not confirmed off
        self.confirm: Callable[[str], bool] | None = None  # asks a person; None if there is nobody
        self._z_homing_watched = rig.stage.z_homing_watched
        self.drain_every_s = LONGEST_DRAIN_S  # how often the running acquisition is to be read
        self._visited_mm: list[float] = []  # the depths since the last homing
        self._acquiring = False
        self._daq_used = self._stage_used = False
        self._safety: Safety | None = None

    @property
    def interlock(self) -> Interlock:
        """Return the stage's interlock. A plug-in without one gets a blank that never trips."""
        return self.stage.interlock if isinstance(self.stage, Interlocked) else Interlock()

    def connect_daq(self) -> DaqInfo:
        self._safety = None
        self._daq_used = True
        return self.daq.connect()

    def connect_stage(self) -> StageInfo:
        self._safety = None
        self._stage_used = True
        if not isinstance(self.stage, Interlocked):
            self.stage = make_stage(self.rig.stage, self.clock)
        return self.stage.connect()

    def home(self) -> None:
        self.end_acquisition()
        self.stage.home()
        self._visited_mm = []
        if self.interlock.z_home_unproven and not self._z_homing_watched:
            if self.confirm is None or not self.confirm(Z_HOMED_QUESTION):
                raise NeedsPerson(
                    "This controller cannot show that Z homed, and nobody has confirmed it",
                    "Run `tankctl jog` from a terminal and watch Z go to its switch. If it does, "
                    "set z_homing_watched = true in [stage], and runs go ahead without asking. If "
                    "it does not, add Z to the controller's homing cycle.",
                )
            self._z_homing_watched = True

    def must_home_before(self, depth_mm: float) -> bool:
        return must_home_before(depth_mm, self._visited_mm, self.rig.stage)

    def go_to(self, machine_x_mm: float, depth_mm: float) -> None:
        """Move with the drive off. Without a Z motor, the depth is left to a person."""
        self.end_acquisition()
        self.move_to(machine_x_mm, depth_mm if self.rig.stage.z_motor else None)

    def move_to(self, machine_x_mm: float | None, depth_mm: float | None) -> None:
        """Move either axis or both, and leave the drive as it is."""
        if depth_mm is None:
            self.stage.move_to(machine_x_mm, None)
        elif self.must_home_before(depth_mm):
            raise InputError(
                f"Nothing was moved, since the stage must home before it rises to {depth_mm:g} mm, "
                "in case Z lost steps on its way down",
                "Clear its path and let it home, or start again, which also homes.",
            )
        else:
            self.stage.move_to(machine_x_mm, self.rig.stage.machine_z_mm(depth_mm))
            self._visited_mm.append(depth_mm)

    def acquire(self, drive: Drive | None) -> Acquisition:
        self.end_acquisition()
        self._acquiring, self.may_be_driving = True, drive is not None
        acquisition = self.daq.start(drive)
        # A read is kept to about one call's worth, as the drive is not checked during it.
        values_per_s = acquisition.rate_hz * len(acquisition.channels)
        self.drain_every_s = min(VALUES_PER_CALL / values_per_s, LONGEST_DRAIN_S)
        return acquisition

    def end_acquisition(self) -> None:
        if self._acquiring:
            self.daq.stop()
            self._acquiring = self.may_be_driving = False

    def discard_for(self, duration_s: float) -> None:
        """Wait, without letting the DAQ's buffer fill."""
        deadline_s = self.clock.now() + duration_s
        while (left_s := deadline_s - self.clock.now()) > 1e-6:
            self.clock.sleep(min(left_s, self.drain_every_s, SETTLING_LOOK_S))
            self.daq.read()
            self._check_stage()

    def pause(self, duration_s: float) -> None:
        """Wait after `make_safe(keep_watching=True)`, raising NeedsPerson if someone stops us."""
        deadline_s = self.clock.now() + duration_s
        while (left_s := deadline_s - self.clock.now()) > 1e-6:
            self.clock.sleep(min(left_s, WATCH_EVERY_S))
            with suppress(StageFault):  # reconnecting comes next in any case
                self._check_stage()

    def make_safe(self, *, keep_watching: bool = False) -> Safety:
        """Stop the stage, zero the drive, release both. Never raises; no signal cuts it short.

        `keep_watching` leaves the stage's port open, as reopening it can erase a person's hold.
        """
        if self._safety is None:
            with self.clock.uninterrupted():
                # The stage first: a moving one can do harm sooner than an alternating drive.
                stage_problem = failure_of(self.stage.stop) if self._stage_used else None
                self.clock.checkpoint()
                # Connecting zeroes the drive too, and never resets a device that others are using.
                drive_problem = failure_of(self.daq.stop if self._daq_used else self.connect_daq)
                self.clock.checkpoint()
                failure_of(self.daq.close)
            self._acquiring = self._stage_used = False
            self.may_be_driving &= drive_problem is not None
            self._safety = Safety(drive_problem, stage_problem)
        if not (keep_watching and isinstance(self.stage, Interlocked)):
            with self.clock.uninterrupted():
                failure_of(self.stage.close)
        return self._safety

    def close(self) -> None:
        self.make_safe()

    def _check_stage(self) -> None:
        if isinstance(self.stage, Interlocked):
            self.stage.check_interlock()
