"""The surface Laplacian of a three-dimensional spline through potentials on a unit sphere."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from tankctl.physics.arrays import Floats


def spline_laplacian(sites: Floats, potentials: Floats, order: int, smoothing: float) -> Floats:
    """Return the spline's Laplacian at the sites themselves.

    For an order m of 3 or more, the kernel is |x − xᵢ|^(2m−3) and the polynomial has degree m − 1.
    """
    squared = cdist(sites, sites, "sqeuclidean")
    s = order - 1.5
    kernel = squared**s
    kernel_laplacian = s * squared ** (s - 1) * (4 * s - (s + 1) * squared)
    # On the sphere z² = 1 − x² − y², so higher powers of z would make the system singular.
    powers = [np.array(p) for p in product(range(order), range(order), (0, 1)) if sum(p) < order]
    monomials = np.column_stack([np.prod(sites**p, axis=1) for p in powers])
    monomial_laplacian = np.column_stack([_monomial_laplacian(sites, p) for p in powers])
    # The kernel's definiteness alternates with m, and the smoothing must share its sign.
    ridge = (-1) ** (order - 1) * smoothing * np.eye(len(sites))
    system = np.block([[kernel + ridge, monomials], [monomials.T, np.zeros((len(powers),) * 2)]])
    coefficients = np.linalg.solve(system, np.pad(potentials, (0, len(powers))))
    return np.asarray(np.hstack([kernel_laplacian, monomial_laplacian]) @ coefficients)


def _monomial_laplacian(sites: Floats, powers: Floats) -> Floats:
    """Return a degree-k monomial's Laplacian in space, less k(k + 1) times itself."""
    degree = powers.sum()
    laplacian = -degree * (degree + 1) * np.prod(sites**powers, axis=1)
    for power, lowered in zip(powers, powers - 2 * np.eye(3), strict=True):
        if power >= 2:
            laplacian += power * (power - 1) * np.prod(sites**lowered, axis=1)
    return np.asarray(laplacian)
