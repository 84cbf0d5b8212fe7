"""The closed-form model as the rig would see it: over each element's area, through the window."""

from dataclasses import dataclass

import numpy as np

from tankctl.analysis.profiles.profile import Window
from tankctl.physics.arrays import Floats
from tankctl.physics.dipole import element_potentials
from tankctl.physics.electrode import Elements
from tankctl.physics.smoothing import interpolate

POINTS_PER_DEPTH = 40  # keeps cubic interpolation within a few parts in a million of the peak
MOST_POINTS = 4000


@dataclass(frozen=True)
class ModelCurve:
    """A model curve is tabulated against distance from the dipole, so it is cheap to shift."""

    distance_mm: Floats
    values: Floats

    def at(self, x_mm: Floats) -> Floats:
        return interpolate(self.distance_mm, self.values, np.abs(x_mm))

    def roughly_at(self, x_mm: Floats) -> Floats:
        return np.asarray(np.interp(np.abs(x_mm), self.distance_mm, self.values))

    def weighted(self, weights: Floats) -> "ModelCurve":
        return ModelCurve(self.distance_mm, weights @ self.values)


def windowed_model(
    elements_mm: Elements, depth_mm: float, window: Window, reach_mm: float
) -> ModelCurve:
    """Tabulate every element's potential, out to `reach_mm` on either side."""
    scale_mm = depth_mm + elements_mm[-1][1]  # beyond this the field smooths out with distance
    end = np.arcsinh(reach_mm / scale_mm + 1)
    points = min(int(end * scale_mm / depth_mm * POINTS_PER_DEPTH) + 4, MOST_POINTS)
    distance_mm = scale_mm * np.sinh(np.linspace(0, end, points))
    sharp = ModelCurve(distance_mm, element_potentials(elements_mm, distance_mm, depth_mm))
    return ModelCurve(
        distance_mm, sharp.at(distance_mm[:, None] + window.offsets_mm) @ window.weights
    )
