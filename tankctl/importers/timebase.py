"""Time columns, and the sample rate that they imply."""

import re
from dataclasses import replace

import numpy as np

from tankctl.importers.datafile import DataChannel, DataFile, TextColumn
from tankctl.importers.units import SECONDS, bare_name, fold
from tankctl.physics.arrays import Floats

_TIME = re.compile(
    r"(elapsed|relative|rel|sample)?(t|times?|timestamps?|zeit|temps|tiempo|tempo)|elapsed|xvalue"
)
_CLOCK = re.compile(r"(?:^|[ T])(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[+-][\d:]+)?$")
_FEWEST_TIMES = 3  # any two are evenly spaced
_JITTER = 0.2  # of an interval; one lost sample puts some time at least 0.3 off the line


def is_time_name(heading: str) -> bool:
    return bool(_TIME.fullmatch(bare_name(heading).removeprefix("date")))


def fit_rate_hz(time_s: Floats) -> float | None:
    """From a line through all the times, which rounding barely moves. None if they are uneven."""
    if len(time_s) < _FEWEST_TIMES or not np.all(np.abs(time_s) < 1e30):
        return None
    index = np.arange(len(time_s)) - (len(time_s) - 1) / 2
    centred_s = time_s - time_s[0]
    centred_s -= centred_s.mean()
    interval_s = float(index @ centred_s / (index @ index))
    if interval_s < 1e-15:
        return None
    worst_s = np.abs(centred_s - interval_s * index).max()
    if worst_s > _JITTER * interval_s and worst_s > 0.55 * _rounding_s(time_s):
        return None
    return float(f"{1 / interval_s:.10g}")


def _rounding_s(time_s: Floats) -> float:
    """The last printed digit of the times, if it makes their steps alternate throughout."""
    later_s = time_s[len(time_s) // 2 :]
    steps_s = np.diff(time_s)
    for digit_s in 10.0 ** -np.arange(10):
        if np.abs(later_s / digit_s - np.round(later_s / digit_s)).max() < 1e-3:
            odd_steps = np.count_nonzero(np.abs(steps_s - np.median(steps_s)) > digit_s / 2)
            return float(digit_s) if odd_steps >= 10 else 0.0
    return 0.0


def describe_unevenness(channel: DataChannel, time_s: Floats) -> str:
    """Where the times are furthest from an even step."""
    with np.errstate(all="ignore"):
        steps_s = np.diff(time_s)
    if not np.isfinite(steps_s).all():
        row = int(np.argmin(np.isfinite(time_s)))
        return f"{channel.row(row)}: the time is missing or not finite"
    usual_s = np.median(steps_s)
    row = int(np.argmax(np.abs(steps_s - usual_s))) + 1
    return (
        f"{channel.row(row)}: time is uneven or has a gap; it goes from {time_s[row - 1]:.10g} "
        f"to {time_s[row]:.10g} s, where the usual step is {usual_s:.6g} s"
    )


def timed(channel: DataChannel, time_s: Floats) -> DataChannel:
    """The channel on these times, whose rate replaces any that a header gave."""
    count = len(channel.values)
    time_s = np.concatenate([time_s[:count], np.full(max(count - len(time_s), 0), np.nan)])
    rate_hz = fit_rate_hz(time_s) if count >= _FEWEST_TIMES else channel.rate_hz
    return replace(channel, time_s=time_s, rate_hz=rate_hz)


def use_time_columns(data: DataFile) -> None:
    """Turn each group's time column from a channel into the times of the group's channels."""
    times: dict[str, Floats] = {}
    kept = []
    for channel in data.channels:
        time_s = _seconds(channel)
        if time_s is None or channel.group in times or channel.time_s is not None:
            kept.append(channel)
        else:
            times[channel.group] = time_s
    for label in data.labels:
        if label.group not in times and (time_s := _clock_seconds(label)) is not None:
            times[label.group] = time_s
    if not kept:
        return
    data.channels = []
    for channel in kept:
        time_s = times.get(channel.group)
        if time_s is None and len(times) == 1:
            (only_s,) = times.values()  # kept beside the channels' struct or group
            is_shared = channel.lines is None and len(only_s) == len(channel.values)
            time_s = only_s if is_shared else None
        # A channel with a rate of its own may be stamped only once a block.
        if time_s is None or (channel.rate_hz and len(time_s) < len(channel.values)):
            data.channels.append(channel)
        else:
            data.channels.append(timed(channel, time_s))


def _seconds(channel: DataChannel) -> Floats | None:
    if len(channel.values) < _FEWEST_TIMES:
        return None
    if is_time_name(channel.name):
        scale = SECONDS.get(fold(channel.unit or "s"))
    else:
        scale = SECONDS.get(fold(channel.name)) if len(channel.name) > 2 else None  # "Seconds"
    return None if scale is None else channel.values * scale


def _clock_seconds(label: TextColumn) -> Floats | None:
    """Times of day, such as 14:03:07.125, with or without a date before them."""
    if not is_time_name(label.name) or not _CLOCK.search(label.first_text):
        return None
    return np.array([clock_s(cell) for cell in label.cells])


def clock_s(cell: str) -> float:
    """Seconds since midnight, or NaN."""
    if match := _CLOCK.search(cell.strip()):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    return np.nan
