"""Standard errors: the fit's own, or the repeats' scatter where that is larger, plus floors."""

import math
from statistics import fmean

import numpy as np

from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.misfit import reduced_chi_square
from tankctl.analysis.fit.model import DEPTH, FIRST_GAIN, MOMENT, OWN, REFERENCE, TILT, Y2, X
from tankctl.physics.arrays import Floats

# What no number of repeats removes: the stage's accuracy, and what the model leaves out.
DEPTH_FLOOR_MM = 0.02
DEPTH_FLOOR_SHARE = 0.001
X_FLOOR_MM = 0.03
Y2_FLOOR_MM2 = 0.25
TILT_FLOOR_DEG = 0.1
MOMENT_FLOOR_SHARE = 0.005
REFERENCE_FLOOR_SHARE = 0.001  # of the depth's swing
GAIN_FLOOR = 0.002


def statistical_covariance(fit: JointFit) -> Floats:
    solution = fit.solution
    depths = range(len(solution.models))
    formal = fit.covariance * max(1.0, fmean(reduced_chi_square(solution, d) for d in depths))
    # Carrying each repeat through the fit catches noise that points or channels have in common.
    scatter = np.zeros_like(formal)
    for depth, model in enumerate(solution.models):
        observed = model.observed
        if observed.has_scatter:
            count = len(observed.repeats)
            deviations = (observed.repeats - observed.repeats.mean(axis=0)) / observed.sigma
            pulls = deviations.reshape(count, -1) @ solution.jacobians[depth].T
            response = fit.covariance[solution.indices(depth)]
            scatter += response.T @ (pulls.T @ pulls) @ response / (count * (count - 1))
    widening = np.sqrt(np.maximum(np.diag(scatter) / np.diag(formal), 1))
    return np.asarray(formal * np.outer(widening, widening))


def floors(p: Floats, swing: float) -> Floats:
    """For one depth's own parameters."""
    floor = np.zeros(OWN)
    floor[DEPTH] = math.hypot(DEPTH_FLOOR_MM, DEPTH_FLOOR_SHARE * p[DEPTH])
    floor[X] = X_FLOOR_MM
    floor[Y2] = Y2_FLOOR_MM2
    floor[TILT] = math.radians(TILT_FLOOR_DEG)
    floor[MOMENT] = MOMENT_FLOOR_SHARE * abs(p[MOMENT])
    floor[REFERENCE] = REFERENCE_FLOOR_SHARE * swing
    return floor


def relative_gains(p: Floats, covariance: Floats) -> tuple[float, Floats, Floats]:
    """The typical channel's gain, every gain over it, and their SEs, from one depth's parameters.

    The typical channel is the middle one, so that the odd one out is blamed; of two, the first.
    """
    gains = p[FIRST_GAIN:]
    count = len(gains)
    typical = int(np.argsort(gains)[(count - 1) // 2]) if count > 2 else 0
    ratios = gains / gains[typical]
    slopes = (np.eye(count) - np.outer(ratios, np.eye(count)[typical])) / gains[typical]
    variances = np.diag(slopes @ covariance[FIRST_GAIN:, FIRST_GAIN:] @ slopes.T).copy()
    # Being typical does not make a channel exact: it is as doubtful as its surest comparison.
    variances[typical] = np.delete(variances, typical).min()
    return float(gains[typical]), ratios, np.sqrt(np.maximum(variances, 0) + GAIN_FLOOR**2)
