"""The potentials of rings and discs about a vertical axis."""

from math import pi

import numpy as np
from scipy.special import ellipe, ellipkm1

from hardware_sim.carriage import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_ALONG = (_NODES + 1) / 2
HALF_CIRCLE = pi * _ALONG**2, _WEIGHTS * _ALONG
"""These angles crowd towards zero, and their weights give a mean round half a circle."""


def circle_mean(offset_mm: Floats, height_mm: Floats, radius_mm: Floats) -> Floats:
    """Return the mean of 1/distance round a circle, by Gauss's arithmetic-geometric mean."""
    high = np.sqrt((offset_mm + radius_mm) ** 2 + height_mm**2)
    low = np.sqrt((offset_mm - radius_mm) ** 2 + height_mm**2)
    while (low / high).min() < 1 - 1e-6:
        high, low = (high + low) / 2, np.sqrt(high * low)
    return np.asarray(2 / (high + low))


def solid_angle(offset_mm: Floats, height_mm: Floats, radius_mm: Floats | float) -> Floats:
    """Return the solid angle of a disc, which is positive from above and negative from below."""
    radius_mm = radius_mm + 1e-9 * (offset_mm == radius_mm)  # the formula is 0/0 over the rim
    farthest_mm = np.hypot(offset_mm + radius_mm, height_mm)
    low = np.hypot(offset_mm - radius_mm, height_mm) / farthest_mm
    inside = (radius_mm - offset_mm) / (radius_mm + offset_mm)
    # Bulirsch's iteration for the general complete elliptic integral cel(low, inside², 1, inside).
    high, p, a, b = np.ones_like(low), np.abs(inside), np.ones_like(low), np.sign(inside)
    while True:
        product = low * high
        a, b, p = a + b / p, 2 * (b + a * product / p), p + product / p
        converged = (low / high).min() > 1 - 1e-7
        high, low = high + low, 2 * np.sqrt(product)
        if converged:
            break
    integral = pi / 2 * (b + a * high) / (high * (high + p))
    rim = 2 * height_mm / farthest_mm * (1 + inside) * integral
    return np.asarray(2 * pi * np.sign(height_mm) * (inside > 0) - rim)


def disc_mean(offset_mm: Floats, height_mm: Floats, radius_mm: float) -> Floats:
    """Return the mean of 1/distance over a disc."""
    farthest_mm = np.hypot(offset_mm + radius_mm, height_mm)
    low = ((offset_mm - radius_mm) ** 2 + height_mm**2) / farthest_mm**2
    first_kind = (radius_mm**2 - offset_mm**2 - height_mm**2) / farthest_mm * ellipkm1(low)
    rim = 2 * (farthest_mm * ellipe(1 - low) + first_kind)
    face = height_mm * solid_angle(offset_mm, height_mm, radius_mm)
    return np.asarray((rim - face) / (pi * radius_mm**2))
