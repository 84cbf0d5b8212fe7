"""A running acquisition is read without gaps, and its samples are tied to the clock."""

from dataclasses import dataclass
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import errors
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
# Stopped outputs hold DC, which has to end within 0.5 s.
CHECK_DRIVE_EVERY_S = 0.35
DRIVE_LAG_S = 0.02  # outputs that fall further behind the computer's clock may have stopped


class _QuicklyFilled(np.ndarray):
    """nidaqmx copies a server's samples through `flat`, and a view is far quicker at that."""

    @property
    def flat(self) -> Any:
        return self.reshape(-1)


@dataclass
class RunningDrive:
    task: nidaqmx.Task
    rate_hz: float  # of its updates
    lag_s: float | None = None  # the computer's time less its own, when it was last asked

    def has_kept_pace(self, now_s: float) -> bool:
        """Whether the outputs have made as many updates as are due since the last asking."""
        try:
            lag_s = now_s - self.task.out_stream.total_samp_per_chan_generated / self.rate_hz
        except errors.DaqError:
            return False
        before_s, self.lag_s = self.lag_s, lag_s
        return before_s is not None and bool(lag_s - before_s < DRIVE_LAG_S)


class Stream:
    """A stream reads the inputs and checks the outputs. Make it straight after starting them."""

    def __init__(
        self,
        inputs: nidaqmx.Task,
        drive: RunningDrive | None,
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
        self._drive_checked_s = self._taken_by_s

    def read(self) -> Block:
        asked_s = self._clock.now()
        count = int(self._inputs.in_stream.avail_samp_per_chan)
        answered_s = self._clock.now()
        per_call = VALUES_PER_CALL // self._scanned
        parts = [self._take(min(per_call, count - done)) for done in range(0, count, per_call)]
        if not parts:
            self._check_running(self._inputs, "inputs")
            parts = [np.empty((self._scanned, 0))]
        if self._drive is not None:
            self._drive_checked_s = self._clock.now()
            self._check_running(self._drive.task, "outputs")
        self._check_delivery(asked_s, count)
        first_sample = self._samples_read
        self._samples_read += count
        # Samples reach the host late, so the last bound carried forward is often the tighter.
        self._taken_by_s = min(self._carried_s(count), answered_s)
        volts = parts[0] if len(parts) == 1 else np.hstack(parts)
        return Block(first_sample, volts[: len(self._acquisition.channels)], self._taken_by_s)

    @property
    def drive_check_is_due(self) -> bool:
        waited_s = self._clock.now() - self._drive_checked_s
        return self._drive is not None and waited_s >= CHECK_DRIVE_EVERY_S

    def check_drive(self) -> None:
        """Raise if the outputs have stopped, or the inputs whose clock they may share.

        While all is well it costs one call. A count that lags only prompts a closer look, since
        some devices may report it in bursts.
        """
        assert self._drive is not None
        self._drive_checked_s = now_s = self._clock.now()
        if not self._drive.has_kept_pace(now_s):
            self._check_running(self._drive.task, "outputs")
            self._check_running(self._inputs, "inputs")
            self._check_delivery(now_s, int(self._inputs.in_stream.avail_samp_per_chan))

    def _carried_s(self, count: int) -> float:
        """Return the time by which so many more samples had been taken."""
        return self._taken_by_s + count / self._acquisition.rate_hz * (1 + CLOCK_TOLERANCE)

    def _check_delivery(self, asked_s: float, count: int) -> None:
        silence_s = asked_s - self._carried_s(count)
        if silence_s > LONGEST_SILENCE_S + 2 / self._acquisition.rate_hz:
            raise DaqFault(
                f"The DAQ has delivered no samples for {silence_s:.1f} s",
                "Check its USB cable and power, and that the computer does not sleep.",
            )

    def _take(self, count: int) -> Floats:
        volts = _QuicklyFilled((self._scanned, count))
        taken = self._reader.read_many_sample(volts, count, timeout=READ_TIMEOUT_S)
        if taken != count:  # a short read is packed across the rows, so none of it is used
            raise DaqFault(
                f"The DAQ returned {taken} of the {count} samples that it had announced",
                "Check its USB cable and power.",
            )
        return np.asarray(volts)

    @staticmethod
    def _check_running(task: nidaqmx.Task, what: str) -> None:
        # Asking also raises the error that stopped it, which an output reports no other way.
        if if_supported(task.is_task_done):
            raise DaqFault(
                f"The DAQ's {what} have stopped", "Check that no other program uses the device."
            )
