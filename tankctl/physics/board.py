"""The dipole as people build it: two poles on the faces of a round, insulating board.

The current goes round the board's edge, so the source is a double layer as wide as the board.
Love's integral equation gives that layer for a thin board and its image in the surface.
"""

import math
from functools import cache, lru_cache

import numpy as np

from tankctl.physics.arrays import Floats
from tankctl.physics.board_size import thin_radius_mm

_gauss_rule = cache(np.polynomial.legendre.leggauss)
RADIAL_NODES, WAVENUMBER_NODES = 12, 64
IMAGE_DECAYS = 14  # wavenumbers are followed until the image has decayed by exp(−IMAGE_DECAYS)


def moment_mm(radius_mm: float, thickness_mm: float, depth_mm: float = math.inf) -> float:
    """Return the dipole moment over the current. It grows as the board nears the surface."""
    if math.isinf(depth_mm) or radius_mm == 0:
        return thickness_mm + 4 / math.pi * thin_radius_mm(radius_mm, thickness_mm)
    places_mm, layer = _double_layer(radius_mm, thickness_mm, depth_mm)
    return thickness_mm + 4 / math.pi * float(layer @ places_mm)


def spectrum(
    k_per_mm: Floats, radius_mm: float, thickness_mm: float, depth_mm: float, surface_mm: float
) -> tuple[Floats, Floats]:
    """Return the Hankel transforms of the surface potential, and of its change with tilt.

    The upright source gives V(ρ) = ∫ first(k) J0(kρ) dk, and each radian of tilt towards +x adds
    ∫ second(k) J1(kρ) dk · x/ρ. Both are per unit of the moment that it has in deep water.
    `surface_mm` is the depth as the board feels it, which a dip makes greater than the electrode's.
    """
    k, half_mm = k_per_mm, thickness_mm / 2
    upper, lower = np.exp(-k * (depth_mm - half_mm)), np.exp(-k * (depth_mm + half_mm))
    places_mm, layer = _double_layer(radius_mm, thickness_mm, surface_mm)
    sheet, sheet_slope, basis = _transforms(k, places_mm, layer)
    shifted = basis @ _shifted_layer(radius_mm, thickness_mm, surface_mm)
    upright = upper - lower + (upper + lower) * sheet
    tilted = k * ((upper + lower) * (half_mm + sheet_slope) + (upper - lower) * half_mm * sheet)
    tilted += (upper + lower) * shifted
    deep_moment_mm = moment_mm(radius_mm, thickness_mm)
    return upright / deep_moment_mm, tilted / deep_moment_mm


@lru_cache(maxsize=64)
def _double_layer(radius_mm: float, thickness_mm: float, depth_mm: float) -> tuple[Floats, Floats]:
    """Solve Love's equation at Gauss's nodes; return them, and the solution times their weights."""
    thin_mm = max(thin_radius_mm(radius_mm, thickness_mm), 1e-6)
    t, weights = _nodes_and_weights(RADIAL_NODES, thin_mm)
    gap_mm = 2 * depth_mm - thickness_mm  # between the board's top and its image's
    kernel = gap_mm / (gap_mm**2 + np.subtract.outer(t, t) ** 2)
    kernel -= gap_mm / (gap_mm**2 + np.add.outer(t, t) ** 2)
    driving = 1 / t + thickness_mm * gap_mm * t / (gap_mm**2 + t**2) ** 2
    return t, weights * np.linalg.solve(np.eye(t.size) - kernel * weights / math.pi, driving)


@lru_cache(maxsize=64)
def _shifted_layer(radius_mm: float, thickness_mm: float, depth_mm: float) -> Floats:
    """Solve the like equation for the current that a radian of tilt moves to the deeper side."""
    t, layer = _double_layer(radius_mm, thickness_mm, depth_mm)
    _, weights = _nodes_and_weights(RADIAL_NODES, 2 * t.mean())
    gap_mm, half_mm = 2 * depth_mm - thickness_mm, thickness_mm / 2
    k, dk = _nodes_and_weights(WAVENUMBER_NODES, IMAGE_DECAYS / gap_mm)
    decayed_dk = np.exp(-k * gap_mm) * dk
    sheet, sheet_slope, basis = _transforms(k, t, layer)
    # Seen from the board, its image turns twice as far, about a line in the surface.
    turning = k * (2 * (half_mm + sheet_slope) - gap_mm * (k * half_mm + sheet))
    system = math.pi / 2 * np.eye(t.size) - (basis.T * decayed_dk) @ basis * weights
    return np.asarray(weights * np.linalg.solve(system, (turning * decayed_dk) @ basis))


def _transforms(k: Floats, places_mm: Floats, layer: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the double layer's transform, its slope in k, and x·j1(x) at each phase x.

    The last takes the place of sin x for a layer that varies as the cosine.
    """
    phases = np.outer(k, places_mm)
    sines, cosines = np.sin(phases), np.cos(phases)
    sincs = np.divide(sines, phases, out=np.ones_like(sines), where=phases != 0)
    return 2 / math.pi * sines @ layer, 2 / math.pi * cosines @ (layer * places_mm), sincs - cosines


def _nodes_and_weights(count: int, upper: float) -> tuple[Floats, Floats]:
    """Return Gauss's rule for an integral from 0 to `upper`."""
    nodes, weights = _gauss_rule(count)
    return upper / 2 * (nodes + 1), upper / 2 * weights
