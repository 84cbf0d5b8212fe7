"""The input task: what is scanned, in which order, and when."""

from dataclasses import dataclass

import nidaqmx
from nidaqmx.constants import AcquisitionType, DigitalWidthUnits, TaskMode, TerminalConfiguration

from tankctl.config.rig import DaqSettings
from tankctl.devices.ni.capabilities import Capabilities
from tankctl.devices.ni.failures import if_supported
from tankctl.errors import InputError
from tankctl.physics.front_end import FrontEnd
from tankctl.records.channel import Channel

BUFFER_S = 30
WIDE_RANGE_V = 10.0  # for the drive and the logic levels of the index flag and the sync line
SPARE_S = 1e-6  # left at the end of a scan, for the device's rounding


@dataclass(frozen=True)
class Wire:
    role: str
    name: str
    range_v: float
    gain: float = 1.0


def scan_list(settings: DaqSettings, elements: int, drive_hz: float | None = None) -> list[Wire]:
    """List the inputs, small signals first, so that the large ones ghost into as few as can be."""
    front_end = FrontEnd(settings.front_end, elements)
    if front_end.wrong_count:
        raise InputError(front_end.wrong_count.capitalize(), "Correct front_end in the rig file.")
    if len(settings.elements) < front_end.channels:
        raise InputError(
            f"The electrode has {elements} elements, but daq.elements has {len(settings.elements)}",
            f"List an input for each of {', '.join(front_end.names)} in the rig file.",
        )
    wired = zip(front_end.names, settings.elements, settings.gains_at(drive_hz), strict=False)
    wires = [Wire(role, name, settings.range_v, gain) for role, name, gain in wired]
    ranges_v = {"shunt": settings.shunt_range_v, "ground": settings.range_v}
    return wires + [
        Wire(role, name, ranges_v.get(role, WIDE_RANGE_V))
        for role, name in settings.extra_inputs.items()
    ]


def configure(
    task: nidaqmx.Task, settings: DaqSettings, wires: list[Wire], rate_hz: float
) -> list[float]:
    """Add the channels and their clock, and return each range as the device has widened it."""
    added = [
        task.ai_channels.add_ai_voltage_chan(
            settings.physical(wire.name),
            terminal_config=TerminalConfiguration[settings.terminal.upper()],
            min_val=-wire.range_v,
            max_val=wire.range_v,
        )
        for wire in wires
    ]
    task.timing.cfg_samp_clk_timing(
        rate_hz,
        sample_mode=AcquisitionType.CONTINUOUS,
        samps_per_chan=max(round(BUFFER_S * rate_hz), 2),
    )
    # Otherwise a read would restart a stopped task, and hide the gap.
    if_supported(lambda: setattr(task.in_stream, "auto_start", False))
    return [channel.ai_max for channel in added]


def time_conversions(
    task: nidaqmx.Task, capabilities: Capabilities, channels: int, elements: int
) -> list[float]:
    """Move the elements' conversions away from the drive's edges, and return each input's skew.

    The outputs step on the sample clock, so by default the first conversion catches them
    mid-step. Converting the elements halfway between ticks avoids that, where there is room.
    """
    if capabilities.simultaneous:
        return [0.0] * channels
    timing = task.timing
    conversion_hz = if_supported(lambda: timing.ai_conv_rate) or capabilities.input_rate_hz
    spacing_s, tick_s = 1 / conversion_hz, 1 / timing.samp_clk_rate
    wanted_s = min(
        (tick_s - (elements - 1) * spacing_s) / 2, tick_s - channels * spacing_s - SPARE_S
    )

    def delay() -> float:
        timing.ai_conv_rate = conversion_hz  # or the driver would choose it afresh
        timing.delay_from_samp_clk_delay_units = DigitalWidthUnits.SECONDS
        timing.delay_from_samp_clk_delay = wanted_s
        return float(timing.delay_from_samp_clk_delay)

    delay_s = (if_supported(delay) or 0) if wanted_s > SPARE_S else 0
    return [delay_s + index * spacing_s for index in range(channels)]


def reserve(task: nidaqmx.Task) -> None:
    """Reserve the task, since only then can a CompactDAQ name its trigger and clock."""
    if_supported(lambda: task.control(TaskMode.TASK_RESERVE))


def recorded_channels(
    wires: list[Wire], ranges_v: list[float], skews_s: list[float]
) -> tuple[Channel, ...]:
    return tuple(
        Channel(wire.role, range_v, skew_s, wire.gain)
        for wire, range_v, skew_s in zip(wires, ranges_v, skews_s, strict=True)
        if wire.role != "ground"
    )
