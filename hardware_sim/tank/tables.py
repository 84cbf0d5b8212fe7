"""What the elements read of the dipole, tabulated by depth and by offset."""

from functools import lru_cache
from math import asinh, exp

import numpy as np
from numpy.typing import NDArray

from hardware_sim.carriage import Floats
from hardware_sim.tank.board import Solution, meshed_board
from hardware_sim.tank.dip import diverted_current
from hardware_sim.tank.rings import HALF_CIRCLE
from hardware_sim.tank.setup import TankSetup

# Offsets are evenly spaced out to about the knee, and then spread in proportion.
KNEE_MM, FARTHEST_MM, POINTS = 6.0, 700.0, 160
OFFSET_STEP = asinh(FARTHEST_MM / KNEE_MM) / (POINTS - 1)
OFFSETS_MM = KNEE_MM * np.sinh(OFFSET_STEP * np.arange(POINTS))
COVER_STEP = 0.15  # between solved depths, in the logarithm of the water over the dipole

Elements = tuple[tuple[float, float], ...]


def element_circles(elements_mm: Elements) -> tuple[Floats, Floats]:
    """Return radii (elements, circles) and weights that average over each element's area."""
    inner, outer = np.array(elements_mm, dtype=float).T[:, :, None]
    nodes, weights = np.polynomial.legendre.leggauss(min(3 + int(4 * (outer - inner).max()), 24))
    return np.sqrt(inner**2 + (outer**2 - inner**2) * (nodes + 1) / 2), weights / 2


def _cubic(place: Floats, first: NDArray[np.int64]) -> Floats:
    """Return Lagrange's weights for the four entries of a table from `first` on."""
    a = place - first
    b, c, d = a - 1, a - 2, a - 3
    return np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])


def _offset_stencil(offset_mm: Floats) -> tuple[NDArray[np.int64], Floats]:
    place = np.arcsinh(np.minimum(offset_mm, FARTHEST_MM) / KNEE_MM) / OFFSET_STEP
    first = np.clip(place.astype(np.int64) - 1, 0, POINTS - 4)
    return first, _cubic(place, first)


def _averaging(radii_mm: Floats, shares: Floats, *, cosine: bool = False) -> Floats:
    """Return matrices that turn a profile on OFFSETS_MM into sums of means round circles.

    `shares` is (elements, circles). With `cosine`, the side away from the dipole counts as
    positive and the side towards it as negative.
    """
    angles, weights = HALF_CIRCLE
    outward = -np.cos(angles)  # so that they crowd on the side nearest the dipole
    weights = weights * (outward if cosine else 1)
    centre_mm, rows = OFFSETS_MM[:, None], POINTS * np.arange(POINTS)[:, None]
    means = np.empty((len(radii_mm), POINTS**2))
    for mean, radius_mm in zip(means, radii_mm, strict=True):
        first, cubic = _offset_stencil(
            np.sqrt(centre_mm**2 + radius_mm**2 + 2 * centre_mm * radius_mm * outward)
        )
        cells = rows + first + np.arange(4)[:, None, None]
        mean[:] = np.bincount(cells.ravel(), (cubic * weights).ravel(), POINTS**2)
    return (shares @ means).reshape(-1, POINTS, POINTS)


@lru_cache(maxsize=8)
def _element_matrices(elements_mm: Elements) -> Floats:
    """Return the matrices for each element's mean of V, of V cos and of V r cos."""
    radii_mm, weights = element_circles(elements_mm)
    matrices = [
        [
            *_averaging(circles_mm, weights[None]),
            *_averaging(circles_mm, np.array([weights, weights * circles_mm]), cosine=True),
        ]
        for circles_mm in radii_mm
    ]
    return np.array(matrices).swapaxes(0, 1)


@lru_cache(maxsize=8)
def _dip_matrices(elements_mm: Elements, board_mm: float, dip_mm: float) -> Floats:
    """Return what the dip adds to the matrices for each element's mean of V, and of V r cos."""
    radii_mm, shares = diverted_current(elements_mm, board_mm, dip_mm)
    lever = _averaging(radii_mm, shares * radii_mm, cosine=True)
    return np.array([_averaging(radii_mm, shares), lever])


@lru_cache(maxsize=2048)
def _solved(board_mm: float, gap_mm: float, disc_mm: float, depth_mm: float) -> Solution:
    if board_mm:
        return meshed_board(board_mm, gap_mm, disc_mm).solve(depth_mm, OFFSETS_MM)
    upper, lower = depth_mm - gap_mm / 2, depth_mm + gap_mm / 2
    surface = 2 / np.hypot(OFFSETS_MM, upper) - 2 / np.hypot(OFFSETS_MM, lower)
    return Solution(surface, 1 / (depth_mm + upper) - 1 / (depth_mm + lower), gap_mm)


