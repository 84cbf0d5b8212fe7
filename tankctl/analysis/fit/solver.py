"""Weighted least squares over any number of depths, solved by scipy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.parameters import OWN_COUNT, Parameters, each_value, places
from tankctl.analysis.fit.pulse import pulse
from tankctl.physics.arrays import Floats
from tankctl.physics.front_end import FrontEnd

# A step that gains less than this share of the cost moves nothing by a tenth of its error.
COST_TOLERANCE = 1e-4
LEAKED_SHARE = 0.002  # of a depth's swing: how much of the reference a preamplifier lets through
# A lone disc at one depth measures only the distance to the dipole, so there y is assumed.
ASSUMED_Y_MM = 2.0
FARTHEST_MM = 1000.0  # no source is sought further than this beyond the scan


@dataclass(frozen=True)
class Prior:
    """A prior adds the residuals `rows @ vector - targets`, which are in standard deviations."""

    rows: Floats
    targets: Floats

    def __add__(self, other: "Prior") -> "Prior":
        return Prior(np.vstack([self.rows, other.rows]), np.append(self.targets, other.targets))

    def strain(self, vector: Floats) -> Floats:
        return self.rows @ vector - self.targets


@dataclass(frozen=True)
class Solution:
    """`vector` holds each depth's own parameters in turn, and then those of the whole run."""

    models: tuple[DepthModel, ...]
    prior: Prior
    vector: Floats

    @property
    def front_end(self) -> FrontEnd:
        return self.models[0].front_end

    def columns(self, depth: int, name: str | None = None) -> NDArray[np.intp]:
        """Return where one depth's parameters, or the one so named, stand in the vector."""
        of_run = np.arange(OWN_COUNT * len(self.models), len(self.vector))
        columns = np.append(OWN_COUNT * depth + np.arange(OWN_COUNT), of_run)
        return columns if name is None else columns[places(self.front_end)[name]]

    def at(self, depth: int, vector: Floats | None = None) -> Parameters:
        """Name one depth's values in this solution's vector, or in another of the same layout."""
        vector = self.vector if vector is None else vector
        return Parameters.from_vector(vector[self.columns(depth)], self.front_end)

    def pull(self, name: str, target: float, spread: float, depth: int = 0) -> Prior:
        """Make a prior that draws one parameter to a value."""
        rows = np.eye(len(self.vector))[self.columns(depth, name)] / spread
        return Prior(rows, np.full(len(rows), target / spread))

    @cached_property
    def _linearised(self) -> list[tuple[Floats, Floats]]:
        return [model.linearise(self.at(depth)) for depth, model in enumerate(self.models)]

    @property
    def fitted(self) -> list[Floats]:
        return [fitted for fitted, _ in self._linearised]

    @cached_property
    def jacobians(self) -> list[Floats]:
        """Return each depth's weighted slopes, as (its parameters, channels × points)."""
        return [model.weigh(self.slopes(depth)) for depth, model in enumerate(self.models)]

    def slopes(self, depth: int, name: str | None = None) -> Floats:
        """Return the change of the readings with each value of one parameter, or of all."""
        rows = self._linearised[depth][1]
        return rows if name is None else rows[places(self.front_end)[name]]

    @cached_property
    def reduced_problem(self) -> tuple[Floats, Floats]:
        """Return a short Jacobian and residual that have the same cost and steps as the whole.

        Each depth touches few of the parameters, so QR cuts its hundreds of rows to a few dozen.
        """
        blocks = [np.column_stack([self.prior.rows, self.prior.strain(self.vector)])]
        for depth, (model, fitted) in enumerate(zip(self.models, self.fitted, strict=True)):
            residual = model.weigh(fitted - model.observed.values)
            short = np.linalg.qr(np.vstack([self.jacobians[depth], residual]).T, mode="r")
            blocks.append(np.zeros((len(short), len(self.vector) + 1)))
            blocks[-1][:, [*self.columns(depth), -1]] = short
        whole = np.vstack(blocks)
        return whole[:, :-1], whole[:, -1]

    @property
    def cost(self) -> float:
        return float(np.sum(self.reduced_problem[1] ** 2))

    @property
    def assumes_y(self) -> bool:
        """A lone disc at one depth cannot tell a deeper dipole from one beside the scan."""
        return self.front_end.elements == len(self.models) == 1

    @cached_property
    def covariance(self) -> Floats:
        jacobian = self.reduced_problem[0]
        scale = 1 / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-15)
        balanced = (jacobian * scale).T @ (jacobian * scale) + 1e-13 * np.eye(len(scale))
        return np.asarray(np.linalg.inv(balanced) * np.outer(scale, scale))


