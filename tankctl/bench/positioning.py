"""These functions move the stage by hand, and find x = 0."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tankctl.analysis.fit.locate import locate_dipole
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.bench.live_signal import LiveSignal, measure_burst
from tankctl.bench.rigs import HeldRig, hold_real
from tankctl.config.feasibility import expected_current_ma, make_plan, overload_remedy
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Rig
from tankctl.errors import DaqFault, InputError, NeedsPerson
from tankctl.host.signals import catch_signals
from tankctl.sequencer.hardware import failure_of
from tankctl.sequencer.probing import there_and_back

CLIPPING_REMEDY = (
    "Look first whether the dipole is at the surface, as too little water or a wrong z_surface_mm "
    "would put it. If it is well under, raise range_v."
)
WORST_CENTRE_SE_MM = 0.5
HOME_BEFORE_RISE = (
    "If Z lost steps on its way down, this rise could hit the electrode. The stage will home first "
    "and then come back. Is its path clear?"
)


@dataclass(frozen=True)
class Place:
    x_mm: float  # from the rig's centre
    depth_mm: float | None
    machine_x_mm: float
    machine_z_mm: float | None


class Jogger:
    """A jogger moves a homed stage with the drive off, and measures where it stands."""

    def __init__(self, held: HeldRig, protocol: Protocol) -> None:
        self.held = held
        self._rig = held.hardware.rig
        self._protocol = protocol
        self._radius_mm = protocol.electrode.elements_mm[-1][1]
        self._daq_is_connected = False

    def signal(self) -> LiveSignal | None:
        """Measure with a burst of the drive. Raise NeedsPerson if it may have stayed on."""
        hardware, daq = self.held.hardware, self._rig.daq
        if expected_current_ma(self._protocol, daq) > daq.output_limit_ma:
            remedy = overload_remedy(self._protocol, daq)
            raise InputError("The drive would overload the outputs", remedy)
        try:
            if not self._daq_is_connected:
                hardware.connect_daq()
                self._daq_is_connected = True
            return measure_burst(hardware, self._protocol.drive)
        except (DaqFault, InputError) as error:
            self._daq_is_connected = False
            if hardware.may_be_driving and failure_of(hardware.end_acquisition):
                raise NeedsPerson(error.problem, str(hardware.make_safe())) from error
            raise

    def place(self) -> Place:
        at, stage = self.held.hardware.stage.position(), self._rig.stage
        depth_mm = None if at.z_mm is None else stage.depth_mm(at.z_mm)
        return Place(at.x_mm - stage.x_centre_mm, depth_mm, at.x_mm, at.z_mm)

    def move(self, x_mm: float | None, depth_mm: float | None) -> None:
        """Move within the tank. The driver itself guards the travel and the least depth."""
        stage, tank = self._rig.stage, self._rig.tank
        if x_mm is not None and not abs(x_mm) + self._radius_mm < tank.length_mm / 2:
            raise InputError(f"At x = {x_mm:g} mm the electrode hits the wall", "Stay nearer 0.")
        if depth_mm is not None and not depth_mm < tank.water_depth_mm:
            raise InputError(f"The water is not {depth_mm:g} mm deep", "Choose a smaller depth.")
        hardware = self.held.hardware
        if depth_mm is not None and hardware.must_home_before(depth_mm):
            x_mm = self.place().x_mm if x_mm is None else x_mm
            if hardware.confirm and hardware.confirm(HOME_BEFORE_RISE):
                hardware.home()  # without this, the move is refused
        hardware.move_to(None if x_mm is None else stage.x_centre_mm + x_mm, depth_mm)


@contextmanager
def jogging(
    rig: Rig, protocol: Protocol, confirm: Callable[[str], bool] | None = None
) -> Iterator[Jogger]:
    """Home the stage for jogging. The DAQ may be absent."""
    with catch_signals() as stop, hold_real(rig, protocol, stop) as held:
        held.ask_with(confirm)
        held.hardware.connect_stage()
        held.hardware.home()
        yield Jogger(held, protocol)


def find_centre(
    rig: Rig,
    protocol: Protocol,
    ask_depth: Callable[[float], None] | None,
    confirm: Callable[[str], bool] | None = None,
) -> float:
    """Find machine X above the dipole from a scan each way, which cancels backlash."""
    make_plan(protocol, rig)
    with catch_signals() as stop, hold_real(rig, protocol, stop) as held:
        held.ask_with(confirm)
        held.hardware.connect_daq()
        plan = make_plan(protocol, rig, held.hardware.connect_stage().limits)
        held.hardware.home()
        recordings = there_and_back(held.hardware, plan, held.depth_setter(ask_depth))
    fit = locate_dipole([demodulate(each, protocol) for each in recordings], protocol, rig.tank)
    if fit is None or fit.x_se_mm > WORST_CENTRE_SE_MM:
        raise no_clear_peak(protocol)
    return rig.stage.x_centre_mm + fit.x_mm


def no_clear_peak(protocol: Protocol) -> InputError:
    x_mm = protocol.scan.x_mm
    return InputError(
        f"No clear peak lies between x = {x_mm[0]:g} and {x_mm[-1]:g} mm",
        "Bring the electrode above the dipole with `tankctl jog`, put that machine X in "
        "x_centre_mm and try again. Or the dipole is too deep: set its depth by hand, or, if Z has "
        "a motor, give `tankctl calibrate --z-motor`. `tankctl doctor` checks the wiring.",
    )
