"""One traverse smoothed for comparing, and how far it differs from another. No model is used."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tankctl.analysis.signal.noise import MOST_LEAK
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats, rms_swing
from tankctl.physics.smoothing import gaussian_weights, interpolate, moving_mean

# Neighbouring repeats of a sound bench, slow drift included, differ by less than these.
MOST_SHIFT_MM, MOST_BACKLASH_MM, MOST_DEPTH_CHANGE_MM, MOST_GAIN_CHANGE = 0.15, 4.0, 0.2, 0.1
JITTER_MM, JITTER_SHARE = 0.01, 0.0012  # one standard deviation of a point's place and size
POINT_SIGMAS, FITTED_SIGMAS = 6, 4  # hundreds of points are tested, but few fitted values
STALL_SIGMAS = CLEAR_SLOPE_SIGMAS = 3  # a slope within the noise tells nothing about position
POINTS_PER_BLUR, SHARED_POINTS = 1.5, 5  # that many neighbours have much the same noise
USUAL_SCATTER = 0.6  # noise alone leaves a little more than this share of what is allowed for it


class Difference(NamedTuple):
    shift_mm: float
    shift_limit_mm: float
    shape_score: float  # over what jitter and noise allow, so that 1 is the limit
    score: float  # the worse of the shape's and the shift's, with backlash allowed for
    growth: float  # of the signal on all channels together, as a share


class Outline:
    """An outline is a traverse under a Gaussian blur, which hides where its nodes fell."""

    def __init__(self, trace: Trace, protocol: Protocol, order: int, homing: int) -> None:
        """`order` is the traverse's place in the journal, and `homing` counts those before it."""
        self.trace, self.direction, self.order, self.homing = trace, trace.direction, order, homing
        scan, both = protocol.scan, np.array([trace.volts, trace.quadrature])
        blur_mm = max(min(trace.depth_mm / 10, scan.length_mm / 40), scan.length_mm / 400)
        blur_mm = max(blur_mm, 0.8 * protocol.cycle_mm, 0.2 * protocol.window_mm)
        count = math.ceil(POINTS_PER_BLUR * scan.length_mm / blur_mm) + 1
        self.x_mm: Floats = np.linspace(scan.x_mm[0], scan.x_mm[-1], count)
        nodes, weights = gaussian_weights(trace.x_mm, self.x_mm, blur_mm)
        self.volts, self.quadrature = (both[..., nodes] * weights).sum(axis=3).astype(np.float32)
        self.rms_v = rms_swing(self.volts)
        self.peak = self._find_peak(trace.noise.level_v[0] * np.linalg.norm(weights[count // 2]))
        self.against = cache(partial(_difference, self))  # each pair is fitted only once

    def _find_peak(self, noise_v: float) -> tuple[float, float] | None:
        """Return the place of the first channel's peak and its error, if a whole peak shows."""
        height_v = np.abs(self.volts[0] - self.volts[0, [0, -1]].mean())
        upper_v = (height_v - height_v.max() / 2).clip(0)
        if noise_v > height_v.max() / 75 or upper_v[0] or upper_v[-1]:
            return None
        error_mm = 1.5 * self.trace.depth_mm * noise_v / height_v.max()
        return float(np.average(self.x_mm, weights=upper_v**2)), error_mm


def _difference(ours: Outline, theirs: Outline) -> Difference:
    """Line up the peaks, fit what slow drift can change, and score that and what is left."""
    length_mm, step_mm = np.ptp(ours.x_mm), ours.x_mm[1] - ours.x_mm[0]
    peak_mm, their_peak_mm = (ours.peak[0], theirs.peak[0]) if ours.peak and theirs.peak else (0, 0)
    shift_mm = np.clip(peak_mm - their_peak_mm, -length_mm / 4, length_mm / 4)
    # At the very ends the blur is one-sided, and backlash may still be being taken up.
    reach_mm = length_mm / 2 - abs(shift_mm) - step_mm / 10
    inside = np.abs(ours.x_mm - shift_mm / 2 - ours.x_mm.mean()) < reach_mm
    x_mm, volts = ours.x_mm[inside], ours.volts[:, inside]
    moved = interpolate(theirs.x_mm, theirs.volts, x_mm - shift_mm)
    mean = (volts + moved) / 2
    slope, height = np.gradient(mean, step_mm, axis=1), mean - np.median(mean, axis=1)[:, None]
    stray_v = _stray_v(ours, theirs)[:, inside]
    noise_v = 1.8 * moving_mean(stray_v, 6 * SHARED_POINTS + 1).clip(1e-12)  # a rail has none
    sigma = np.hypot(noise_v, np.hypot(JITTER_MM * slope, JITTER_SHARE * height))

    # A change of depth widens the first channel's peak, and rounds off every channel's.
    alone, across = np.eye(len(volts))[:, :, None], (x_mm - peak_mm) / ours.trace.depth_mm
    limited = [-slope, alone[0] * slope * across, *(alone * height)]  # place, depth and gains
    free = [*(alone * np.gradient(slope, axis=1)), *(alone * np.ones_like(mean)), height * across]
    changes, gap = np.array(limited + free) / sigma, (volts - moved) / sigma
    covariance = np.linalg.pinv(np.tensordot(changes, changes, ([1, 2], [1, 2])), 1e-13, True)
    fitted = covariance @ np.tensordot(changes, gap)
    left = gap - np.tensordot(fitted, changes, 1)
    swing = mean - mean.mean(axis=1)[:, None]
    growth = np.sum((volts - moved + fitted[0] * slope) * swing) / (np.sum(swing**2) + 1e-30)
    fitted[0] += shift_mm

    # A slow beat of hum is shared by more points than noise is: those that it takes to rise.
    rise_points = 2 * stray_v.mean() / (np.abs(np.diff(stray_v)).mean() + 1e-12)
    variances = np.clip(rise_points, SHARED_POINTS, len(x_mm)) * np.diag(covariance).clip(0)
    limits = [MOST_SHIFT_MM, MOST_DEPTH_CHANGE_MM, *[MOST_GAIN_CHANGE] * len(volts)]
    allowed = np.hypot(limits, FITTED_SIGMAS * np.sqrt(variances[: len(limits)]))
    shift, *scores = np.abs(fitted[: len(limits)]) / allowed
    clear_slope = slope / sigma * (np.abs(slope) * step_mm > CLEAR_SLOPE_SIGMAS * noise_v)
    stall = _stall_score(left, clear_slope, changes, covariance)
    shape = max(np.abs(left).max() / POINT_SIGMAS, stall, *scores)
    place = shift if ours.direction == theirs.direction else abs(fitted[0]) / MOST_BACKLASH_MM
    return Difference(fitted[0], allowed[0], shape, max(place, shape), growth)


def _stray_v(ours: Outline, theirs: Outline) -> Floats:
    """Measure noise and hum out of phase, where a real difference leaks only a little."""
    real, stray = ours.volts - theirs.volts, ours.quadrature - theirs.quadrature
    leak = np.sum(real * stray, axis=1) / (np.sum(real**2, axis=1) + 1e-30)
    return np.asarray(np.abs(stray - leak.clip(-MOST_LEAK, MOST_LEAK)[:, None] * real) + 1e-12)


def _stall_score(left: Floats, slope: Floats, changes: Floats, covariance: Floats) -> float:
    """Fit a stall at each point in turn, which shifts one end of the traverse against the other."""
    shared = np.cumsum((changes * slope).sum(axis=1), axis=1)
    weight = np.cumsum((slope**2).sum(axis=0)) - np.sum(shared * (covariance @ shared), axis=0)
    weight = weight.clip(0.01)  # in 1/mm²: where nothing is known, the error is tens of mm
    lost_mm, se_mm = np.cumsum((slope * left).sum(axis=0)) / weight, np.sqrt(SHARED_POINTS / weight)
    # Where a stall would leave far less scatter than jitter is allowed, the data show it better.
    scatter = np.sqrt((np.sum(left**2) - lost_mm**2 * weight).clip(0) / left.size)
    se_mm *= (scatter / USUAL_SCATTER).clip(0.5, 1)
    return float(np.max(np.abs(lost_mm) / np.hypot(MOST_SHIFT_MM, STALL_SIGMAS * se_mm)))
