"""Potentials on the insulating surface of a tank, per unit of p / (4πσ), so in 1/mm²."""

import math
from dataclasses import dataclass

import numpy as np

from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import Elements

SURFACE_DOUBLING = 2


@dataclass(frozen=True)
class Source:
    """A source is two opposite poles, whose axis leans from upright towards +x."""

    depth_mm: float
    x_mm: float = 0.0
    # One scan line sees only y², and the field is smooth in it through zero, where |y| is not.
    y2_mm2: float = 0.0
    tilt_rad: float = 0.0
    separation_mm: float = 0.0


@dataclass(frozen=True)
class Circles:
    """These are thin circles, with the weights that make each element's mean from theirs."""

    radii_mm: Floats
    weights: Floats  # (elements, circles)


def circles(elements_mm: Elements, nearest_mm: float) -> Circles:
    """Return circles good to about five digits for a pole no shallower than `nearest_mm`."""
    radii: list[float] = []
    shares = []
    for inner, outer in elements_mm:
        rate = 2 * math.asinh(2 * nearest_mm / max(outer - inner, 1e-12))
        nodes, weights = np.polynomial.legendre.leggauss(min(math.ceil(11.5 / rate), 16))
        shares.append((len(radii), weights / 2))
        radii += list(np.sqrt(inner**2 + (outer**2 - inner**2) * (nodes + 1) / 2))
    matrix = np.zeros((len(shares), len(radii)))
    for row, (first, share) in zip(matrix, shares, strict=True):
        row[first : first + len(share)] = share
    return Circles(np.array(radii), matrix)


def direct_field(electrode: Circles, x_mm: Floats, source: Source) -> Floats:
    """Return each element's mean with the electrode centred at each x, far from any wall."""
    # Poles this close are a point dipole to six digits.
    separation = max(source.separation_mm, 1e-3 * source.depth_mm)
    poles = np.array([0.5, -0.5])[:, None, None] * separation
    along = x_mm - source.x_mm - poles * math.sin(source.tilt_rad)
    below = source.depth_mm - poles * math.cos(source.tilt_rad)
    upper, lower = _circle_mean(electrode.radii_mm[:, None], along**2 + source.y2_mm2, below)
    return np.asarray(electrode.weights @ (upper - lower) * (SURFACE_DOUBLING / separation))


def pole_field(electrode: Circles, off_axis_mm2: Floats, depth_mm: float) -> Floats:
    """Return each element's mean of 1/distance from a lone pole: (elements, points)."""
    means = _circle_mean(electrode.radii_mm[:, None], off_axis_mm2, np.array(depth_mm))
    return np.asarray(electrode.weights @ means)


def wall_field(
    electrode: Circles, x_mm: Floats, source: Source, size_mm: tuple[float, float, float]
) -> Floats:
    """Return what the walls and floor add. `size_mm` is the length, width and water depth.

    Zero where the scan or the source would lie outside the tank, whose size is then not known.
    """
    outer_mm = float(electrode.radii_mm.max())
    reach = (
        2 * max(float(np.abs(x_mm).max()) + outer_mm, abs(source.x_mm)),
        2 * max(outer_mm, math.sqrt(abs(source.y2_mm2))),
        source.depth_mm,
    )
    if any(needed >= size for needed, size in zip(reach, size_mm, strict=True)):
        return np.zeros((len(electrode.weights), len(x_mm)))
    # The images are far away, so a few places along the scan and round the rim describe them.
    middle, half = (x_mm.max() + x_mm.min()) / 2, max(float(np.ptp(x_mm)) / 2, 1e-6)
    nodes = np.polynomial.chebyshev.chebpts1(13)
    rim = outer_mm * np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[:, :, None, None]
    field = _image_sum(middle + half * nodes[:, None] + rim[0], rim[1], source, size_mm)
    table = np.column_stack([field[0], field[1:].mean(axis=0) - field[0]])
    series = np.polynomial.chebyshev.chebfit(nodes, table, len(nodes) - 1)
    centre, rise = np.polynomial.chebyshev.chebval((x_mm - middle) / half, series)
    on_circles = centre + np.outer(electrode.radii_mm**2, rise / outer_mm**2)
    return np.asarray(electrode.weights @ on_circles)


def _circle_mean(radius: Floats, off_axis_squared: Floats, below: Floats) -> Floats:
    """Return the mean of 1/R round a circle, by two steps of the arithmetic-geometric mean."""
    total = off_axis_squared + radius**2 + below**2
    root = np.sqrt(total**2 - 4 * off_axis_squared * radius**2)
    arithmetic, geometric = np.sqrt((total + root) / 2), np.sqrt(root)
    for _ in range(3):
        arithmetic, geometric = (arithmetic + geometric) / 2, np.sqrt(arithmetic * geometric)
    return np.asarray(2 / (arithmetic + geometric))


def _image_sum(
    x_mm: Floats, y_mm: Floats, source: Source, size_mm: tuple[float, float, float]
) -> Floats:
    length, width, water = size_mm
    periods = (length, width, 2 * water)
    counts = [min(math.ceil(2 * max(periods) / period), 8) for period in periods]
    lattice = np.array(np.meshgrid(*(np.arange(-count, count + 1) for count in counts)))
    i, j, k = lattice.reshape(3, -1)[:, lattice.any(axis=0).ravel()]
    # Mirrored images alternate in sign, and such a sum settles when its last term is halved.
    shares = np.where(np.abs(i) == counts[0], 0.5, 1)
    mirror_x, mirror_y = 1 - 2 * (i % 2), 1 - 2 * (j % 2)
    along = x_mm - (i * length + mirror_x * source.x_mm)
    across = y_mm - (j * width + mirror_y * math.sqrt(max(source.y2_mm2, 0)))
    below = source.depth_mm + 2 * k * water
    towards = mirror_x * math.sin(source.tilt_rad) * along + math.cos(source.tilt_rad) * below
    squared = along**2 + across**2 + below**2
    return np.asarray(SURFACE_DOUBLING * (towards / (squared * np.sqrt(squared))) @ shares)
