"""One traverse smoothed for comparing, and how far it differs from another. No model is used."""

import math
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tankctl.analysis.signal.noise import MOST_LEAK
from tankctl.analysis.signal.trace import Trace, mistimed_mm
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats, rms_swing
from tankctl.physics.smoothing import gaussian_weights, interpolate, moving_mean, moving_sum

# Neighbouring repeats of a sound bench, slow drift included, differ by less than these.
MOST_SHIFT_MM, MOST_BACKLASH_MM, MOST_DEPTH_CHANGE_MM, MOST_GAIN_CHANGE = 0.15, 4.0, 0.2, 0.1
JITTER_MM, JITTER_SHARE = 0.01, 0.0012  # one standard deviation of a point's place and size
POINT_SIGMAS, FITTED_SIGMAS = 7, 4  # hundreds of points are tested, but few fitted values
STALL_SIGMAS = CLEAR_SLOPE_SIGMAS = 3
POINTS_PER_BLUR, SHARED_POINTS = 1.5, 5  # that many neighbours have much the same noise
STRETCH = 3 * SHARED_POINTS  # over that many, the noise averages out
TAIL = 5 * STRETCH  # over that many, a faint tail goes on falling, where hum does not


class Difference(NamedTuple):
    shift_mm: float
    shift_limit_mm: float
    shape_score: float  # over what jitter and noise allow, so that 1 is the limit
    score: float  # the worse of the shape's and the shift's, with backlash allowed for
    growth: float  # of the signal on all channels together, as a share of theirs


class Outline:
    """An outline is a traverse under a Gaussian blur, which hides where its nodes fell."""

    def __init__(
        self, trace: Trace, protocol: Protocol, order: int, homing: int, is_added: bool = False
    ) -> None:
        """`order` is the traverse's place in the journal, and `homing` counts those before it."""
        self.trace, self.direction, self.order, self.homing = trace, trace.direction, order, homing
        self.is_added, scan = is_added, protocol.scan
        both = np.array([trace.volts, trace.quadrature])
        blur_mm = max(min(trace.depth_mm / 10, scan.length_mm / 80), scan.length_mm / 400)
        blur_mm = max(blur_mm, 0.8 * protocol.cycle_mm, 0.2 * protocol.window_mm)
        count = math.ceil(POINTS_PER_BLUR * scan.length_mm / blur_mm) + 1
        self.x_mm: Floats = np.linspace(scan.x_mm[0], scan.x_mm[-1], count)
        nodes, weights = gaussian_weights(trace.x_mm, self.x_mm, blur_mm)
        self.volts, self.quadrature = (both[..., nodes] * weights).sum(axis=3).astype(np.float32)
        self.noise_v, self.channels_alike = _noise(self.volts, self.quadrature)
        self.rms_v, self.peak = rms_swing(self.volts), self._find_peak(self.noise_v[0].mean())
        self.against = cache(partial(_difference, self))  # each pair is fitted only once

    def _find_peak(self, noise_v: float) -> tuple[float, float] | None:
        """Return the place of the first channel's peak and its error, if a whole peak shows."""
        height_v = np.abs(self.volts[0] - self.volts[0, [0, -1]].mean())
        upper_v = (height_v - height_v.max() / 2).clip(0)
        if noise_v > height_v.max() / 75 or upper_v[0] or upper_v[-1]:
            return None
        error_mm = 1.5 * self.trace.depth_mm * noise_v / height_v.max()
        return float(np.average(self.x_mm, weights=upper_v**2)), error_mm


def _noise(volts: Floats, quadrature: Floats) -> tuple[Floats, float]:
    """Measure noise and hum out of phase, and over how many channels they are the same."""
    # Delays, loading and feed-through put a mix of the signals there too, and an offset.
    real, stray_v = (each - each.mean(axis=1, dtype=float)[:, None] for each in (volts, quadrature))
    leak_v = stray_v @ np.linalg.pinv(real, 0.03) @ real  # a fainter mix would fit the hum
    stray_v -= leak_v * min(MOST_LEAK * rms_swing(real) / (rms_swing(leak_v) + 1e-30), 1)
    channels = max(np.sum(stray_v.sum(axis=0) ** 2) / (np.sum(stray_v**2) + 1e-30), 1)
    return _level_v(np.abs(stray_v)).astype(np.float32), channels


def _pair_noise_v(ours: Outline, theirs: Outline) -> Floats:
    """Take the more of two measures: a slow beat can hide in each alone, and hum in the pair."""
    beat_v = abs(ours.quadrature - theirs.quadrature) - MOST_LEAK * abs(ours.volts - theirs.volts)
    return np.maximum(np.hypot(ours.noise_v, theirs.noise_v), _level_v(beat_v))


def _level_v(stray_v: Floats) -> Floats:
    return np.asarray(1.4 * moving_mean(stray_v, 4 * STRETCH + 1).clip(1e-12))  # a rail has none


