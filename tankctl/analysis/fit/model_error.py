"""Errors and weights that allow for what the model leaves out, as well as for the noise.

Whatever is missing from the model is itself a field in the water. It is largest where the signal
is, and over a deep source it is much the same on every element. So the differences between the
channels, which settle their gains and offsets, deserve more trust than their common shape.
"""

import math
from dataclasses import replace

import numpy as np

from tankctl.analysis.fit.misfit import misfit
from tankctl.analysis.fit.solver import Solution
from tankctl.physics.arrays import Floats

LEAST_ERROR = 0.002  # as a share of the signal; boundary-element benches are no better than this
# The error is smooth, so a whole profile's worth counts as only this many independent points.
INDEPENDENT_POINTS = 4
CHANNEL_FLOOR = 1e-4  # of the depth's swing, on each channel by itself
THICK_BOARD_SHARE = 0.25  # set on a model of flat panels, with radii of up to three depths
WIDE_WINDOW_ERROR = 4.0  # gives 11 % with two cycles of the drive for each depth's worth of travel


def with_model_error(solution: Solution, noise_share: float = 1.0) -> Solution:
    """Weight each depth's points by their noise and by what this fit still leaves in them.

    A `noise_share` under 1 foretells the weights that more repeats would give.
    """
    models = tuple(
        replace(model, whitening=_whitening(solution, depth, noise_share))
        for depth, model in enumerate(solution.models)
    )
    return replace(solution, models=models)


def worst_thick_board_mm(solution: Solution) -> float:
    """Take the worst depth's error, since the depths share values and it can mislead them all."""
    return max(_thick_board_se_mm(solution, depth) for depth in range(len(solution.models)))


def _thick_board_se_mm(solution: Solution, depth: int) -> float:
    """Return the error in depth from taking a wide board as thin when little water covers it."""
    p = solution.at(depth)
    thickness_mm = solution.models[0].protocol.dipole.separation_mm
    wideness = p.board_radius2_mm2 / (p.board_radius2_mm2 + (2 * p.depth_mm) ** 2)
    return THICK_BOARD_SHARE * wideness * thickness_mm**2 / (p.depth_mm - thickness_mm / 2)


def strength_doubt(solution: Solution, depth: int) -> float:
    """Return the share by which a thick board, or a blurred peak, can put the moment off."""
    observed = solution.models[depth].observed
    depth_mm = observed.depth_mm
    # A dipole's field falls as the square of its depth, and a window is modelled by three nodes.
    by_board = 2 * _thick_board_se_mm(solution, depth) / depth_mm
    return math.hypot(by_board, WIDE_WINDOW_ERROR * (observed.window.rms_mm / depth_mm) ** 4)


def _whitening(solution: Solution, depth: int, noise_share: float) -> Floats:
    observed, p = solution.models[depth].observed, solution.at(depth)
    distance_mm = math.sqrt(p.depth_mm**2 + abs(p.y2_mm2))
    # An error is taken to look like a local change of the source's strength, depth or place.
    scales = {"moment": p.moment, "depth_mm": distance_mm / 2, "x_mm": distance_mm / 2}
    shapes = np.concatenate([solution.slopes(depth, name) * each for name, each in scales.items()])
    nearness = np.exp(-2 * (np.subtract.outer(observed.x_mm, observed.x_mm) / distance_mm) ** 2)
    local = np.einsum("sip,sjp->ijp", shapes, shapes) @ (nearness / nearness.sum(axis=0))
    local += local.mean(axis=2, keepdims=True)  # some of it reaches into the tails
    share = math.hypot(LEAST_ERROR, misfit(solution, depth))
    coherence = max(len(observed.x_mm) / INDEPENDENT_POINTS, 1)
    covariance = share**2 * coherence * local.transpose(2, 0, 1)
    own = (noise_share * observed.noise) ** 2 + max(CHANNEL_FLOOR * observed.swing, 1e-12) ** 2
    covariance += own.T[:, :, None] * np.eye(len(own))
    return np.ascontiguousarray(np.linalg.inv(np.linalg.cholesky(covariance)).transpose(1, 2, 0))
