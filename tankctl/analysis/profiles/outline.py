"""One traverse smoothed for comparing, and how far it differs from another. No model is used."""

import math
from dataclasses import dataclass

import numpy as np

from tankctl.analysis.signal.noise import ORDER
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.smoothing import interpolate, moving_mean

# Neighbouring repeats of a sound bench, slow drift included, differ by less than these.
MOST_SHIFT_MM = 0.15
MOST_DEPTH_CHANGE_MM = 0.2
MOST_GAIN_CHANGE = 0.1
JITTER_MM, JITTER_SHARE = 0.01, 0.0025  # one standard deviation of a point's place and size
SIGMAS = 6
POINTS_PER_BLUR = 1.5
SHARED_POINTS = 3.5 * POINTS_PER_BLUR  # this many neighbours have much the same noise


@dataclass(frozen=True)
class Difference:
    shift_mm: float
    shift_score: float  # over what jitter and noise allow, so that 1 is the limit
    shape_score: float  # the same for all that is left once the shift is taken out
    size: float  # the rms of the whole difference, over the signal's


class Outline:
    """An outline is a traverse under a Gaussian blur, which hides where its nodes fell."""

    def __init__(self, trace: Trace, protocol: Protocol) -> None:
        assert trace.quadrature is not None
        self.trace, scan = trace, protocol.scan
        blur_mm = max(min(trace.depth_mm / 10, scan.length_mm / 40), scan.length_mm / 400)
        blur_mm = max(blur_mm, 0.8 * protocol.cycle_mm, 0.2 * protocol.window_mm)
        count = math.ceil(POINTS_PER_BLUR * scan.length_mm / blur_mm) + 1
        self.x_mm: Floats = np.linspace(scan.x_mm[0], scan.x_mm[-1], count)
        nodes, weights = _blur(trace, self.x_mm, blur_mm)
        rough = np.diff([trace.volts, trace.quadrature], ORDER) / math.sqrt(math.comb(8, 4))
        self.roughness_v = np.sqrt(np.mean(rough[0] ** 2, axis=1)) + 1e-12
        # Noise is as rough out of phase as in phase, and a steep profile is mostly not.
        self.noisiness_v = float(np.sqrt(np.mean(rough**2, axis=2)).min(axis=0).max())
        self.volts: Floats = np.sum(trace.volts[:, nodes] * weights, axis=2)
        self.quadrature: Floats = np.sum(trace.quadrature[:, nodes] * weights, axis=2)
        # Out of phase there is noise but no signal, so a steep profile cannot pass for noise.
        level_v = 2.2 * np.median(np.abs(rough[1]), axis=1, keepdims=True) + 1e-12
        # A peak that the nodes barely resolve depends on where they fall.
        unresolved_v = np.abs(rough[0])[:, (nodes - ORDER // 2).clip(0, rough.shape[2] - 1)]
        unresolved_v = np.sum((unresolved_v - 4 * level_v[..., None]).clip(0) * weights, axis=2)
        self.is_coarse = trace.spacing_mm > trace.depth_mm / 8
        self.noise_v = np.hypot(
            level_v * np.linalg.norm(weights, axis=1), self.is_coarse * unresolved_v / 4
        )
        self.signal_v = math.sqrt(self.volts.var(axis=1).sum())
        self._differences: dict[Outline, Difference] = {}

    def centre_mm(self) -> tuple[float, float] | None:
        """Return the middle of the first channel's peak and its error, if a whole peak shows."""
        height_v = np.abs(self.volts[0] - self.volts[0, [0, -1]].mean())
        upper_v = (height_v - height_v.max() / 2).clip(0)
        blur = float(np.median(self.noise_v[0])) / max(height_v.max(), 1e-12)
        if blur > 0.02 or upper_v[0] or upper_v[-1]:
            return None
        return float(np.average(self.x_mm, weights=upper_v**2)), blur * self.trace.depth_mm

    def against(self, other: "Outline") -> Difference:
        if other not in self._differences:
            self._differences[other] = _difference(self, other)
        return self._differences[other]


def _blur(trace: Trace, x_mm: Floats, blur_mm: float) -> tuple[np.ndarray, Floats]:
    """Return each point's nodes and their weights, tilted to stay centred at the trace's ends."""
    last, width = trace.volts.shape[1] - 1, blur_mm / trace.spacing_mm
    centres = ((x_mm - trace.first_mm) / trace.spacing_mm).clip(-1, last + 1)[:, None]
    reach = math.ceil(4.5 * width)
    nodes = np.round(centres).astype(np.intp) + np.arange(-reach, reach + 1)
    away = nodes - centres
    weights = np.exp(-((away / width) ** 2) / 2) * ((nodes >= 0) & (nodes <= last))
    first, second = (np.sum(weights * away**n, axis=1, keepdims=True) for n in (1, 2))
    weights *= second - first * away
    return nodes.clip(0, last), weights / weights.sum(axis=1, keepdims=True)


def _difference(ours: Outline, theirs: Outline) -> Difference:
    """Fit a shift, and each channel's width, gain and offset; then score those and what is left."""
    peaks = ours.centre_mm(), theirs.centre_mm()
    shift_mm = peaks[0][0] - peaks[1][0] if peaks[0] and peaks[1] else 0.0
    # Hum and slow noise show out of phase as much as in phase, and a stall does not.
    stray_v = np.abs(ours.quadrature - theirs.quadrature)
    nearby_v = moving_mean(stray_v.max(axis=0), 4 * round(SHARED_POINTS) + 1)
    slow_v = np.maximum(1.5 * np.median(stray_v, axis=1, keepdims=True), nearby_v)
    noise_v = np.maximum(np.hypot(ours.noise_v, theirs.noise_v), slow_v)
    alone, length_mm = np.eye(len(ours.volts))[:, :, None], float(np.ptp(ours.x_mm))
    for _ in range(3):
        shift_mm = float(np.clip(shift_mm, -length_mm / 4, length_mm / 4))
        from_mm = ours.x_mm - shift_mm
        # At the very ends the blur is one-sided, and backlash may still be being taken up.
        reach_mm = length_mm / 2 - abs(shift_mm) - 1.1 * float(ours.x_mm[1] - ours.x_mm[0])
        inside = np.abs(ours.x_mm - shift_mm / 2 - ours.x_mm.mean()) < reach_mm
        x_mm, moved = ours.x_mm[inside], interpolate(theirs.x_mm, theirs.volts, from_mm[inside])
        mean = (ours.volts[:, inside] + moved) / 2
        slope, height = np.gradient(mean, x_mm, axis=1), mean - np.median(mean, axis=1)[:, None]
        sigma = np.hypot(noise_v[:, inside], np.hypot(JITTER_MM * slope, JITTER_SHARE * height))
        widening = -slope * (x_mm - (peaks[0] or (0,))[0]) / ours.trace.depth_mm
        free = [*(alone[1:] * widening), *(alone * np.ones_like(mean))]
        changes = np.array([-slope, alone[0] * widening, *(alone * height), *free])
        design = (changes / sigma).reshape(len(changes), -1)
        gap = ((ours.volts[:, inside] - moved) / sigma).ravel()
        covariance = np.linalg.pinv(design @ design.T, 1e-13, hermitian=True)
        fitted = covariance @ (design @ gap)
        shift_mm += float(fitted[0])
        if abs(fitted[0]) < JITTER_MM:
            break
    ses = np.sqrt(SHARED_POINTS * np.diag(covariance).clip(0))
    limits = [MOST_SHIFT_MM, MOST_DEPTH_CHANGE_MM, *[MOST_GAIN_CHANGE] * len(alone)]
    # In a profile that is mostly noise, the noise would be fitted as if it were shape.
    faintness = 1 + 100 * float(np.mean(noise_v**2) * len(alone)) / max(
        mean.var(axis=1).sum(), 1e-30
    )
    allowed = faintness * np.hypot(limits, 4 * ses[: len(limits)])
    # Widening describes a change of depth only roughly, most of all on the rings.
    roughly = abs(fitted[1]) / ours.trace.depth_mm * np.abs(height).max(axis=0) / sigma
    left = np.max(np.abs(gap - fitted @ design) / (SIGMAS + roughly.ravel()))
    whole_v = math.sqrt((ours.volts - theirs.volts).var(axis=1).sum())
    return Difference(
        shift_mm=shift_mm,
        shift_score=abs(shift_mm) / float(allowed[0]),
        shape_score=float(max(left, *(np.abs(fitted[1 : len(limits)]) / allowed[1:]))),
        size=whole_v / max(ours.signal_v, theirs.signal_v, 1e-30),
    )
