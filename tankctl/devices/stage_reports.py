"""Turning the positions polled during a scan into time-stamped reports that can be believed."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from statistics import median
from typing import NamedTuple

from tankctl.errors import StageFault
from tankctl.records.motion import Motion

POLL_S = 0.2
JITTER_S = 0.003
START_DOUBT_S = 0.02  # of a start that too few reports confirm
SPEED_TOLERANCE = 0.03
MOST_PAIRED = 60  # reports in the fit, whose cost is quadratic


class Poll(NamedTuple):
    asked_s: float
    delay_s: float  # there and back, less the bytes' own time on the wire
    x_mm: float


def with_reports(motion: Motion, polls: Sequence[Poll], step_mm: float) -> Motion:
    """Add the polls that agree with each other: a garbled digit leaves a well-formed number.

    Raises StageFault if they show another speed than the one asked for.
    """
    if not polls:
        return motion
    # A slow reply is the computer's doing; the quickest shows the link's own delay.
    one_way_s = max(min(poll.delay_s for poll in polls), 0) / 2
    low_mm, high_mm = sorted((motion.from_mm, motion.to_mm))
    reports = [
        (poll.asked_s + one_way_s, poll.x_mm)
        for poll in polls
        if low_mm + step_mm < poll.x_mm < high_mm - step_mm
    ]
    # When each position is due after the start, and when that start must then have been.
    implied = [(due_s := _due_s(motion, x_mm), time_s - due_s) for time_s, x_mm in reports]
    tolerance_s = JITTER_S + step_mm / motion.speed_mm_s
    if len(implied) < 5:
        start_s, drift, tolerance_s = motion.start_s, 0.0, tolerance_s + START_DOUBT_S
    else:
        start_s, drift = _robust_line(implied[:: len(implied) // MOST_PAIRED + 1])
        _check_drift(motion, drift, len(implied) * POLL_S)
    misses_s = [abs(began_s - start_s - drift * due_s) for due_s, began_s in implied]
    if len(implied) >= 5:
        # A link with more jitter shows it in the misses, and in its own delays.
        jitter_s = median(poll.delay_s for poll in polls) - 2 * one_way_s
        tolerance_s = max(tolerance_s, 3 * median(misses_s), jitter_s)
    agreed = (report for report, miss in zip(reports, misses_s, strict=True) if miss <= tolerance_s)
    return replace(motion, reports=tuple(agreed))


def wrong_speed(asked_mm_s: float, found_mm_s: float) -> StageFault:
    return StageFault(
        f"The stage moved at {found_mm_s:.4g} mm/s instead of {asked_mm_s:g} mm/s",
        "Check for a feed override or a speed limit in the controller, and for noise on its cable.",
    )


def _check_drift(motion: Motion, drift: float, span_s: float) -> None:
    if abs(drift) > SPEED_TOLERANCE + 2 * START_DOUBT_S / span_s:
        raise wrong_speed(motion.speed_mm_s, motion.speed_mm_s / max(1 + drift, 1e-3))


def _due_s(motion: Motion, x_mm: float) -> float:
    gone_mm, length_mm = abs(x_mm - motion.from_mm), abs(motion.to_mm - motion.from_mm)
    acceleration = motion.acceleration_mm_s2 or math.inf
    speed = min(motion.speed_mm_s, math.sqrt(acceleration * length_mm))
    ramp_s = speed / acceleration
    if gone_mm < speed * ramp_s / 2:
        return math.sqrt(2 * gone_mm / acceleration)
    if length_mm - gone_mm < speed * ramp_s / 2:
        return length_mm / speed + ramp_s - math.sqrt(2 * (length_mm - gone_mm) / acceleration)
    return gone_mm / speed + ramp_s / 2


def _robust_line(points: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Fit a Theil-Sen intercept and slope. Importing scipy's would slow the guardian's start."""
    slopes = [(y2 - y1) / (x2 - x1) for (x1, y1), (x2, y2) in combinations(points, 2) if x1 != x2]
    slope = median(slopes or [0.0])
    return median(y - slope * x for x, y in points), slope
