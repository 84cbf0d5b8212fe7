"""Weighted least squares over any number of depths, by Levenberg and Marquardt's method.

Each depth touches few of the parameters, so the normal equations are summed depth by depth.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tankctl.analysis.fit.model import BYPASS, EXTENT, FIRST_GAIN, OWN, TILT, WALLS, Y2, DepthModel
from tankctl.config.protocol import Dipole
from tankctl.physics.arrays import Floats


@dataclass(frozen=True)
class Prior:
    """Extra residuals, `rows @ parameters - targets`, in standard deviations."""

    rows: Floats
    targets: Floats

    def __add__(self, other: "Prior") -> "Prior":
        return Prior(np.vstack([self.rows, other.rows]), np.append(self.targets, other.targets))


@dataclass(frozen=True)
class Solution:
    """`parameters` holds each depth's own, in turn, and then the common ones."""

    models: tuple[DepthModel, ...]
    prior: Prior
    parameters: Floats

    def indices(self, depth: int) -> NDArray[np.intp]:
        common = np.arange(OWN * len(self.models), len(self.parameters))
        return np.append(OWN * depth + np.arange(OWN), common)

    def at(self, depth: int) -> Floats:
        return self.parameters[self.indices(depth)]

    def se_at(self, depth: int) -> Floats:
        return np.sqrt(np.diag(self.covariance)[self.indices(depth)])

    @cached_property
    def fitted(self) -> list[Floats]:
        return [model.predict(self.at(depth)) for depth, model in enumerate(self.models)]

    @cached_property
    def residuals(self) -> list[Floats]:
        """In standard deviations."""
        pairs = zip(self.models, self.fitted, strict=True)
        return [(model.observed.values - fitted) / model.observed.sigma for model, fitted in pairs]

    @cached_property
    def jacobians(self) -> list[Floats]:
        """Weighted: (a depth's parameters, channels x points)."""
        rows = [m.jacobian(self.at(d)) / m.observed.sigma for d, m in enumerate(self.models)]
        return [block.reshape(len(block), -1) for block in rows]

    @cached_property
    def cost(self) -> float:
        strain = self.prior.rows @ self.parameters - self.prior.targets
        return float(sum((residual**2).sum() for residual in self.residuals) + strain @ strain)

    @cached_property
    def normal_matrix(self) -> Floats:
        matrix = self.prior.rows.T @ self.prior.rows
        for depth, jacobian in enumerate(self.jacobians):
            matrix[np.ix_(self.indices(depth), self.indices(depth))] += jacobian @ jacobian.T
        return matrix

    @cached_property
    def covariance(self) -> Floats:
        return _damped_inverse(self.normal_matrix, 1e-13)

    def stepped(self, damping: float) -> "Solution":
        downhill = self.prior.rows.T @ (self.prior.targets - self.prior.rows @ self.parameters)
        for depth, jacobian in enumerate(self.jacobians):
            downhill[self.indices(depth)] += jacobian @ self.residuals[depth].ravel()
        parameters = self.parameters + _damped_inverse(self.normal_matrix, damping) @ downhill
        for depth, model in enumerate(self.models):
            parameters[self.indices(depth)] = model.bounded(parameters[self.indices(depth)])
        return Solution(self.models, self.prior, parameters)


def begin(models: Sequence[DepthModel], starts: Sequence[Floats]) -> Solution:
    """An unsolved problem, from each depth's parameters; the common ones are the first depth's."""
    parameters = np.concatenate([*(start[:OWN] for start in starts), starts[0][OWN:]])
    common = OWN * (len(models) - 1)
    # Wide enough to change nothing that the data settle; they keep the rest finite.
    spreads = {OWN * depth + Y2: 15.0**2 for depth in range(len(models))}
    spreads |= {OWN * depth + TILT: 0.5 for depth in range(len(models))}
    spreads |= {common + EXTENT: extent_spread_mm2(models[0].protocol.dipole)}
    spreads |= {common + BYPASS: 1, common + WALLS: 1}
    # The moment and the gains' common factor are one number, so one gain is held.
    held = common + FIRST_GAIN + int(np.argmin(np.abs(starts[0][FIRST_GAIN:] - 1)))
    prior = pull(len(parameters), spreads) + pull(len(parameters), {held: 1e-5}, towards=1)
    return Solution(tuple(models), prior, parameters)


def extent_spread_mm2(dipole: Dipole) -> float:
    """Covers a point source, and discs as wide as the protocol's."""
    return max(dipole.separation_mm**2, 3 * dipole.radius_mm**2)


def pull(count: int, spreads: dict[int, float], towards: float = 0) -> Prior:
    """Draws the given parameters to one value, each within its own standard deviation."""
    weights = 1 / np.array(list(spreads.values()))
    return Prior(np.eye(count)[list(spreads)] * weights[:, None], towards * weights)


def solve(solution: Solution, steps: int = 40) -> Solution:
    points = sum(model.observed.values.size for model in solution.models)
    damping = 1e-6
    for _ in range(steps):
        trial = solution.stepped(damping)
        gained = solution.cost - trial.cost
        negligible = 0.02 * max(1, solution.cost / points)
        if gained > 0:
            solution, damping = trial, damping / 10
        else:
            damping = max(damping * 30, 1e-7)
        if abs(gained) < negligible or damping > 1e6:
            break
    return solution


def _damped_inverse(matrix: Floats, damping: float) -> Floats:
    scale = 1 / np.sqrt(np.maximum(np.diag(matrix), 1e-30))
    balanced = matrix * np.outer(scale, scale) + max(damping, 1e-13) * np.eye(len(matrix))
    return np.asarray(np.linalg.inv(balanced) * np.outer(scale, scale))
