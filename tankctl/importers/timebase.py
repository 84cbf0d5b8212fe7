"""Judging a channel's times: the rate that they imply, their gaps, and where they start."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from tankctl.importers.datafile import DataChannel
from tankctl.physics.arrays import Floats

FEWEST_TIMES = 3  # any two are evenly spaced
_JITTER = 0.2  # of an interval; one lost sample puts some time at least 0.3 off the line
_MOST_ODD_STEPS = 0.1  # share of the steps; more than that are a poor clock, and not gaps
_COARSEST_TICK_S = 1.0
_CLOCK_DRIFT = 0.01  # between a recorder's clock and the computer's that stamps its samples
_STRETCHES = 10


def fit_rate_hz(time_s: Floats) -> float | None:
    """Fit a line through all the times, which rounding barely moves; None if they are uneven."""
    if len(time_s) < FEWEST_TIMES or not np.all(np.abs(time_s) < 1e30):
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
    """Return the last printed digit of the times, if it makes their steps alternate throughout."""
    later_s = time_s[len(time_s) // 2 :]
    steps_s = np.diff(time_s)
    for digit_s in 10.0 ** -np.arange(10):
        if np.abs(later_s / digit_s - np.round(later_s / digit_s)).max() < 1e-3:
            odd_steps = np.count_nonzero(np.abs(steps_s - np.median(steps_s)) > digit_s / 2)
            return float(digit_s) if odd_steps >= 10 else 0.0
    return 0.0


def steady_step(values: Floats) -> float | None:
    """Return the step by which nearly all the values rise, if there is one."""
    steps = np.diff(values)
    if len(values) < FEWEST_TIMES or not (usual := float(np.median(np.nan_to_num(steps)))) > 0:
        return None
    odd_steps = np.count_nonzero(~(np.abs(steps - usual) <= _JITTER * usual))
    return usual if odd_steps <= _MOST_ODD_STEPS * len(steps) else None


def is_unusable(time_s: Floats, rate_hz: float) -> bool:
    """Whether times are absent, constant or too rough for a rate, yet show no gap at this one."""
    known_s = time_s[np.isfinite(time_s)]
    if 2 * len(known_s) < len(time_s) or not len(known_s) or np.ptp(known_s) == 0:
        return True
    if len(known_s) < max(len(time_s), _STRETCHES) or steady_step(time_s):
        return False
    steps_s = np.abs(np.diff(time_s))
    tick_s = min(np.quantile(steps_s[steps_s > 0], 0.9), _COARSEST_TICK_S)
    # A late stamp is soon made up for, whereas a gap or a wrong rate delays all that follow.
    delays_s = time_s - np.arange(len(time_s)) / rate_hz
    least_delays_s = [stretch.min() for stretch in np.array_split(delays_s, _STRETCHES)]
    return bool(np.ptp(least_delays_s) <= tick_s + _CLOCK_DRIFT * len(time_s) / rate_hz)


def describe_unevenness(channel: DataChannel, time_s: Floats) -> str:
    """Say where the times are furthest from an even step."""
    with np.errstate(all="ignore"):
        steps_s = np.diff(time_s)
    if not np.isfinite(steps_s).all():
        row = int(np.argmin(np.isfinite(time_s)))
        return f"{channel.row(row)}: the time is missing or not finite"
    usual_s = np.median(steps_s)
    if usual_s == 0:
        row = int(np.argmax(steps_s == 0)) + 1
        return f"{channel.row(row)}: the time is that of the row before, as it is in most rows"
    row = int(np.argmax(np.abs(steps_s - usual_s))) + 1
    return (
        f"{channel.row(row)}: time is uneven or has a gap; {time_s[row - 1] - time_s[0]:.6g} s "
        f"from the start it steps by {steps_s[row - 1]:.6g} s, where the usual step is "
        f"{usual_s:.6g} s"
    )


def describe_misalignment(channels: Sequence[DataChannel]) -> str | None:
    """Name a channel that starts more than half a sample away from the others, if one does."""
    starts = [(c.name, c.start_s, c.rate_hz) for c in channels if c.start_s is not None]
    usual_s = median_low([start_s for _, start_s, _ in starts] or [0])
    for name, start_s, rate_hz in starts:
        if rate_hz and abs(start_s - usual_s) * rate_hz > 0.5:
            other = next(name for name, start_s, _ in starts if start_s == usual_s)
            way = "after" if start_s > usual_s else "before"
            return f"{name!r} starts {abs(start_s - usual_s) * 1e3:.4g} ms {way} {other!r}"
    return None


def timed(channel: DataChannel, time_s: Floats) -> DataChannel:
    """Put a channel on these times, whose rate replaces any that a header gave."""
    count = len(channel.values)
    time_s = np.concatenate([time_s[:count], np.full(max(count - len(time_s), 0), np.nan)])
    rate_hz = fit_rate_hz(time_s) if count >= FEWEST_TIMES else channel.rate_hz
    start_s = float(time_s[0]) if count and np.isfinite(time_s[0]) else None
    return replace(channel, time_s=time_s, rate_hz=rate_hz, start_s=start_s)
