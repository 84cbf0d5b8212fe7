"""The output tasks: the two anti-phase square waves, and 0 V."""

from math import ceil, floor

import nidaqmx
import numpy as np
from nidaqmx import errors
from nidaqmx.constants import AcquisitionType, TaskMode
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from tankctl.config.protocol import Drive
from tankctl.config.rig import DaqSettings
from tankctl.devices.ni.failures import NO_ROUTE, if_supported
from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

BUFFER_S = 0.5  # the host refills the device from this, so a single period would be too short
LONGEST_BUFFER = 100_000  # samples a channel; two of these fit a gRPC message


def samples_per_half_period(drive: Drive, rate_hz: float, fastest_hz: float) -> int:
    """The whole number that moves the sample rate least, within what the device can scan."""
    edges_hz = 2 * drive.frequency_hz
    # The device may round the rate up, so one that is moved at all keeps clear of its limit.
    half = min(round(rate_hz / edges_hz), floor(max(rate_hz, 0.99 * fastest_hz) / edges_hz))
    if not 2 <= half <= LONGEST_BUFFER // 2:
        raise InputError(
            f"A {drive.frequency_hz:g} Hz drive cannot be made and sampled at {rate_hz:g} S/s",
            f"Keep daq.rate_hz between 4 and {LONGEST_BUFFER:,} times drive.frequency_hz.",
        )
    return half


def add_channels(task: nidaqmx.Task, settings: DaqSettings, low_v: float, high_v: float) -> None:
    for name in settings.outputs:
        physical = f"{settings.device}/{name}"
        task.ao_channels.add_ao_voltage_chan(physical, min_val=low_v, max_val=high_v)


def follow_inputs(task: nidaqmx.Task, inputs: nidaqmx.Task, device: str) -> None:
    """Take the inputs' start trigger and sample clock; a trigger alone aligns only the start."""
    named = if_supported(lambda: inputs.triggers.start_trigger.term)
    trigger = named or f"/{device}/ai/StartTrigger"
    clock = if_supported(lambda: inputs.timing.samp_clk_term) or f"/{device}/ai/SampleClock"
    task.timing.cfg_samp_clk_timing(
        inputs.timing.samp_clk_rate, source=clock, sample_mode=AcquisitionType.CONTINUOUS
    )
    task.triggers.start_trigger.cfg_dig_edge_start_trig(trigger)


def can_follow_inputs(task: nidaqmx.Task, inputs: nidaqmx.Task, device: str) -> bool:
    try:
        follow_inputs(task, inputs, device)
        reserve(task)
    except errors.DaqError as error:
        if error.error_code not in NO_ROUTE:
            raise
        return False
    return True


def run_freely(task: nidaqmx.Task, rate_hz: float) -> float:
    """Use the outputs' own clock. Returns the real rate."""
    task.timing.cfg_samp_clk_timing(rate_hz, sample_mode=AcquisitionType.CONTINUOUS)
    return float(task.timing.samp_clk_rate)


def reserve(task: nidaqmx.Task) -> None:
    if_supported(lambda: task.control(TaskMode.TASK_RESERVE))


def write_square_waves(task: nidaqmx.Task, level_v: float, half: int, rate_hz: float) -> None:
    periods = ceil(min(BUFFER_S * rate_hz, LONGEST_BUFFER) / (2 * half))
    first_v = np.tile(np.repeat([level_v, -level_v], half), periods)
    writer = AnalogMultiChannelWriter(task.out_stream, auto_start=False)
    writer.write_many_sample(_for_driver(np.array([first_v, -first_v])))


def write_zero(task: nidaqmx.Task) -> None:
    writer = AnalogMultiChannelWriter(task.out_stream, auto_start=True)
    writer.verify_array_shape = False  # one call less while the dipole has DC
    writer.write_one_sample(np.zeros(2))


def _for_driver(levels_v: Floats) -> Floats:
    # The local driver takes nothing else, though a gRPC server would.
    return np.ascontiguousarray(levels_v, dtype=np.float64)
