"""An electrode's truncation and noise errors above a dipole, and the weights that minimise both.

The work is done in spatial frequency k, where it is one short integral: the dipole's surface
potential is 2π exp(−kz), the Laplacian is a factor −k², and the mean over an annulus is a factor
of Bessel functions. Parseval's theorem turns the result back into an error over the surface.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import Elements

HIGHEST_KZ = 25  # exp(−2kz) is 2e-22 here


@dataclass(frozen=True)
class Errors:
    """Each is an RMS error relative to the true Laplacian's."""

    truncation: float
    noise: float

    @property
    def total(self) -> float:
        return math.hypot(self.truncation, self.noise)


class ErrorBudget:
    """`noise_ratio` is each element's independent RMS noise over the dipole's peak potential.

    Truncation counts over the whole surface, and noise over the circle whose radius is the depth,
    where the signal is. Weights are per mm² on (ring − disc).
    """

    def __init__(self, depth_mm: float, noise_ratio: float, outer_radius_mm: float) -> None:
        nodes, node_weights = special.roots_legendre(64 + int(16 * outer_radius_mm / depth_mm))
        self._k = k = (nodes + 1) / 2 * HIGHEST_KZ / depth_mm
        power = np.pi * HIGHEST_KZ / depth_mm * node_weights * k * np.exp(-2 * k * depth_mm)
        laplacian_power = power @ k**4
        self._amplitude = np.sqrt(power / laplacian_power)
        # The peak potential is 1/z² and the circle's area πz².
        self._noise = noise_ratio / depth_mm * math.sqrt(np.pi / laplacian_power)

    def errors(self, elements_mm: Elements, weights: Floats) -> Errors:
        return self._errors(self._responses(elements_mm), weights)

    def least(self, elements_mm: Elements) -> tuple[Floats, Errors]:
        """Return the weights of least total error among those exact for a quadratic field.

        That condition keeps the estimate a Laplacian, at the right scale, for deeper sources too.
        """
        responses = self._responses(elements_mm)
        mean_r2 = np.square(elements_mm).mean(axis=1)
        moments = mean_r2[1:] - mean_r2[0]
        exact = 4 * moments / (moments @ moments)
        free = np.linalg.svd(moments[None])[2][1:].T  # the weights that leave it exact
        on_elements = np.vstack([-np.ones(len(moments)), np.eye(len(moments))])
        system = np.vstack([responses, self._noise * on_elements])
        wanted = np.pad(-self._amplitude * self._k**2, (0, len(on_elements)))
        weights = exact + free @ np.linalg.lstsq(system @ free, wanted - system @ exact)[0]
        return weights, self._errors(responses, weights)

    def _responses(self, elements_mm: Elements) -> Floats:
        """Return each (ring − disc)'s response to the dipole, as (frequencies, rings)."""
        inner, outer = np.transpose(elements_mm)
        k = self._k[:, None]
        means = 2 * (outer * special.j1(k * outer) - inner * special.j1(k * inner))
        means /= k * (outer**2 - inner**2)
        return np.asarray(self._amplitude[:, None] * (means[:, 1:] - means[:, :1]))

    def _errors(self, responses: Floats, weights: Floats) -> Errors:
        truncation = np.linalg.norm(responses @ weights + self._amplitude * self._k**2)
        return Errors(float(truncation), self._noise * math.hypot(weights.sum(), *weights))
