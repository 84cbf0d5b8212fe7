"""Reads a running acquisition without gaps, and ties its samples to the clock."""

import nidaqmx
import numpy as np
from nidaqmx.stream_readers import AnalogMultiChannelReader

from tankctl.devices.clock import Clock
from tankctl.devices.daq import Acquisition, Block
from tankctl.devices.ni.failures import if_supported
from tankctl.errors import DaqFault
from tankctl.physics.arrays import Floats

VALUES_PER_CALL = 400_000  # 3.2 MB, under gRPC's 4 MiB cap on a message
READ_TIMEOUT_S = 1.0
LONGEST_SILENCE_S = 0.8
CLOCK_TOLERANCE = 200e-6  # the device's crystal against the computer's


class Stream:
    """Make it straight after starting the inputs."""

    def __init__(
        self,
        inputs: nidaqmx.Task,
        drive: nidaqmx.Task | None,
        scanned: int,
        acquisition: Acquisition,
        clock: Clock,
    ) -> None:
        self._inputs = inputs
        self._drive = drive
        self._scanned = scanned
        self._acquisition = acquisition
        self._clock = clock
        self._reader = AnalogMultiChannelReader(inputs.in_stream)
        self._reader.verify_array_shape = False  # it would cost a call on every read
        self._samples_read = 0
        self._taken_by_s = clock.now()  # of the last sample read

    def read(self) -> Block:
        asked_s = self._clock.now()
        count = int(self._inputs.in_stream.avail_samp_per_chan)
        answered_s = self._clock.now()
        # Samples reach the host late, so the last bound carried forward is often the tighter.
        carried_s = self._taken_by_s + count / self._acquisition.rate_hz * (1 + CLOCK_TOLERANCE)
        per_call = VALUES_PER_CALL // self._scanned
        parts = [self._take(min(per_call, count - done)) for done in range(0, count, per_call)]
        if not parts:
            self._check_running(self._inputs, "inputs")
            parts = [np.empty((self._scanned, 0))]
        if self._drive is not None:
            self._check_running(self._drive, "outputs")
        if asked_s - carried_s > LONGEST_SILENCE_S + 2 / self._acquisition.rate_hz:
            raise DaqFault(
                f"The DAQ has delivered no samples for {asked_s - carried_s:.1f} s",
                "Check its USB cable and power, and that the computer does not sleep.",
            )
        first_sample = self._samples_read
        self._samples_read += count
        self._taken_by_s = min(carried_s, answered_s)
        volts = np.hstack(parts)[: len(self._acquisition.channels)]
        return Block(first_sample, volts, self._taken_by_s)

    def _take(self, count: int) -> Floats:
        """A short read leaves its samples packed across the rows, so none of it is used."""
        volts = np.empty((self._scanned, count))
        taken = self._reader.read_many_sample(volts, count, timeout=READ_TIMEOUT_S)
        if taken != count:
            raise DaqFault(
                f"The DAQ returned {taken} of the {count} samples that it had announced",
                "Check its USB cable and power.",
            )
        return volts

    @staticmethod
    def _check_running(task: nidaqmx.Task, what: str) -> None:
        # Asking also raises the error that stopped it, which an output reports no other way.
        if if_supported(task.is_task_done):
            raise DaqFault(
                f"The DAQ's {what} have stopped", "Check that no other program uses the device."
            )