def _difference(ours: Outline, theirs: Outline) -> Difference:
    """Line up the peaks, fit what slow drift can change, and score that and what is left."""
    length_mm, step_mm = np.ptp(ours.x_mm), ours.x_mm[1] - ours.x_mm[0]
    peak_mm, their_peak_mm = (ours.peak[0], theirs.peak[0]) if ours.peak and theirs.peak else (0, 0)
    shift_mm = np.clip(peak_mm - their_peak_mm, -length_mm / 4, length_mm / 4)
    inside = np.abs(ours.x_mm - shift_mm - ours.x_mm.mean()) < length_mm / 2 + step_mm / 4
    x_mm, volts = ours.x_mm[inside], ours.volts[:, inside]
    moved = interpolate(theirs.x_mm, theirs.volts, x_mm - shift_mm)
    # The quieter counts for more, or the other's noise would be fitted as a change.
    mean = np.average([volts, moved], 0, [theirs.noise_v.mean() ** 2, ours.noise_v.mean() ** 2])
    slope, height = np.gradient(mean, step_mm, axis=1), mean - np.median(mean, axis=1)[:, None]
    noise_v = _pair_noise_v(ours, theirs)[:, inside]
    channels_alike = (ours.channels_alike + theirs.channels_alike) / 2
    shared = SHARED_POINTS * channels_alike
    rises_v = np.abs([moving_sum(slope, points) * step_mm for points in (STRETCH, TAIL)])
    is_clear, is_tail = rises_v > CLEAR_SLOPE_SIGMAS * noise_v
    trend = moving_mean(slope, STRETCH) * is_tail  # all that shows of a slope within the noise
    sigma = np.hypot(noise_v, np.hypot(JITTER_MM * slope, JITTER_SHARE * height))

    # Drift in x, depth and gains. Depth widens the first channel's peak, and rounds off every one.
    alone, across = np.eye(len(volts))[:, :, None], (x_mm - peak_mm) / ours.trace.depth_mm
    limited = [-np.where(is_clear, slope, trend), alone[0] * slope * across, *(alone * height)]
    free = [*(alone * np.gradient(slope, axis=1)), *(alone * np.ones_like(mean))]
    # On the way, the gain may drift as it has between the two, and an offset by as much as the hum,
    # which is what the channels share. Unless held to that, they can pass for a deep peak's shift.
    drift = 2 * (ours.rms_v - theirs.rms_v) / (rms_swing(mean) + 1e-30)
    hum_v = noise_v.mean() * (channels_alike - 1) / max(len(volts) - 1, 1)
    held = np.array([drift * height, np.full_like(mean, 2 * hum_v)]) * (x_mm - peak_mm) / length_mm
    changes, gap = np.array([*limited, *free, *held]) / sigma, (volts - moved) / sigma
    holds = math.sqrt(shared) * np.eye(len(changes))[:, -len(held) :]
    solver = np.linalg.pinv(np.hstack([changes.reshape(len(changes), -1), holds]), 1e-10)
    fitted, covariance = gap.ravel() @ solver[: gap.size], solver.T @ solver
    left = gap - np.tensordot(fitted, changes, 1)
    swing, before = mean - mean.mean(axis=1)[:, None], moved - fitted[0] * slope
    growth = np.sum((volts - before) * swing) / (abs(np.sum(before * swing)) + 1e-30)
    fitted[0] += shift_mm

    most_shift_mm = max(MOST_SHIFT_MM, mistimed_mm([ours.trace, theirs.trace]))
    limits = [most_shift_mm if is_clear.any() else np.inf, MOST_DEPTH_CHANGE_MM]
    limits += [MOST_GAIN_CHANGE] * len(volts)
    allowed = np.hypot(limits, FITTED_SIGMAS * np.sqrt(shared * np.diag(covariance)[: len(limits)]))
    scores = np.abs(fitted[1 : len(limits)]) / allowed[1:]
    stall = _stall_score(left, changes, covariance, shared)
    shape = max(np.abs(left).max() / POINT_SIGMAS, stall, *scores)
    backlash_mm = 0 if ours.direction == theirs.direction else MOST_BACKLASH_MM
    place = abs(fitted[0]) / max(allowed[0], backlash_mm)
    return Difference(fitted[0], allowed[0], shape, max(place, shape), growth)


def _stall_score(left: Floats, changes: Floats, covariance: Floats, shared: float) -> float:
    """Fit a stall at each point in turn, which shifts one end of the traverse against the other."""
    overlap = np.cumsum((changes * changes[0]).sum(axis=1), axis=1)
    # In 1/mm²: where nothing is known, the error is tens of mm.
    weight = (overlap[0] - np.sum(overlap * (covariance @ overlap), axis=0)).clip(0.01)
    lost_mm, se_mm = np.cumsum((changes[0] * left).sum(axis=0)) / weight, np.sqrt(shared / weight)
    return float(np.max(np.abs(lost_mm) / np.hypot(MOST_SHIFT_MM, STALL_SIGMAS * se_mm)))
