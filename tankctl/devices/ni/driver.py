"""The Daq interface on NI-DAQmx."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import isclose

from nidaqmx import Task, errors

from tankctl.config.protocol import Drive
from tankctl.config.rig import DaqSettings
from tankctl.devices.clock import Clock, is_virtual
from tankctl.devices.daq import Acquisition, Block, DaqInfo, Route, WatchingClock
from tankctl.devices.ni import inputs, outputs
from tankctl.devices.ni.capabilities import Capabilities, check_outputs, survey
from tankctl.devices.ni.failures import is_known_fault
from tankctl.devices.ni.link import Link
from tankctl.devices.ni.stream import RunningDrive, Stream
from tankctl.errors import DaqFault, InputError, TankctlError
from tankctl.physics.front_end import FrontEnd

TRIAL_HALF_PERIOD = 50  # samples; any would do for trying a route
NO_PHASE = (
    "The DAQ's outputs cannot keep time with its inputs, so the drive's phase is taken from the "
    "signal, and swapped dipole leads will go unnoticed. Wire the first output to a spare input "
    "and name it as daq.drive."
)


class NiDaq:
    """This drives an NI device, and tells its own leftovers from other programs' tasks by name.

    On a server, tankctl's tasks have fixed names, and whichever process comes next ends them.
    The local driver frees a dead process's tasks itself. Whatever still holds the outputs after
    that is reset only if it may be tankctl's drive.
    """

    def __init__(self, settings: DaqSettings, elements: int, clock: Clock) -> None:
        self._settings = settings
        self._elements = elements
        self._signals = FrontEnd(settings.front_end, elements).channels
        self._clock = clock
        self._link = Link(settings.server, lambda: not self._driving, is_virtual(clock))
        self._input_task, self._drive_task, self._zero_task = (
            f"tankctl {settings.device.lower()} {job}" for job in ("inputs", "drive", "zero")
        )
        self._capabilities: Capabilities | None = None
        self._route: Route = "none"
        self._stream: Stream | None = None
        self._first_fault: DaqFault | None = None
        self._driving = False
        # One that never connects is a guardian, and cannot know what its controller left on.
        self._is_controller = False
        if isinstance(clock, WatchingClock):
            clock.watch(self._watch_drive)

    def connect(self) -> DaqInfo:
        self._is_controller = True
        self._capabilities = None
        with self._link.session("connecting"):
            system = self._link.system()
            check_outputs(system, self._settings)
            self._make_safe()
            wires = inputs.scan_list(self._settings, self._elements)
            capabilities = survey(system, self._settings, [wire.name for wire in wires])
            with self._safe_on_failure():
                self._route = self._find_route(wires)
        self._capabilities = capabilities
        if wires[-1].role in ("shunt", "drive", "index") and not capabilities.simultaneous:
            self._link.warn(
                f"The {wires[-1].role} input is scanned last, so it ghosts into the disc, and can "
                "pass for noise there. Wire a spare input to AI GND and name it as daq.ground; "
                "`tankctl doctor` checks it."
            )
        return DaqInfo(capabilities.identity, self._route)

    def start(self, drive: Drive | None, *, ring_last: bool = False) -> Acquisition:
        """Start sampling and driving. `ring_last` scans the outer ring last, to show ghosting."""
        if self._capabilities is None:
            self.connect()
        assert self._capabilities is not None
        wires = inputs.scan_list(
            self._settings, self._elements, drive.frequency_hz if drive else None
        )
        if ring_last:
            wires.append(wires.pop(self._signals - 1))
        with self._link.session("starting"), self._safe_on_failure():
            self._make_safe()
            return self._start(drive, wires, self._capabilities)

    def read(self) -> Block:
        if self._stream is None:
            raise self._first_fault or DaqFault("The DAQ is not acquiring", "Start it first.")
        with self._acquiring("reading"):
            return self._stream.read()

    def stop(self) -> None:
        try:
            with self._link.session("setting the drive to 0 V"):
                self._make_safe()
        except InputError as error:
            raise DaqFault(error.problem, error.remedy) from error

    def close(self) -> None:
        if self._driving or self._stream is not None:
            with suppress(DaqFault):
                self.stop()
        self._link.close()
        self._capabilities = None

    def take_warnings(self) -> list[str]:
        taken, self._link.warnings = self._link.warnings, []
        return taken

    def _watch_drive(self) -> None:
        if self._stream is not None and self._stream.drive_check_is_due:
            with self._acquiring("driving"):
                self._stream.check_drive()

    def _find_route(self, wires: list[inputs.Wire]) -> Route:
        """Find the closest tie between outputs and inputs that the device accepts."""
        sampling = self._link.open_task(self._input_task)
        inputs.configure(sampling, self._settings, wires, self._settings.rate_hz)
        inputs.reserve(sampling)
        routes: list[Route] = ["clock"]
        # A trigger alone relies on both clocks sharing a crystal; a `drive` input need not.
        if self._settings.is_one_device and self._settings.drive is None:
            routes.append("trigger")
        found: Route = next((route for route in routes if self._accepts(route, sampling)), "none")
        self._link.clear_task(self._input_task)
        return found

    def _accepts(self, route: Route, sampling: Task) -> bool:
        """Arm a drive of 0 V on this route, since a device may object at any step up to that."""
        try:
            self._load_drive(sampling, route, 0, TRIAL_HALF_PERIOD)[0].task.start()
            accepted = True
        except errors.DaqError as error:
            # Devices refuse a route with too many different codes to list.
            if is_known_fault(error):
                raise
            accepted = False
        self._link.clear_task(self._drive_task)
        return accepted

    def _start(
        self, drive: Drive | None, wires: list[inputs.Wire], capabilities: Capabilities
    ) -> Acquisition:
        rate_hz, half = self._settings.rate_hz, 0
        if drive is not None:
            _check_amplitude(drive, capabilities)
            fastest_hz = capabilities.fastest_scan_hz(len(wires))
            half = outputs.samples_per_half_period(drive, rate_hz, fastest_hz)
            rate_hz = 2 * half * drive.frequency_hz

        sampling = self._link.open_task(self._input_task)
        ranges_v = inputs.configure(sampling, self._settings, wires, rate_hz)
        skews_s = inputs.time_conversions(sampling, capabilities, len(wires), self._signals)
        inputs.reserve(sampling)
        rate_hz = float(sampling.timing.samp_clk_rate)

        running, drive_hz, locked = None, 0.0, False
        if drive is not None:
            self._ready_zero_task()  # now, so that stopping needs no call that may be slow
            level_v = drive.amplitude_vpp / 2
            running, drive_hz = self._load_drive(sampling, self._route, level_v, half)
            locked = self._route != "none" and isclose(2 * half * drive_hz, rate_hz, rel_tol=1e-12)
            if not locked and self._settings.drive is None:
                self._link.warn(NO_PHASE)
            self._driving = True
            running.task.start()  # armed first, or it would miss the trigger
        sampling.start()

        channels = inputs.recorded_channels(wires, ranges_v, skews_s)
        acquisition = Acquisition(channels, rate_hz, drive_hz, locked)
        self._stream = Stream(sampling, running, len(wires), acquisition, self._clock)
        self._first_fault = None
        return acquisition

    def _load_drive(
        self, sampling: Task, route: Route, level_v: float, half: int
    ) -> tuple[RunningDrive, float]:
        """Make the drive's task, and return it with its real frequency."""
        task, limit_v = self._link.open_task(self._drive_task), level_v or 1
        outputs.add_channels(task, self._settings, -limit_v, limit_v)
        device = self._settings.input_device
        rate_hz, drive_hz = outputs.load_square_waves(task, sampling, device, route, level_v, half)
        return RunningDrive(task, rate_hz), drive_hz

    @contextmanager
    def _acquiring(self, doing: str) -> Iterator[None]:
        """Zero the drive at once on a failure, which may have left DC, and keep the cause."""
        try:
            with self._link.session(doing), self._safe_on_failure():
                yield
        except TankctlError as error:
            self._first_fault = DaqFault(error.problem, error.remedy)
            raise self._first_fault from error

    @contextmanager
    def _safe_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with suppress(errors.Error):
                self._make_safe()
            raise

    def _make_safe(self) -> None:
        """End every task and write 0 V, with a reset as the last resort."""
        self._stream = None
        try:
            self._zero()
        except errors.DaqError as first:
            if self._is_controller and not self._driving:
                raise
            try:
                self._link.system().devices[self._settings.output_device].reset_device()
                self._link.warn(f"The DAQ was reset to stop the drive, after {first.error_code}.")
                self._driving = False
                self._zero()  # not every series zeroes its outputs on a reset
            except errors.Error:
                raise first from None

    def _ready_zero_task(self) -> Task:
        self._link.clear_task(self._zero_task)
        zero = self._link.open_task(self._zero_task)
        outputs.add_channels(zero, self._settings, 0, 1)
        return zero

    def _zero(self) -> None:
        link = self._link
        try:
            # A stopped output holds its level, so everything is made ready before it stops.
            zero = link.opened_task(self._zero_task) or self._ready_zero_task()
            link.clear_task(self._drive_task)
            outputs.write_zero(zero)
            self._driving = False
            link.clear_task(self._zero_task)
            link.clear_task(self._input_task)
        except errors.DaqError:
            for name in (self._drive_task, self._zero_task, self._input_task):
                with suppress(errors.Error):
                    link.clear_task(name)
            raise


def _check_amplitude(drive: Drive, capabilities: Capabilities) -> None:
    limit_v = capabilities.output_range_v
    if limit_v is not None and drive.amplitude_vpp > 2 * limit_v:
        raise InputError(
            f"A drive of {drive.amplitude_vpp:g} Vpp is past the outputs' ±{limit_v:g} V",
            f"Set drive.amplitude_vpp to {2 * limit_v:g} or less.",
        )
