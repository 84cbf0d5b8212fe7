"""How far one depth's residuals exceed its noise."""

import math

import numpy as np
from scipy import special

from tankctl.analysis.fit.model import OWN
from tankctl.analysis.fit.solver import Solution
from tankctl.physics.arrays import Floats

CHANCE = 1e-6
"""Noise alone gives a significant residual this rarely."""


def reduced_chi_square(solution: Solution, depth: int) -> float:
    return float((solution.residuals[depth] ** 2).sum()) / freedom(solution, depth)


def freedom(solution: Solution, depth: int) -> int:
    return max(int(np.isfinite(solution.models[depth].observed.noise).sum()) - OWN, 1)


def misfit(solution: Solution, depth: int) -> float:
    """The worst channel's rms residual beyond noise, over the signal's rms; 0 if insignificant."""
    observed, fitted = solution.models[depth].observed, solution.fitted[depth]
    kept = np.isfinite(observed.noise)
    standardised = solution.residuals[depth]
    plain = np.where(kept, observed.values - fitted, 0)
    variance = np.where(kept, observed.noise, 0) ** 2
    noise_freedom = freedom(solution, depth) * max(len(observed.repeats) - 1, 0.5)
    excess = 0.0
    # A smooth residual can hide under the noise of single points, and show in their sums.
    for size in {1, math.ceil(len(observed.x_mm) / 16)}:
        scores = _block_sums(standardised, size) ** 2 / size
        if special.fdtrc(scores.size, noise_freedom, scores.mean()) < CHANCE:
            beyond = (_block_sums(plain, size) ** 2).sum(axis=1) - variance.sum(axis=1)
            excess = max(excess, float(beyond.max()) / size)
    signal = float(((fitted - fitted.mean(axis=1, keepdims=True)) ** 2).sum()) / len(fitted)
    return math.sqrt(excess / max(signal, excess, 1e-200))


def _block_sums(values: Floats, size: int) -> Floats:
    return np.asarray(np.add.reduceat(values, np.arange(0, values.shape[1], size), axis=1))
