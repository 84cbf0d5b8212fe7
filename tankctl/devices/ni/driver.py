"""The Daq interface on NI-DAQmx."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from nidaqmx import Task, errors

from tankctl.config.protocol import Drive
from tankctl.config.rig import DaqSettings
from tankctl.devices.clock import Clock
from tankctl.devices.daq import Acquisition, Block, DaqInfo
from tankctl.devices.ni import inputs, outputs
from tankctl.devices.ni.capabilities import Capabilities, check_outputs, survey
from tankctl.devices.ni.discovery import find_device
from tankctl.devices.ni.link import Link
from tankctl.devices.ni.stream import Stream
from tankctl.errors import DaqFault, InputError, TankctlError


class NiDaq:
    """Tells its own leftovers from another program's tasks by their names.

    On a server, tankctl's tasks have fixed names, and whichever process comes next ends them.
    The local driver frees a dead process's tasks itself. Whatever still holds the outputs after
    that is reset only if it may be tankctl's drive.
    """

    def __init__(self, settings: DaqSettings, elements: int, clock: Clock) -> None:
        self._settings = settings
        self._elements = elements
        self._clock = clock
        self._link = Link(settings.server)
        self._input_task, self._drive_task, self._zero_task = (
            f"tankctl {settings.device.lower()} {job}" for job in ("inputs", "drive", "zero")
        )
        self._capabilities: Capabilities | None = None
        self._routes = False
        self._stream: Stream | None = None
        self._first_fault: DaqFault | None = None
        self._driving = False
        # One that never connects is a guardian, and cannot know what its controller left on.
        self._is_controller = False

    def connect(self) -> DaqInfo:
        self._is_controller = True
        self._capabilities = None
        with self._link.session("connecting"):
            system = self._link.system()
            device = find_device(system, self._settings.device)
            check_outputs(device, self._settings)
            self._make_safe()
            wires = inputs.scan_list(self._settings, self._elements)
            capabilities = survey(system, device, self._settings, [wire.name for wire in wires])
            with self._safe_on_failure():
                self._routes = self._try_routes(wires)
        if not self._routes and self._settings.drive is None:
            raise InputError(
                f"The {capabilities.identity['product']} cannot start its outputs with its inputs",
                f"Wire {self._settings.outputs[0]} to a spare input and name it as daq.drive.",
            )
        self._capabilities = capabilities
        return DaqInfo(capabilities.identity, self._routes)

    def start(self, drive: Drive | None) -> Acquisition:
        if self._capabilities is None:
            self.connect()
        assert self._capabilities is not None
        with self._link.session("starting"), self._safe_on_failure():
            self._make_safe()
            return self._start(drive, self._capabilities)

    def read(self) -> Block:
        if self._stream is None:
            raise self._first_fault or DaqFault("The DAQ is not acquiring", "Start it first.")
        try:
            with self._link.session("reading"):
                return self._stream.read()
        except TankctlError as error:
            self._stream = None
            self._first_fault = DaqFault(error.problem, error.remedy)
            raise self._first_fault from error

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

    def _try_routes(self, wires: list[inputs.Wire]) -> bool:
        """Only reserving the tasks shows what the device will accept."""
        sampling = self._link.open_task(self._input_task)
        inputs.configure(sampling, self._settings, wires, self._settings.rate_hz)
        outputs.reserve(sampling)
        driving = self._link.open_task(self._drive_task)
        outputs.add_channels(driving, self._settings, -1, 1)
        routes = outputs.can_follow_inputs(driving, sampling, self._settings.device)
        self._link.clear_task(self._drive_task)
        self._link.clear_task(self._input_task)
        return routes

    def _start(self, drive: Drive | None, capabilities: Capabilities) -> Acquisition:
        wires = inputs.scan_list(self._settings, self._elements)
        rate_hz, half = self._settings.rate_hz, 0
        if drive is not None:
            _check_amplitude(drive, capabilities)
            fastest_hz = capabilities.fastest_scan_hz(len(wires))
            half = outputs.samples_per_half_period(drive, rate_hz, fastest_hz)
            rate_hz = 2 * half * drive.frequency_hz

        sampling = self._link.open_task(self._input_task)
        ranges_v = inputs.configure(sampling, self._settings, wires, rate_hz)
        skews_s = inputs.time_conversions(sampling, capabilities, len(wires), self._elements)
        outputs.reserve(sampling)
        rate_hz = float(sampling.timing.samp_clk_rate)

        driving, drive_hz = None, 0.0
        if drive is not None:
            driving = self._link.open_task(self._drive_task)
            drive_hz = self._load_drive(driving, sampling, drive.amplitude_vpp / 2, half)
            self._driving = True
            driving.start()  # armed first, or it would miss the trigger
        sampling.start()

        channels = inputs.recorded_channels(wires, ranges_v, skews_s)
        acquisition = Acquisition(channels, rate_hz, drive_hz, self._routes and drive is not None)
        self._stream = Stream(sampling, driving, len(wires), acquisition, self._clock)
        self._first_fault = None
        return acquisition

    def _load_drive(self, driving: Task, sampling: Task, level_v: float, half: int) -> float:
        """A half period lasts `half` of the inputs' samples. Returns the real frequency."""
        outputs.add_channels(driving, self._settings, -level_v, level_v)
        rate_hz = float(sampling.timing.samp_clk_rate)
        if self._routes:
            outputs.follow_inputs(driving, sampling, self._settings.device)
        else:
            # Such devices have slow outputs, and a square wave needs one sample for each level.
            rate_hz, half = outputs.run_freely(driving, rate_hz / half), 1
        outputs.write_square_waves(driving, level_v, half, rate_hz)
        return rate_hz / (2 * half)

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
                self._link.system().devices[self._settings.device].reset_device()
                self._link.warn(f"The DAQ was reset to stop the drive, after {first.error_code}.")
                self._driving = False
                self._zero()  # not every series zeroes its outputs on a reset
            except errors.Error:
                raise first from None

    def _zero(self) -> None:
        link = self._link
        try:
            # A stopped output holds its level, so everything is made ready before it stops.
            link.clear_task(self._zero_task)
            zero = link.open_task(self._zero_task)
            outputs.add_channels(zero, self._settings, 0, 1)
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