@lru_cache(maxsize=2048)
def _lean_over_x(board_mm: float, gap_mm: float, disc_mm: float, depth_mm: float) -> Floats:
    """Return what a radian of tilt adds at each offset, over x, which is the same all round."""
    if not board_mm:
        poles_mm = depth_mm + gap_mm / 2 * np.array([[-1], [1]])
        return np.asarray(gap_mm * np.sum(np.hypot(OFFSETS_MM, poles_mm) ** -3, axis=0))
    offsets_mm = OFFSETS_MM.clip(OFFSETS_MM[1] / 10)
    board = meshed_board(board_mm, gap_mm, disc_mm)
    return np.asarray(board.leaning(depth_mm, offsets_mm) / offsets_mm)


class Tables:
    """These tables solve each depth when it is first needed, and interpolate with cubics.

    Without a board they hold only what the dip and uneven rings add to the two poles' field.
    """

    def __init__(
        self, setup: TankSetup, gap_mm: float, dip_mm: float, uneven: Floats, tilt_rad: float
    ) -> None:
        self._board_mm = setup.board_radius_mm or 0.0
        self._gap_mm, self._disc_mm = gap_mm, setup.radius_mm
        elements_mm = tuple((inner, outer) for inner, outer in setup.elements_mm)
        mean, cosine, lever = _element_matrices(elements_mm)
        sums = np.array([mean, lever]) * bool(self._board_mm)
        if dip_mm:
            sums = sums + _dip_matrices(elements_mm, setup.electrode_edge_mm, dip_mm)
        self._upright = np.cos(tilt_rad) * np.array([sums[0], uneven[:, None, None] * cosine])
        self._leaning = np.sin(tilt_rad) * (OFFSETS_MM[:, None] * sums[0] + sums[1])
        self._rows: dict[int, Floats] = {}

    def readings(self, x_mm: Floats, y_mm: float, depth_mm: Floats) -> Floats:
        """Return (elements, points) for an electrode that is this far from the dipole."""
        offset_mm = np.hypot(x_mm, y_mm)
        first, weights = _offset_stencil(offset_mm)
        nodes, by_node = self._depth_weights(depth_mm)
        rows = np.array([self._row(node) for node in nodes])
        if by_node.shape[1] == 1:
            rows, by_node = np.tensordot(by_node.T, rows, 1), np.ones((1, 1))
        even, odd = sum(
            row.take(first + step, axis=-1) * (share * weights[step])
            for row, share in zip(rows, by_node, strict=True)
            for step in range(4)
        ) + np.zeros((2, 1, 1))
        return np.asarray(even + odd * x_mm / np.maximum(offset_mm, 1e-9))

    def reference(self, depth_mm: Floats) -> Floats:
        nodes, weights = self._depth_weights(depth_mm)
        return np.asarray([self._solution(node).reference for node in nodes] @ weights)

    def moment_mm(self, depth_mm: Floats) -> Floats:
        nodes, weights = self._depth_weights(depth_mm)
        return np.asarray([self._solution(node).moment_mm for node in nodes] @ weights)

    def _depth_weights(self, depth_mm: Floats) -> tuple[list[int], Floats]:
        """Return the solved depths needed, and their weights: one column if all are alike."""
        if depth_mm.min() == depth_mm.max():
            depth_mm = depth_mm[:1]
        place = np.log(depth_mm - self._gap_mm / 2) / COVER_STEP
        first = np.floor(place).astype(np.int64) - 1
        stencil = first + np.arange(4)[:, None]
        nodes = np.unique(stencil)
        weights = np.zeros((len(nodes), len(place)))
        weights[np.searchsorted(nodes, stencil), np.arange(len(place))] = _cubic(place, first)
        return nodes.tolist(), weights

    def _depth_mm(self, node: int) -> float:
        return self._gap_mm / 2 + exp(node * COVER_STEP)

    def _solution(self, node: int) -> Solution:
        return _solved(self._board_mm, self._gap_mm, self._disc_mm, self._depth_mm(node))

    def _row(self, node: int) -> Floats:
        """Return the parts that are even and odd in x, as (2, elements, offsets)."""
        if node not in self._rows:
            row = self._upright @ self._solution(node).surface
            if self._leaning.any():
                size_mm = self._board_mm, self._gap_mm, self._disc_mm
                row[1] += self._leaning @ _lean_over_x(*size_mm, self._depth_mm(node))
            self._rows[node] = row
        return self._rows[node]
