"""Looks in a fit's residuals for a second source beside the dipole."""

from dataclasses import dataclass

import numpy as np

from tankctl.analysis.fit.misfit import residuals
from tankctl.analysis.fit.solver import Solution
from tankctl.physics.arrays import Floats
from tankctl.physics.board import moment_mm
from tankctl.physics.tank import SURFACE_DOUBLING, pole_field

# Nearer than these, a second source cannot be told from a change in the first.
DISTANCES_MM = np.array([7.0, 10, 13, 16, 20, 25, 32, 40])
ALONG_MM = np.tile(np.concatenate([-DISTANCES_MM, DISTANCES_MM]), 3)
ACROSS_MM = np.repeat([0.0, 6.0, 14.0], 2 * len(DISTANCES_MM))
BOARD_MARGIN_MM = 4.0
LEAK_DEPTHS_MM = (-3.0, 0.0, 4.0)  # below the dipole's middle
# In noise alone, the best of so many trial sources can explain a chi-square of 20.
LEAST_EXCESS = 100.0


@dataclass(frozen=True)
class SecondSource:
    is_leak: bool  # a lone pole, as of a bare lead; otherwise an upright dipole, as of a holder
    x_mm: float
    leak_percent: float  # of the drive current, if it is a leak
    explained: float  # its share of the squared residuals that the noise leaves


def second_source(solution: Solution) -> SecondSource:
    """Find the source that explains most, to first order, with every parameter free to follow."""
    kinds = [*LEAK_DEPTHS_MM, None]
    count = len(kinds) * len(ALONG_MM)
    pull, size, excess = np.zeros(count), np.zeros(count), 0.0
    mimicked = np.zeros((count, len(solution.vector)))
    for depth, model in enumerate(solution.models):
        shapes = model.weigh(np.concatenate([_fields(solution, depth, kind) for kind in kinds]))
        left = model.weigh(residuals(solution, depth))
        pull += shapes @ left
        size += (shapes**2).sum(axis=1)
        mimicked[:, solution.columns(depth)] += shapes @ solution.jacobians[depth].T
        excess += float(np.sum(left**2 - model.weigh(model.observed.noise) ** 2))
    # A parameter that rests on one of its bounds still has a pull, which is not the source's.
    jacobian, residual = solution.reduced_problem
    step = -solution.covariance @ (jacobian.T @ residual)
    pull -= mimicked @ step
    excess -= float(np.sum((jacobian @ step) ** 2))
    size -= ((mimicked @ solution.covariance) * mimicked).sum(axis=1)
    explained = pull**2 / np.maximum(size, 1e-30) / max(excess, LEAST_EXCESS)
    # A source within the board's own rim would only stand for the board's tilt or shape.
    rim_mm = solution.at(0).board_radius2_mm2 ** 0.5 + BOARD_MARGIN_MM
    explained *= np.tile(np.hypot(ALONG_MM, ACROSS_MM) > rim_mm, len(kinds))
    kind, place = divmod(int(explained.argmax()), len(ALONG_MM))
    x_mm = solution.at(0).x_mm + float(ALONG_MM[place])
    p, thickness_mm = solution.at(0), solution.models[0].protocol.dipole.separation_mm
    whole_current = SURFACE_DOUBLING * p.moment / moment_mm(p.board_radius2_mm2**0.5, thickness_mm)
    percent = 100 * abs(float((pull / np.maximum(size, 1e-30))[explained.argmax()]) / whole_current)
    return SecondSource(kinds[kind] is not None, x_mm, percent, float(explained.max()))


def _fields(solution: Solution, depth: int, leak_below_mm: float | None) -> Floats:
    """Return (places, channels, points) for leaks that much deeper, or for dipoles if None."""
    model, p = solution.models[depth], solution.at(depth)
    along_mm = model.observed.x_mm - p.x_mm
    off_axis_mm = np.hypot(along_mm - ALONG_MM[:, None], ACROSS_MM[:, None])
    table_mm = np.linspace(0, np.sqrt(off_axis_mm.max()), 200) ** 2

    def pole(distance_mm: Floats, below_mm: float) -> Floats:
        table = pole_field(model.electrode, table_mm**2, max(p.depth_mm + below_mm, 0.5))
        return np.stack([np.interp(distance_mm, table_mm, row) for row in table], axis=-2)

    if leak_below_mm is None:
        return p.gains[:, None] * (pole(off_axis_mm, -0.4) - pole(off_axis_mm, 0.4))
    # What leaks out is missing from the dipole's own disc.
    return p.gains[:, None] * (pole(off_axis_mm, leak_below_mm) - pole(np.abs(along_mm), 0))
