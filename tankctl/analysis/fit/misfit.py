"""How far one depth's residuals exceed its noise."""

import math

import numpy as np
from scipy import special

from tankctl.analysis.fit.parameters import OWN_COUNT
from tankctl.analysis.fit.solver import Solution
from tankctl.physics.arrays import Floats, rms_swing

CHANCE = 1e-6
"""Noise alone gives a significant residual this rarely."""


def residuals(solution: Solution, depth: int) -> Floats:
    """Return the data less the fit, with zero at any point that is left out."""
    observed = solution.models[depth].observed
    return np.where(np.isfinite(observed.noise), observed.values - solution.fitted[depth], 0)


def reduced_chi_square(solution: Solution, depth: int) -> float:
    scores = residuals(solution, depth) / solution.models[depth].observed.sigma
    return float((scores**2).sum()) / freedom(solution, depth)


def freedom(solution: Solution, depth: int) -> int:
    return max(int(np.isfinite(solution.models[depth].observed.noise).sum()) - OWN_COUNT, 1)


def residual_beyond_noise(solution: Solution, depth: int) -> Floats:
    """Return each channel's rms residual beyond the noise; zeros where noise explains them."""
    observed = solution.models[depth].observed
    plain = residuals(solution, depth)
    variance = np.where(np.isfinite(observed.noise), observed.noise, 0) ** 2
    noise_freedom = freedom(solution, depth) * max(len(observed.repeats) - 1, 0.5)
    excess = np.zeros(len(plain))
    # A smooth residual can hide under the noise of single points, and show in their sums.
    for size in {1, math.ceil(len(observed.x_mm) / 16)}:
        scores = _block_sums(plain / observed.sigma, size) ** 2 / size
        if special.fdtrc(scores.size, noise_freedom, scores.mean()) < CHANCE:
            beyond = (_block_sums(plain, size) ** 2).sum(axis=1) - variance.sum(axis=1)
            excess = np.maximum(excess, beyond / size)
    return np.sqrt(excess / len(observed.x_mm))


def misfit(solution: Solution, depth: int) -> float:
    """Return the worst channel's rms residual beyond the noise, over the signal's rms."""
    worst = float(residual_beyond_noise(solution, depth).max())
    return worst / max(rms_swing(solution.fitted[depth]), worst, 1e-100)


def worst_misfit(solution: Solution) -> float:
    return max(misfit(solution, depth) for depth in range(len(solution.models)))


def _block_sums(values: Floats, size: int) -> Floats:
    return np.asarray(np.add.reduceat(values, np.arange(0, values.shape[1], size), axis=1))
