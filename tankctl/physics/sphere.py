"""A current dipole in a head of concentric spherical layers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from tankctl.errors import InputError
from tankctl.physics.arrays import Floats

MAX_DEGREE = 1000
RING_TOLERANCE = 1e-3
RING_SAMPLES = (8, 16, 32, 64, 128, 256, 512)


@dataclass(frozen=True)
class Dipole:
    position_mm: tuple[float, ...]
    moment_na_m: tuple[float, ...]


@dataclass(frozen=True)
class Head:
    """A head is concentric layers, from the brain outwards.

    A scalp site is a unit vector, and `sites` is (..., 3).
    """

    radii_mm: tuple[float, ...] = (79, 81, 85, 88)
    conductivities_s_m: tuple[float, ...] = (0.33, 1.0, 0.0042, 0.33)

    def __post_init__(self) -> None:
        if len(self.radii_mm) != len(self.conductivities_s_m):
            raise InputError(
                f"The head has {len(self.radii_mm)} radii and "
                f"{len(self.conductivities_s_m)} conductivities",
                "Give one of each for every layer.",
            )
        if any(inner >= outer for inner, outer in pairwise(self.radii_mm)):
            raise InputError(
                "The head's layers overlap", "Give radii that increase from the brain outwards."
            )

    def potential_v(self, dipole: Dipole, sites: Floats) -> Floats:
        return _sum_series(self._series(dipole), dipole, sites)

    def laplacian_v_m2(self, dipole: Dipole, sites: Floats) -> Floats:
        series = self._series(dipole)
        n = np.arange(len(series))
        return _sum_series(-n * (n + 1) / (self.radii_mm[-1] / 1e3) ** 2 * series, dipole, sites)

    def ring_potential_v(self, dipole: Dipole, sites: Floats, radius_mm: float) -> Floats:
        """Return the mean over a thin ring round each site, with its radius along the scalp.

        The samples are doubled until no ring's mean moves by 0.1 %.
        """
        series = self._series(dipole)
        means_v = np.full(len(sites), np.inf)
        for samples in RING_SAMPLES:
            ring = _ring_points(sites, radius_mm / self.radii_mm[-1], samples)
            coarser_v, means_v = means_v, _sum_series(series, dipole, ring).mean(axis=1)
            rounding_v = 1e-12 * np.abs(means_v).max()
            if np.allclose(coarser_v, means_v, rtol=RING_TOLERANCE, atol=rounding_v):
                break
        return means_v

    def _series(self, dipole: Dipole) -> Floats:
        """Return the weight of each Legendre degree, from 0, in volts per nA m."""
        distance_mm = float(np.linalg.norm(dipole.position_mm))
        if distance_mm >= self.radii_mm[0]:
            raise InputError(
                f"A dipole {distance_mm:.4g} mm from the centre is outside the brain layer, "
                f"whose radius is {self.radii_mm[0]:g} mm",
                "Move the dipole inwards.",
            )
        n = np.arange(1.0, MAX_DEGREE + 1)
        decay = (distance_mm / self.radii_mm[-1]) ** (n - 1)
        n = n[decay * n**3 > 1e-12]  # the Laplacian's terms fall as decay times n³
        if len(n) == MAX_DEGREE:
            raise InputError(
                f"A dipole {self.radii_mm[-1] - distance_mm:.3g} mm under the scalp needs more "
                f"than {MAX_DEGREE} terms of the series",
                "Move the dipole inwards.",
            )
        unit_v = 1e-9 / (4 * np.pi * self.conductivities_s_m[0] * (self.radii_mm[-1] / 1e3) ** 2)
        return np.concatenate([[0], unit_v * decay[: len(n)] * self._layer_gain(n)])

    def _layer_gain(self, n: Floats) -> Floats:
        """Return the scalp's potential over that of an unbounded brain, for each degree.

        In a layer V = a rⁿ + b r⁻⁽ⁿ⁺¹⁾. Potential and radial current are continuous, and so is
        the admittance σ r V'/V, which is zero at the scalp. Carrying it inwards needs only the
        ratio of the growing term to the decaying one, which cannot overflow.
        """
        gain, admittance = np.ones_like(n), np.zeros_like(n)
        layers = zip(pairwise((0, *self.radii_mm)), self.conductivities_s_m, strict=True)
        for (inner_mm, outer_mm), sigma in reversed(list(layers)):
            outer_ratio = (sigma * (n + 1) + admittance) / (sigma * n - admittance)
            inner_ratio = outer_ratio * (inner_mm / outer_mm) ** (2 * n + 1)
            gain *= (1 + outer_ratio) / (1 + inner_ratio)
            admittance = sigma * (n * inner_ratio - n - 1) / (1 + inner_ratio)
        return gain


def _sum_series(series: Floats, dipole: Dipole, sites: Floats) -> Floats:
    position, moment = np.array(dipole.position_mm), np.array(dipole.moment_na_m)
    axis = position / np.linalg.norm(position) if position.any() else np.array([0.0, 0.0, 1.0])
    cosine, radial = sites @ axis, moment @ axis
    along = legendre.legval(cosine, np.arange(len(series)) * series)
    across = legendre.legval(cosine, legendre.legder(series))
    return np.asarray(radial * along + (sites @ moment - radial * cosine) * across)


def _ring_points(sites: Floats, angle_rad: float, samples: int) -> Floats:
    """Return points on a ring round each site, as (sites, samples, 3)."""
    first = np.cross(sites, np.eye(3)[np.abs(sites).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    turn = np.linspace(0, 2 * np.pi, samples, endpoint=False)[:, None]
    tangents = np.cos(turn) * first[:, None] + np.sin(turn) * np.cross(sites, first)[:, None]
    return np.asarray(np.cos(angle_rad) * sites[:, None] + np.sin(angle_rad) * tangents)
