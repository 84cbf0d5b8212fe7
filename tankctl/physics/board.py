"""The dipole as people build it: two poles on the faces of a round, insulating board.

The current goes round the board's edge, so the source is a double layer as wide as the board.
Love's integral equation gives that layer for a thin board and its image in the surface.
"""

import math
from functools import lru_cache

import numpy as np

from tankctl.physics.arrays import Floats
from tankctl.physics.board_size import thin_radius_mm

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_K_NODES, _K_WEIGHTS = np.polynomial.legendre.leggauss(64)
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
    phases = np.outer(k, places_mm)
    sheet, sheet_slope = _sheet(phases, places_mm, layer)
    shifted = _riccati(phases) @ _shifted_layer(radius_mm, thickness_mm, surface_mm)
    upright = upper - lower + (upper + lower) * sheet
    tilted = k * ((upper + lower) * (half_mm + sheet_slope) + (upper - lower) * half_mm * sheet)
    tilted += (upper + lower) * shifted
    deep_moment_mm = moment_mm(radius_mm, thickness_mm)
    return upright / deep_moment_mm, tilted / deep_moment_mm


@lru_cache(maxsize=64)
def _double_layer(radius_mm: float, thickness_mm: float, depth_mm: float) -> tuple[Floats, Floats]:
    """Solve Love's equation at Gauss's nodes; return them, and the solution times their weights."""
    half_mm = max(thin_radius_mm(radius_mm, thickness_mm), 1e-6) / 2
    t, weights = half_mm * (_NODES + 1), half_mm * _WEIGHTS
    gap_mm = 2 * depth_mm - thickness_mm  # between the board's top and its image's
    kernel = gap_mm / (gap_mm**2 + np.subtract.outer(t, t) ** 2)
    kernel -= gap_mm / (gap_mm**2 + np.add.outer(t, t) ** 2)
    driving = 1 / t + thickness_mm * gap_mm * t / (gap_mm**2 + t**2) ** 2
    return t, weights * np.linalg.solve(np.eye(t.size) - kernel * weights / math.pi, driving)


@lru_cache(maxsize=64)
def _shifted_layer(radius_mm: float, thickness_mm: float, depth_mm: float) -> Floats:
    """Solve the like equation for the current that a radian of tilt moves to the deeper side."""
    t, layer = _double_layer(radius_mm, thickness_mm, depth_mm)
    weights, gap_mm = _WEIGHTS * t.mean(), 2 * depth_mm - thickness_mm
    k = IMAGE_DECAYS / gap_mm * (_K_NODES + 1) / 2
    decayed_dk = np.exp(-k * gap_mm) * IMAGE_DECAYS / gap_mm * _K_WEIGHTS / 2
    phases, half_mm = np.outer(k, t), thickness_mm / 2
    (sheet, sheet_slope), basis = _sheet(phases, t, layer), _riccati(phases)
    # Seen from the board, its image turns twice as far, about a line in the surface.
    turning = k * (2 * (half_mm + sheet_slope) - gap_mm * (k * half_mm + sheet))
    system = math.pi / 2 * np.eye(t.size) - (basis.T * decayed_dk) @ basis * weights
    return np.asarray(weights * np.linalg.solve(system, (turning * decayed_dk) @ basis))


def _sheet(phases: Floats, places_mm: Floats, layer: Floats) -> tuple[Floats, Floats]:
    """Return the double layer's transform, and its slope in k."""
    return 2 / math.pi * np.sin(phases) @ layer, 2 / math.pi * np.cos(phases) @ (layer * places_mm)


def _riccati(x: Floats) -> Floats:
    """Return x·j1(x), which takes the place of sin x for a layer that varies as the cosine."""
    return np.asarray(np.sinc(x / math.pi) - np.cos(x))
