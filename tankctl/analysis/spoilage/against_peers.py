"""A traverse's whole shape against others at its depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from tankctl.analysis.profile import Profile
from tankctl.analysis.spoilage.flaw import Flaw
from tankctl.analysis.spoilage.signal import LEAST_SNR, noise_v, snr
from tankctl.physics.arrays import Floats

SIGMAS = 6.0  # an overnight run makes a million such tests
# What a sound bench does not repeat to, beyond its noise.
JITTER_MM = 0.03
SHARE_OF_PEAK = 0.001


@dataclass(frozen=True)
class Tolerance:
    shift_mm: float
    bump: float  # share of the peak
    level: float = 0.2


STRICT = Tolerance(shift_mm=0.15, bump=0.0)
# Backlash and latency stand between the two directions until the analysis removes them.
OTHER_DIRECTION = Tolerance(shift_mm=1.0, bump=0.0)
LENIENT = Tolerance(shift_mm=1.0, bump=0.05)


@dataclass(frozen=True)
class Difference:
    """Each figure is the part that noise cannot explain."""

    shift_mm: float = 0.0
    bump: float = 0.0  # the largest local departure, as a share of the peak
    bump_at_mm: float = 0.0
    lowest_level: float = 1.0  # of any element, against its peers
    highest_level: float = 1.0

    def flaw(self, tolerance: Tolerance) -> Flaw | None:
        if self.bump > tolerance.bump:
            return Flaw(
                "shape",
                f"the profile departs from the other traverses by {self.bump:.1%} of its peak "
                f"near x = {self.bump_at_mm:.0f} mm, as after a stall",
            )
        if abs(self.shift_mm) > tolerance.shift_mm:
            return Flaw(
                "position",
                f"the profile lies {abs(self.shift_mm):.2f} mm from the other traverses, as after "
                "a stall",
            )
        level = max(self.lowest_level, self.highest_level, key=lambda level: abs(level - 1))
        if abs(level - 1) > tolerance.level:
            return Flaw("shape", f"an element reads {level:.0%} of what it does in other traverses")
        return None


def difference(profile: Profile, peers: Sequence[Profile]) -> Difference:
    """Allows for what slow drift does: each element's level, a common offset, the depth."""
    live = np.min([snr(peer) for peer in peers], axis=0) >= LEAST_SNR
    if (snr(profile)[~live] > 10 * LEAST_SNR).any():
        return Difference(highest_level=np.inf)
    x_mm = profile.x_mm
    if not live.any() or len(x_mm) < 20:
        return Difference()
    volts = profile.volts[live]
    template = np.mean([peer.volts[live] for peer in peers], axis=0)
    variance = noise_v(profile) ** 2 + sum(noise_v(peer) ** 2 for peer in peers) / len(peers) ** 2
    step_mm = x_mm[1] - x_mm[0]
    # Slopes come from a smoothed copy, or they would be mostly noise on a weak signal.
    smooth = gaussian_filter1d(template, profile.depth_mm / 10 / step_mm, mode="nearest")
    exact, smoothed = CubicSpline(x_mm, template, axis=1), CubicSpline(x_mm, smooth, axis=1)
    peak_v = float(np.ptp(smooth, axis=1).max())

    shift_mm = _coarse_shift(volts, template) * step_mm
    for _ in range(4):
        at_mm = x_mm - shift_mm
        inside = (at_mm >= x_mm[0] - step_mm / 2) & (at_mm <= x_mm[-1] + step_mm / 2)
        at_mm = at_mm[inside]
        slope = smoothed(at_mm, 1)
        sigma = np.sqrt(
            variance[live, None] + (JITTER_MM * slope) ** 2 + (SHARE_OF_PEAK * peak_v) ** 2
        )
        levels = np.eye(len(volts))[:, :, None] * smoothed(at_mm)
        drift = (np.ones_like(slope), at_mm * slope, smoothed(at_mm, 2))
        columns = np.array([-slope, *drift, *levels])
        values, errors, residual = _regress(columns, volts[:, inside] - exact(at_mm), sigma)
        limit_mm = (x_mm[-1] - x_mm[0]) / 2
        shift_mm = float(np.clip(shift_mm + values[0], -limit_mm, limit_mm))

    local = np.abs(uniform_filter1d(residual, 3, axis=1))
    scatter = np.clip(1.48 * np.median(np.abs(residual / sigma)), 1, 3)
    bumps = np.where(local > SIGMAS * scatter * sigma / np.sqrt(3), local, 0).max(axis=0)
    values = np.where(np.abs(values) > SIGMAS * errors, values, 0)[-len(volts) :]
    return Difference(
        shift_mm=shift_mm if abs(shift_mm) > SIGMAS * errors[0] else 0.0,
        bump=float(bumps.max() / peak_v),
        bump_at_mm=float(x_mm[inside][bumps.argmax()]),
        lowest_level=1 + float(values.min()),
        highest_level=1 + float(values.max()),
    )


def _coarse_shift(volts: Floats, template: Floats) -> float:
    """In points: the shift that leaves the least mean square where the two overlap."""
    points = volts.shape[1]
    shifts = np.arange(-(points // 4), points // 4 + 1)
    misfits = [
        np.mean((volts[:, max(k, 0) : points + k] - template[:, max(-k, 0) : points - k]) ** 2)
        for k in shifts
    ]
    return float(shifts[np.argmin(misfits)])


def _regress(columns: Floats, target: Floats, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    """Weighted least squares: the coefficients, their standard errors and the residual."""
    design = (columns / sigma).reshape(len(columns), -1).T
    norms = np.maximum(np.linalg.norm(design, axis=0), 1e-30)
    inverse = np.linalg.pinv(design / norms) / norms[:, None]
    values = inverse @ (target / sigma).ravel()
    return values, np.linalg.norm(inverse, axis=1), target - np.tensordot(values, columns, 1)
