"""Reading sampled waveforms as one traverse, from the protocol's start at its speed."""

import math

import numpy as np

from tankctl.analysis.signal.lockin import Samples
from tankctl.config.protocol import Protocol
from tankctl.errors import InputError
from tankctl.importers.datafile import DataChannel
from tankctl.importers.depths import row_depths_mm
from tankctl.importers.drive_tone import other_tone_hz
from tankctl.importers.rates import rates_agree
from tankctl.importers.selection import Selection
from tankctl.importers.timebase import describe_misalignment, describe_unevenness
from tankctl.importers.units import VOLTS, fold
from tankctl.records.channel import Channel
from tankctl.records.motion import Motion
from tankctl.records.recording import Recording

LEAST_SAMPLES_PER_CYCLE = 4
LEAST_SHARE_OF_SCAN = 0.6  # a truncated file must still pass well beyond the middle
_NOTABLE_OVERRUN = 1.02  # of the scan's duration: a speed that much slower widens every radius
_OVERRUN = 1.05  # of the scan's duration: samples past it are cut off
_POSITION_TOLERANCE_MM = 2.0
_MOST_PROFILE_CROSSINGS = 20  # of its mean; a waveform crosses it twice in each cycle
_IGNORE_TIMES = "If the file's timing is wrong, give --time-column none with --rate."


def is_waveform(selection: Selection, protocol: Protocol) -> bool:
    """Whether the rows are samples of the drive's cycles, rather than the points of a profile."""
    if "x" not in selection.others:
        return True
    disc, least_hz = selection.elements[0], 2 * protocol.drive.frequency_hz
    if disc.time_s is not None and len(steps_s := np.diff(disc.time_s[np.isfinite(disc.time_s)])):
        return (disc.rate_hz or 1 / (float(np.median(np.abs(steps_s))) or math.inf)) >= least_hz
    if {"repeat", "depth"} & set(selection.others) or not disc.rate_hz or disc.rate_hz < least_hz:
        return False
    # A profile's header may state the rate at which its points were once sampled.
    scan_s = protocol.scan.length_mm / protocol.scan.speed_mm_s
    crossings = np.count_nonzero(np.diff(disc.values > disc.values.mean()))
    is_long = len(disc.values) / disc.rate_hz >= LEAST_SHARE_OF_SCAN * scan_s
    return is_long or bool(crossings > _MOST_PROFILE_CROSSINGS)


def recording(
    selection: Selection, protocol: Protocol, depth_mm: float | None, rate_hz: float | None
) -> Recording:
    """Make a recording of a waveform file. Its repeat is yet to be numbered."""
    rate_hz = _common_rate_hz(selection, protocol, rate_hz)
    count = _samples_to_keep(selection, protocol, rate_hz)
    depths_mm = row_depths_mm(selection, count, protocol, depth_mm)
    if np.ptp(depths_mm):
        row = int(np.argmax(depths_mm != depths_mm[0]))
        remedy = "Save each traverse as a file of its own."
        raise selection.refusal(selection.others["depth"], row, "the depth changes", remedy)
    if "x" in selection.others:
        _check_positions(selection, protocol, rate_hz, count)
    roles = list(selection.roles)
    volts = list(selection.volts(count, protocol.drive.amplitude_vpp))
    if drive := selection.others.get("drive"):
        roles.append("drive")
        # Only its timing is used, so any unit will do.
        volts.append(selection.numbers(drive, count) * VOLTS.get(fold(drive.unit or ""), 1))
    scan, rows = protocol.scan, np.array(volts, dtype=np.float32)
    _check_drive(selection, rows, rate_hz, protocol.drive.frequency_hz)
    return Recording(
        depth_mm=float(depths_mm[0]),
        repeat=0,
        channels=tuple(map(Channel, roles)),
        volts=rows,
        rate_hz=rate_hz,
        drive_hz=protocol.drive.frequency_hz,
        drive_phase_cycles=None,
        motion=Motion(scan.start_mm, scan.stop_mm, scan.speed_mm_s, None, start_s=0.0),
    )


def _check_drive(selection: Selection, rows: Samples, rate_hz: float, drive_hz: float) -> None:
    signals, drive = (rows[:-1], rows[-1]) if "drive" in selection.others else (rows, None)
    if tone_hz := other_tone_hz(signals, drive, rate_hz, drive_hz):
        raise InputError(
            f"{selection.data.path} does not show the protocol's drive of {drive_hz:g} Hz, "
            f"but has a clear tone at {tone_hz:.4g} Hz",
            "If that tone is the drive, set frequency_hz to it. Otherwise check the rate, and "
            "leave the file out if the dipole was not driven.",
        )


