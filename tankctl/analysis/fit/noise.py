"""The noise of a depth's mean, as weights for the fit.

A point's own standard error will not do: from few repeats it is itself noisy, or zero. So the
noise is pooled along each channel, and raised only where it clearly stands above that level.
"""

import math

import numpy as np
from scipy import special

from tankctl.physics.arrays import Floats

MOST_JITTER_MM = 0.1


def scatter(repeats: Floats, x_mm: Floats) -> Floats:
    """Return each repeat less the mean, and less any change of gain, offset, place or depth.

    Those changes move the fitted values but leave no residual, and are counted separately.
    """
    mean = repeats.mean(axis=0)
    slope = np.gradient(mean, axis=1)
    gains = np.eye(len(mean))[:, :, None] * (mean - mean.mean(axis=1, keepdims=True))
    modes = np.array([*gains, mean, np.ones_like(mean), slope, slope * x_mm])
    # Channels are levelled first, or a noisy one would spill into the quiet ones.
    levels = np.diff(repeats - mean).std(axis=(0, 2))[:, None]
    levels = np.maximum(levels, 1e-6 * levels.max() or 1.0)
    basis = np.linalg.qr((modes / levels).reshape(len(modes), -1).T).Q
    deviations = ((repeats - mean) / levels).reshape(len(repeats), -1)
    left = (deviations - deviations @ basis @ basis.T).reshape(repeats.shape)
    return np.asarray(left * levels * math.sqrt(mean.size / (mean.size - len(modes))))


def noise_from_repeats(repeats: Floats, x_mm: Floats) -> Floats:
    left = scatter(repeats, x_mm)
    count = len(repeats)
    variance = (left**2).sum(axis=0) / (count * (count - 1))
    return np.sqrt(_pooled(variance, count - 1) * _coherence(left))


def noise_from_roughness(values: Floats, slopes: Floats) -> Floats:
    """Estimate the noise from fourth differences along the scan, which cancel whatever is smooth.

    Local roughness counts as noise only as far as jitter on the profile's slopes could make it.
    """
    variance = np.diff(values, 4, axis=1) ** 2 / math.comb(8, 4)
    pooled = _pooled(np.pad(variance, ((0, 0), (2, 2)), "reflect"), 1)
    level = pooled.min(axis=1, keepdims=True)
    broad = level * _coarse_excess(values, level)
    return np.sqrt(np.clip(pooled, broad, broad + (MOST_JITTER_MM * slopes) ** 2))


def _coarse_excess(values: Floats, level: Floats) -> float:
    """Return how much more noise shows on a coarser scale than from point to point."""
    # Noise that neighbours share looks smooth from point to point, but not in sums of three.
    if values.shape[1] < 25 or not level.all():
        return 1.0
    sums = values[:, :-2] + values[:, 1:-1] + values[:, 2:]
    coarse = np.hstack([np.diff(sums[:, first::3], 4, axis=1) for first in range(3)])
    excess = float(np.median(coarse**2 / level) / (3 * math.comb(8, 4) * special.chdtri(1, 0.5)))
    # More than sharing between three points could give is a shape, and not noise.
    return min(excess, 15.0) if excess > 2 else 1.0


def _pooled(variance: Floats, freedom: int) -> Floats:
    """Return each channel's mean variance, or the local mean where that is several times higher."""
    points = variance.shape[1]
    span = np.ones(min(1 + 2 * (4 // freedom), points))
    local = np.array([np.convolve(row, span, "same") for row in variance])
    local /= np.convolve(np.ones(points), span, "same")
    typical = np.median(variance, axis=1, keepdims=True) * freedom / special.chdtri(freedom, 0.5)
    raised = local > 5 * typical
    ordinary = np.maximum((~raised).sum(axis=1, keepdims=True), 1)
    level = np.where(raised, 0, variance).sum(axis=1, keepdims=True) / ordinary
    return np.where(raised, local, level)


def _coherence(left: Floats) -> float:
    """Return how many neighbouring points count as one, for anything smooth fitted to them."""
    points = left.shape[-1]
    power = (left**2).sum(axis=(0, 2), keepdims=True)
    even = left / np.sqrt(np.where(power > 0, power, 1) * left.shape[1])
    chance = 3 / math.sqrt(left[1:].size)
    total = 1.0
    for lag in range(1, points // 4):
        correlation = float(np.einsum("rcp,rcp->", even[..., lag:], even[..., :-lag]))
        if correlation < max(chance, 0.05):
            break
        total += 2 * correlation
    return total
