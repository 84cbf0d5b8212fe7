"""One traverse smoothed for comparing, and how far it differs from another. No model is used."""

import math
from typing import NamedTuple

import numpy as np

from tankctl.analysis.signal.noise import ORDER
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.smoothing import gaussian_weights, interpolate, moving_mean

# Neighbouring repeats of a sound bench, slow drift included, differ by less than these.
MOST_SHIFT_MM, MOST_BACKLASH_MM, MOST_DEPTH_CHANGE_MM, MOST_GAIN_CHANGE = 0.15, 4.0, 0.2, 0.1
JITTER_MM, JITTER_SHARE = 0.01, 0.0012  # one standard deviation of a point's place and size
POINT_SIGMAS, FITTED_SIGMAS = 6, 4  # hundreds of points are tested, but few fitted values
STALL_SIGMAS = CLEAR_SLOPE_SIGMAS = 3  # a slope within the noise tells nothing about position
POINTS_PER_BLUR, SHARED_POINTS = 1.5, 5  # that many neighbours have much the same noise


class Difference(NamedTuple):
    shift_mm: float
    shift_score: float  # over what jitter and noise allow, so that 1 is the limit
    shape_score: float
    score: float  # the worse of the shape's and the shift's, with backlash allowed for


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
        blurred = np.sum(both[..., nodes] * weights, axis=3).astype(np.float32)
        self.volts, self.quadrature = blurred[0], blurred[1]
        # Noise is as rough out of phase as in phase, and a steep profile is mostly not.
        roughness_v = np.diff(both, ORDER).std(axis=2) / math.sqrt(math.comb(2 * ORDER, ORDER))
        self.noise_v = roughness_v.min(axis=0) + 1e-12
        self.peak = self._find_peak(self.noise_v[0] * np.linalg.norm(weights[count // 2]))
        self._differences: dict[Outline, Difference] = {}

    def against(self, other: "Outline") -> Difference:
        if other not in self._differences:
            self._differences[other] = _difference(self, other)
        return self._differences[other]

    def _find_peak(self, noise_v: float) -> tuple[float, float] | None:
        """Return the place of the first channel's peak and its error, if a whole peak shows."""
        height_v = np.abs(self.volts[0] - self.volts[0, [0, -1]].mean())
        upper_v = (height_v - height_v.max() / 2).clip(0)
        if noise_v > height_v.max() / 75 or upper_v[0] or upper_v[-1]:
            return None
        error_mm = 1.5 * self.trace.depth_mm * noise_v / height_v.max()
        return float(np.average(self.x_mm, weights=upper_v**2)), error_mm


def _difference(ours: Outline, theirs: Outline) -> Difference:
    """Fit a shift, and each channel's width, gain and offset; then score those and what is left."""
    shift_mm = ours.peak[0] - theirs.peak[0] if ours.peak and theirs.peak else 0.0
    noise_v, shared_points = _noise_between(ours, theirs)
    alone, length_mm = np.eye(len(ours.volts))[:, :, None], float(np.ptp(ours.x_mm))
    step_mm = length_mm / (len(ours.x_mm) - 1)
    for _ in range(3):
        shift_mm = float(np.clip(shift_mm, -length_mm / 4, length_mm / 4))
        # At the very ends the blur is one-sided, and backlash may still be being taken up.
        reach_mm = length_mm / 2 - abs(shift_mm) - step_mm / 10
        inside = np.abs(ours.x_mm - shift_mm / 2 - ours.x_mm.mean()) < reach_mm
        x_mm, volts = ours.x_mm[inside], ours.volts[:, inside]
        moved = interpolate(theirs.x_mm, theirs.volts, x_mm - shift_mm)
        mean = (volts + moved) / 2
        slope, height = np.gradient(mean, x_mm, axis=1), mean - np.median(mean, axis=1)[:, None]
        sigma = np.hypot(noise_v[:, inside], np.hypot(JITTER_MM * slope, JITTER_SHARE * height))
        widening = -slope * (x_mm - (ours.peak or (0,))[0]) / ours.trace.depth_mm
        free = [*(alone[1:] * widening), *(alone * np.ones_like(mean))]
        changes = np.array([-slope, alone[0] * widening, *(alone * height), *free])
        design, gap = (changes / sigma).reshape(len(changes), -1), ((volts - moved) / sigma).ravel()
        covariance = np.linalg.pinv(design @ design.T, 1e-13, hermitian=True)
        fitted = covariance @ (design @ gap)
        shift_mm += float(fitted[0])
        if abs(fitted[0]) < JITTER_MM:
            break
    limits = [MOST_SHIFT_MM, MOST_DEPTH_CHANGE_MM, *[MOST_GAIN_CHANGE] * len(alone)]
    ses = np.sqrt(shared_points * np.diag(covariance)[: len(limits)].clip(0))
    allowed = np.hypot(limits, FITTED_SIGMAS * ses)
    shift_score, *scores = np.abs([shift_mm, *fitted[1 : len(limits)]]) / allowed
    place = shift_score if ours.direction == theirs.direction else abs(shift_mm) / MOST_BACKLASH_MM
    # Widening describes a change of depth only roughly, most of all on the rings.
    roughly = abs(fitted[1]) / ours.trace.depth_mm * np.abs(height).max(axis=0) / sigma
    left = gap - fitted @ design
    clear = np.abs(slope) * step_mm > CLEAR_SLOPE_SIGMAS * noise_v[:, inside]
    lost_mm, se_mm, absorbed = _losses(left, clear * slope / sigma, design, covariance)
    stretch = np.abs(fitted[1] - absorbed[1]) / ours.trace.depth_mm  # what no stall explains
    allowed_mm = np.hypot(MOST_SHIFT_MM, STALL_SIGMAS * se_mm) + stretch * length_mm / 2
    stall = np.max(np.abs(lost_mm) / allowed_mm)
    shape = max(np.max(np.abs(left) / (POINT_SIGMAS + roughly.ravel())), stall, *scores)
    return Difference(shift_mm, shift_score, shape, max(place, shape))


def _noise_between(ours: Outline, theirs: Outline) -> tuple[Floats, float]:
    """Return the noise of each point's difference, and how many neighbours share much of it."""
    # Noise and hum show out of phase as much as in phase, and a stall does not.
    stray_v = np.abs(ours.quadrature - theirs.quadrature) + 1e-12
    nearby_v = moving_mean(stray_v.max(axis=0), 4 * SHARED_POINTS + 1)
    noise_v = np.maximum(1.5 * np.median(stray_v, axis=1, keepdims=True), nearby_v)
    # A slow beat of hum is shared by more points than noise is: those that it takes to rise.
    rise_points = 2 * stray_v.mean() / (np.abs(np.diff(stray_v)).mean() + 1e-12)
    return noise_v, float(np.clip(rise_points, SHARED_POINTS, len(ours.x_mm)))


def _losses(
    left: Floats, slope: Floats, design: Floats, covariance: Floats
) -> tuple[Floats, Floats, Floats]:
    """Fit a stall at each point in turn, which shifts one end of the traverse against the other.

    Return the mm lost, its error, and how much of each fitted change is really that stall.
    """
    shared = np.cumsum((design.reshape(-1, *slope.shape) * slope).sum(axis=1), axis=1)
    weight = np.cumsum((slope**2).sum(axis=0)) - np.sum(shared * (covariance @ shared), axis=0)
    weight = weight.clip(0.01)  # in 1/mm²: where nothing is known, the error is tens of mm
    lost_mm = np.cumsum((slope * left.reshape(slope.shape)).sum(axis=0)) / weight
    return lost_mm, np.sqrt(SHARED_POINTS / weight), covariance @ shared * lost_mm
