"""Estimators as stencils on a square mesh above the unit dipole, and their errors."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from tankctl.errors import InputError
from tankctl.physics import dipole
from tankctl.physics.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ERRORS = ("relative", "maximum")
ErrorCurves = Mapping[str, Floats]
"""For each stencil, (sizes, ERRORS)."""


class Mesh:
    """The dipole is under the middle node. Spacing and depth share any one unit of length."""

    def __init__(self, points: int, spacing: float, depth: float) -> None:
        axis = (np.arange(points, dtype=np.float64) - points // 2) * spacing
        self.warnings: list[str] = []
        self._spacing = spacing
        self._potential = dipole.potential(axis[:, None], axis, depth)
        self._laplacian = dipole.surface_laplacian(axis[:, None], axis, depth)

    def error_curve(self, radii: Sequence[int], weights: Floats, sizes: int) -> Floats:
        """Return the errors with the radii, in steps, times 1 to `sizes`. Weights are per step²."""
        needed = 2 * radii[-1] * sizes + 2
        if needed > len(self._potential):
            raise InputError(
                f"The largest electrode does not fit on a mesh of {len(self._potential)} points",
                f"Give --points {needed} or more, or fewer sizes.",
            )
        return np.array(
            [
                self._errors([size * radius for radius in radii], weights / size**2)
                for size in range(1, sizes + 1)
            ]
        )

    def _errors(self, radii: Sequence[int], weights: Floats) -> tuple[float, float]:
        """Return the errors over the points where the outer ring fits.

        A ring is four points' mean.
        """
        low, high = radii[-1], len(self._potential) - radii[-1]

        def shifted(rows: int, columns: int) -> Floats:
            return self._potential[low + rows : high + rows, low + columns : high + columns]

        exact = self._laplacian[low:high, low:high]
        error = -exact
        for r, weight in zip(radii, weights, strict=True):
            ring = (shifted(r, 0) + shifted(-r, 0) + shifted(0, r) + shifted(0, -r)) / 4
            error += weight / self._spacing**2 * (ring - shifted(0, 0))
        largest = float(np.abs(error).max())
        rounding = np.spacing(self._potential.max()) * np.abs(weights).sum() / self._spacing**2
        if largest < 10 * rounding:
            self.warnings = [
                "The mesh is so fine for this depth that the smallest errors are partly rounding. "
                "Give a wider spacing or a shallower dipole."
            ]
        return float(np.linalg.norm(error) / np.linalg.norm(exact)), largest


def draw_errors(x: Floats, x_label: str, curves: ErrorCurves, figure: "Figure") -> None:
    for column, axes in enumerate(figure.subplots(1, 2)):
        for name, curve in curves.items():
            axes.semilogy(x, curve[:, column], ".-", label=name)
        axes.set(xlabel=x_label, ylabel=f"{ERRORS[column]} error")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