def begin(models: Sequence[DepthModel], starts: Sequence[Parameters]) -> Solution:
    """Set up an unsolved problem. The values for the whole run are taken from the first start."""
    vectors = [start.vector() for start in starts]
    vector = np.concatenate([*(each[:OWN_COUNT] for each in vectors), vectors[0][OWN_COUNT:]])
    problem = Solution(tuple(models), Prior(np.zeros((0, len(vector))), np.zeros(0)), vector)
    centres, spreads = np.zeros(len(vector)), np.zeros(len(vector))
    declared = [each for _, each in each_value(problem.front_end)]
    for depth in range(len(models)):
        centres[problem.columns(depth)] = [each.start for each in declared]
        spreads[problem.columns(depth)] = [each.spread for each in declared]
    # The moment and the gains' common factor are one number, so one gain is held.
    spreads[problem.columns(0, "gains")[np.argmin(np.abs(starts[0].gains - 1))]] = 1e-5
    if problem.front_end.is_direct:  # an offset common to all channels is in the reference
        spreads[problem.columns(0, "offset_shares")[-1]] = 1e-7
    else:
        for depth, model in enumerate(models):
            spreads[problem.columns(depth, "reference")] = LEAKED_SHARE * model.observed.swing or 1
    if problem.assumes_y:
        spreads[problem.columns(0, "y2_mm2")] = ASSUMED_Y_MM**2
    held = np.isfinite(spreads)
    return replace(problem, prior=Prior(np.diag(1 / spreads)[held], (centres / spreads)[held]))


def solve(problem: Solution, steps: int = 40) -> Solution:
    """Minimise the cost, trying at most `steps` sets of parameters after the start."""
    low, high = _bounds(problem)
    tried: list[Solution] = []  # scipy asks for the residual and the Jacobian in separate calls

    def trial(vector: Floats) -> Solution:
        for earlier in tried:
            if np.array_equal(earlier.vector, vector):
                return earlier
        pulse()
        best = sorted(tried, key=lambda each: each.cost)[:1]
        tried[:] = [*best, replace(problem, vector=vector.copy())]
        return tried[-1]

    def residual(vector: Floats) -> Floats:
        return trial(vector).reduced_problem[1]

    def jacobian(vector: Floats) -> Floats:
        return trial(vector).reduced_problem[0]

    with np.errstate(divide="ignore", invalid="ignore"):  # scipy handles its own empty steps
        found = optimize.least_squares(
            residual,
            np.clip(problem.vector, low, high),
            jacobian,
            bounds=(low, high),
            x_scale="jac",
            ftol=COST_TOLERANCE,
            xtol=1e-12,
            max_nfev=steps + 1,
        )
    return trial(found.x)


def _bounds(problem: Solution) -> tuple[Floats, Floats]:
    """Return the declared bounds, and those within which each depth's field is defined."""
    bounds = np.zeros((len(problem.vector), 2))
    for depth, model in enumerate(problem.models):
        bounds[problem.columns(depth)] = [each.bounds for _, each in each_value(problem.front_end)]
        x_mm, depth_mm = model.observed.x_mm, problem.at(depth).depth_mm
        cover_mm = min(depth_mm, model.observed.depth_mm) - model.protocol.dipole.separation_mm / 2
        own = {
            "depth_mm": (model.least_depth_mm, model.observed.depth_mm + FARTHEST_MM),
            "x_mm": (x_mm.min() - FARTHEST_MM, x_mm.max() + FARTHEST_MM),
            "y2_mm2": (-(cover_mm**2) / 16, FARTHEST_MM**2),
        }
        for name, limits in own.items():
            bounds[problem.columns(depth, name)] = limits
    return bounds[:, 0], bounds[:, 1]