def _signals(selection: Selection) -> list[DataChannel]:
    drive = selection.others.get("drive")
    return [*selection.elements, drive] if drive else selection.elements


def _common_rate_hz(selection: Selection, protocol: Protocol, given_hz: float | None) -> float:
    path = selection.data.path
    rates_hz = [_rate_hz(selection, channel, given_hz) for channel in _signals(selection)]
    if not math.isclose(min(rates_hz), max(rates_hz), rel_tol=1e-5):
        raise InputError(
            f"{path}: the channels' rates differ, from {min(rates_hz):g} to {max(rates_hz):g} S/s",
            "Choose channels that were sampled together, with --channels.",
        )
    if misalignment := describe_misalignment(_signals(selection)):
        raise InputError(
            f"{path}: the channels do not start together: {misalignment}",
            f"Choose channels that were sampled together, with --channels. {_IGNORE_TIMES}",
        )
    least_hz = LEAST_SAMPLES_PER_CYCLE * protocol.drive.frequency_hz
    if rates_hz[0] < least_hz:
        raise InputError(
            f"{path}: a rate of {rates_hz[0]:g} S/s is too low for a drive of "
            f"{protocol.drive.frequency_hz:g} Hz, which needs {least_hz:g}",
            "Check frequency_hz and the rate. Time that is not in seconds needs --rate or its "
            "unit, as in `time (ms)`; a profile table needs an x_mm column.",
        )
    return rates_hz[0]


def _rate_hz(selection: Selection, channel: DataChannel, given_hz: float | None) -> float:
    path = selection.data.path
    if channel.rate_hz is None and channel.time_s is not None and len(channel.time_s) > 2:
        raise InputError(
            f"{path}, {describe_unevenness(channel, channel.time_s)}",
            "A traverse must be one unbroken, evenly sampled recording. If the times are only "
            f"coarse, give --rate. {_IGNORE_TIMES}",
        )
    if given_hz is None:
        if channel.rate_hz is None:
            raise InputError(
                f"{path} has no sample rate and no column of time or position",
                "Give --rate HZ or --time-column for a waveform, or an x_mm column for a profile.",
            )
        return channel.rate_hz
    if not rates_agree(channel.rate_hz or given_hz, given_hz):
        raise InputError(
            f"{path} has {channel.rate_hz:g} S/s, which disagrees with --rate {given_hz:g}",
            f"Leave --rate out. {_IGNORE_TIMES}",
        )
    return given_hz


def _samples_to_keep(selection: Selection, protocol: Protocol, rate_hz: float) -> int:
    scan, notes = protocol.scan, selection.data.notes
    lengths = [len(channel.values) for channel in _signals(selection)]
    count = min(lengths)
    if count < max(lengths):
        notes.append(
            f"Its channels have {count:,} to {max(lengths):,} samples; {count:,} were kept."
        )
    lasts_s, scan_s = count / rate_hz, scan.length_mm / scan.speed_mm_s
    comparison = f"lasts {lasts_s:.3g} s, and the protocol's scan takes {scan_s:.3g} s"
    if lasts_s < LEAST_SHARE_OF_SCAN * scan_s:
        raise InputError(
            f"{selection.data.path} is too short: it {comparison}",
            "Check the rate, start_mm, stop_mm and speed_mm_s, or leave this file out.",
        )
    if lasts_s > _NOTABLE_OVERRUN * scan_s:
        notes.append(f"It {comparison}; the rest was dropped. Check the rate and speed_mm_s.")
        return min(count, math.ceil(_OVERRUN * scan_s * rate_hz))
    if (short_mm := (scan_s - lasts_s) * scan.speed_mm_s) > scan.step_mm / 2:
        notes.append(f"It {comparison}, so the last {short_mm:.3g} mm are missing.")
    return count


def _check_positions(selection: Selection, protocol: Protocol, rate_hz: float, count: int) -> None:
    scan = protocol.scan
    travelled_mm = np.minimum(np.arange(count) / rate_hz * scan.speed_mm_s, scan.length_mm)
    expected_mm = scan.start_mm + np.copysign(travelled_mm, scan.stop_mm - scan.start_mm)
    x_mm = selection.millimetres("x", count)
    row = int(np.argmax(np.abs(x_mm - expected_mm)))
    if abs(x_mm[row] - expected_mm[row]) > _POSITION_TOLERANCE_MM:
        raise selection.refusal(
            selection.others["x"],
            row,
            f"x is {x_mm[row]:g} mm, where the protocol has {expected_mm[row]:.1f} mm",
            "Set the protocol's start_mm, stop_mm and speed_mm_s to those of the recording.",
        )
