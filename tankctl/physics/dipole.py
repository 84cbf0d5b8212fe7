"""The closed-form model: a unit dipole pointing up in an unbounded medium, 1/(4πσ) = 1."""

from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import Elements, element_means


def potential(x_mm: Floats, y_mm: Floats, depth_mm: float) -> Floats:
    return depth_mm / (x_mm**2 + y_mm**2 + depth_mm**2) ** 1.5


def surface_laplacian(x_mm: Floats, y_mm: Floats, depth_mm: float) -> Floats:
    """Return a unit dipole's surface Laplacian.

    It is negative on the axis; Besio et al. 2006, eq. 11, print the opposite sign.
    """
    squared = x_mm**2 + y_mm**2 + depth_mm**2
    return 9 * depth_mm / squared**2.5 - 15 * depth_mm**3 / squared**3.5


def element_potentials(elements_mm: Elements, x_mm: Floats, depth_mm: float) -> Floats:
    """Return each element's mean potential with the electrode at each x, as (elements, points)."""
    return element_means(lambda x, y: potential(x, y, depth_mm), elements_mm, x_mm, depth_mm)
