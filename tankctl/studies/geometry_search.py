"""The ring geometry of least total error that a given process can make."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from tankctl.errors import InputError
from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import Elements
from tankctl.studies.error_budget import ErrorBudget

RANDOM_STARTS = 4
MAX_RADIUS_DEPTHS = 10


@dataclass(frozen=True)
class Specification:
    outer_radius_mm: float  # of the outermost ring's outer edge
    rings: int
    track_mm: float  # the narrowest; also the disc's least diameter
    gap_mm: float
    depth_mm: float
    noise_ratio: float  # each element's RMS noise over the source's peak potential

    def budget(self) -> ErrorBudget:
        return ErrorBudget(self.depth_mm, self.noise_ratio, self.outer_radius_mm)

    def obstacle(self) -> InputError | None:
        if self._spare_um() < 0:
            return InputError(
                f"{self.rings} rings with {self.track_mm:g} mm tracks and {self.gap_mm:g} mm gaps "
                f"would overlap within a radius of {self.outer_radius_mm:g} mm",
                f"Give a radius of {self._least_um().sum() / 1e3:g} mm or more, fewer rings, or "
                "narrower tracks and gaps.",
            )
        if self.outer_radius_mm > MAX_RADIUS_DEPTHS * self.depth_mm:
            return InputError(
                f"A radius of {self.outer_radius_mm:g} mm cannot resolve a source "
                f"{self.depth_mm:g} mm deep",
                f"Keep the radius within {MAX_RADIUS_DEPTHS} times the depth.",
            )
        return None

    def elements_mm(self, shares: Floats, *, whole_um: bool = True) -> Elements:
        """Share the spare radius among the disc, the first gap, the first ring, and so on."""
        shares = np.maximum(shares, 1e-12)
        added_um = self._spare_um() * shares.cumsum() / shares.sum()
        edges_um = self._least_um().cumsum() + (added_um.round() if whole_um else added_um)
        edges_mm = [0.0, *(edges_um / 1e3).tolist()]
        return list(zip(edges_mm[::2], edges_mm[1::2], strict=True))

    def even_shares(self) -> Floats:
        """Return the shares of the usual electrode: the narrowest tracks, at equal gaps."""
        return np.array([0, *[1 / self.rings, 0] * self.rings])

    def _least_um(self) -> Floats:
        widths_mm = np.array([self.track_mm / 2, *[self.gap_mm, self.track_mm] * self.rings])
        return np.asarray(np.ceil(1e3 * widths_mm - 1e-6))

    def _spare_um(self) -> float:
        return float(math.floor(1e3 * self.outer_radius_mm + 1e-6) - self._least_um().sum())


def best_geometry(specification: Specification) -> Elements:
    """Search for the best geometry from several fixed starts, as the error has several minima."""
    budget = specification.budget()
    parts = 2 * specification.rings + 1

    def log_error(shares: Floats) -> float:
        return math.log(budget.least(specification.elements_mm(shares, whole_um=False))[1].total)

    starts = [
        specification.even_shares(),
        np.eye(parts)[-1],
        np.eye(parts)[-2],
        *np.random.default_rng(0).dirichlet(np.ones(parts), RANDOM_STARTS),
    ]
    whole = optimize.LinearConstraint(np.ones((1, parts)), 1, 1)
    found = [
        optimize.minimize(
            log_error, start, method="SLSQP", bounds=[(0, 1)] * parts, constraints=whole, tol=1e-6
        ).x
        for start in starts
    ]
    return specification.elements_mm(min([*found, *starts], key=log_error))
