"""A traverse's whole shape against others at its depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.profiles.spoilage.flaw import Flaw
from tankctl.analysis.profiles.spoilage.signal import LEAST_SNR, noise_v, snr
from tankctl.config.feasibility import mains_harmonic
from tankctl.physics.arrays import Floats

SIGMAS = 6.0  # an overnight run makes a million such tests
# What a sound bench does not repeat to, beyond its noise.
JITTER_MM = 0.03
SHARE_OF_SIGNAL = 0.002
MOST_SCATTER = 0.002  # of the peak; beyond this, scatter is not taken for the bench's own
# Levels drift, all together with the drive's current and a little against one another.
LEVEL_RATIO = 2.0
BALANCE_RATIO = 1.2
STEADY_LEVEL = 0.005


@dataclass(frozen=True)
class Tolerance:
    shift_mm: float
    bump: float = 0.0  # share of the peak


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
        low, high = self.lowest_level, self.highest_level
        if low < 1 / LEVEL_RATIO or high > LEVEL_RATIO or high > BALANCE_RATIO * low:
            level = max(low, high, key=lambda level: abs(level - 1))
            return Flaw("shape", f"an element reads {level:.0%} of what it does in other traverses")
        return None


def difference(profile: Profile, peers: Sequence[Profile], drive_hz: float) -> Difference:
    """Allows for what slow drift does: levels, the depth, and an offset that all elements share."""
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

    # A mains harmonic on the drive's frequency beats with it, and bends the shared offset.
    powers = range(4 if profile.mains_hz and mains_harmonic(drive_hz, profile.mains_hz) else 1)

    shift_mm = _coarse_shift(volts, template) * step_mm
    scatter_v = most_v = max(MOST_SCATTER * peak_v, 3 * float(np.sqrt(variance[live].max())))
    level_drifts = False
    for _ in range(5):
        at_mm = x_mm - shift_mm
        inside = (at_mm >= x_mm[0] - step_mm / 2) & (at_mm <= x_mm[-1] + step_mm / 2)
        at_mm = at_mm[inside]
        slope = smoothed(at_mm, 1)
        # Measured from the tails, so that a stall out there still stands clear.
        floor = np.hypot(JITTER_MM * slope, SHARE_OF_SIGNAL * (smoothed(at_mm) - smooth.min()))
        sigma = np.sqrt(variance[live, None] + scatter_v**2 + floor**2)
        levels = np.eye(len(volts))[:, :, None] * smoothed(at_mm)
        # A level that moved since the peers has moved along the scan as well.
        drift = (at_mm * slope, smoothed(at_mm, 2), *[at_mm * smoothed(at_mm)] * level_drifts)
        wander = [np.ones_like(slope) * (at_mm - at_mm.mean()) ** power for power in powers]
        columns = np.array([-slope, *drift, *wander, *levels])
        values, errors, residual = _robust_fit(columns, volts[:, inside] - exact(at_mm), sigma)
        level_drifts = bool(abs(np.median(values[-len(volts) :])) > STEADY_LEVEL)
        limit_mm = (x_mm[-1] - x_mm[0]) / 2
        shift_mm = float(np.clip(shift_mm + values[0], -limit_mm, limit_mm))
        # Twice its size, as smooth scatter does not average out over neighbouring points.
        excess = np.median(residual**2) / 0.455 - np.median(variance[live])
        scatter_v = min(2 * float(np.sqrt(max(excess, 0))), most_v)

    local = np.abs(uniform_filter1d(residual, 3, axis=1))
    bumps = np.where(local > SIGMAS * sigma / np.sqrt(3), local, 0).max(axis=0)
    changes, doubts = values[-len(volts) :], SIGMAS * errors[-len(volts) :]
    common = np.average(changes, weights=doubts**-2)
    changes = np.where(
        np.abs(changes - common) > doubts, changes, common * (abs(common) > min(doubts))
    )
    return Difference(
        shift_mm=shift_mm if abs(shift_mm) > SIGMAS * errors[0] else 0.0,
        bump=float(bumps.max() / peak_v),
        bump_at_mm=float(x_mm[inside][bumps.argmax()]),
        lowest_level=1 + float(changes.min()),
        highest_level=1 + float(changes.max()),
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


def _robust_fit(columns: Floats, target: Floats, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    """Points far from the fit lose their say, so that a stall is not smeared over the scan."""
    values, errors, residual = _regress(columns, target, sigma)
    for _ in range(4):
        size = np.abs(residual / sigma)
        widened = sigma * np.maximum(1, size / max(1.5 * float(np.median(size)), 1e-9))
        values, _, residual = _regress(columns, target, widened)
    return values, errors, residual


def _regress(columns: Floats, target: Floats, sigma: Floats) -> tuple[Floats, Floats, Floats]:
    """Weighted least squares: the coefficients, their standard errors and the residual."""
    design = (columns / sigma).reshape(len(columns), -1)
    normal = design @ design.T
    scale = 1 / np.sqrt(np.maximum(np.diag(normal), 1e-60))
    # The small ridge settles columns that say the same, as they do on a flat tail.
    unit = np.linalg.inv(normal * np.outer(scale, scale) + 1e-10 * np.eye(len(columns)))
    covariance = unit * np.outer(scale, scale)
    values = covariance @ (design @ (target / sigma).ravel())
    fitted = (values @ design).reshape(target.shape) * sigma
    return values, np.sqrt(np.diag(covariance)), target - fitted
