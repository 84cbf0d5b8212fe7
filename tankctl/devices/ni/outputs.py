"""The output tasks make the two anti-phase square waves, and 0 V."""

from math import ceil, floor

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from tankctl.config.protocol import Drive
from tankctl.config.rig import DaqSettings
from tankctl.devices.daq import Route
from tankctl.devices.ni.failures import if_supported
from tankctl.errors import InputError

BUFFER_S = 0.5  # the host refills the device from this, so a single period would be too short
LONGEST_BUFFER = 100_000  # samples a channel; two of these fit a gRPC message


def samples_per_half_period(drive: Drive, rate_hz: float, fastest_hz: float) -> int:
    """Choose the whole number that moves the sample rate least, within what the device can scan."""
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
        task.ao_channels.add_ao_voltage_chan(settings.physical(name), min_val=low_v, max_val=high_v)


def load_square_waves(
    task: nidaqmx.Task, inputs: nidaqmx.Task, device: str, route: Route, level_v: float, half: int
) -> tuple[float, float]:
    """Time and fill the task so that a half period lasts `half` of the inputs' samples.

    Returns the outputs' real update rate and the drive's real frequency.
    """
    rate_hz, endless = float(inputs.timing.samp_clk_rate), AcquisitionType.CONTINUOUS
    if route == "clock":
        clock = if_supported(lambda: inputs.timing.samp_clk_term) or f"/{device}/ai/SampleClock"
        task.timing.cfg_samp_clk_timing(rate_hz, source=clock, sample_mode=endless)
    else:
        # Such devices may have slow outputs, and a square wave needs one sample for each level.
        task.timing.cfg_samp_clk_timing(rate_hz / half, sample_mode=endless)
        rate_hz, half = float(task.timing.samp_clk_rate), 1
    if route != "none":
        trigger = if_supported(lambda: inputs.triggers.start_trigger.term)
        task.triggers.start_trigger.cfg_dig_edge_start_trig(trigger or f"/{device}/ai/StartTrigger")
    periods = ceil(min(BUFFER_S * rate_hz, LONGEST_BUFFER) / (2 * half))
    first_v = np.tile(np.repeat([level_v, -level_v], half), periods)
    # The local driver takes only C-ordered float64, though a gRPC server would take more.
    levels_v = np.array([first_v, -first_v], dtype=np.float64, order="C")
    AnalogMultiChannelWriter(task.out_stream, auto_start=False).write_many_sample(levels_v)
    return rate_hz, rate_hz / (2 * half)


def write_zero(task: nidaqmx.Task) -> None:
    writer = AnalogMultiChannelWriter(task.out_stream, auto_start=True)
    writer.verify_array_shape = False  # one call less while the dipole has DC
    writer.write_one_sample(np.zeros(2))
