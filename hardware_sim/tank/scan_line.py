"""The field along the scan, kept for each depth at which the dipole rests."""

from functools import lru_cache
from math import floor

import numpy as np

from hardware_sim.carriage import Floats
from hardware_sim.tank.field import Field

# Straight lines between points this close are good to 1e-5 of the peak.
STEP_PER_DEPTH, FINEST_MM, COARSEST_MM = 1 / 250, 0.005, 0.05
BLOCK_POINTS = 1024
POINTS_PER_FAR_POINT = 64  # the walls' images vary slowly
KNOTS_PER_FAR_KNOT = 100


class ScanLine:
    """This gives `near` plus `far` of a field, from tables in x wherever the depth is steady."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._block = lru_cache(maxsize=128)(self._tabulate)

    def field_ohm(self, x_mm: Floats, depth_mm: Floats) -> Floats:
        """Return (elements, points) for points that follow each other closely in time."""
        if depth_mm.min() != depth_mm.max():
            return self._direct(x_mm, depth_mm, KNOTS_PER_FAR_KNOT)
        depth = float(depth_mm[0])
        step_mm = min(max(depth * STEP_PER_DEPTH, FINEST_MM), COARSEST_MM)
        place = x_mm / step_mm
        first, last = floor(place.min() / BLOCK_POINTS), floor((place.max() + 1) / BLOCK_POINTS)
        table = np.hstack([self._block(depth, step_mm, n) for n in range(first, last + 1)])
        whole = np.floor(place)
        index = whole.astype(np.int64) - first * BLOCK_POINTS
        before, after = table.take(index, axis=1), table.take(index + 1, axis=1)
        return np.asarray(before + (place - whole) * (after - before))

    def _tabulate(self, depth_mm: float, step_mm: float, block: int) -> Floats:
        x_mm = step_mm * (block * BLOCK_POINTS + np.arange(BLOCK_POINTS + 1.0))
        return self._direct(x_mm, np.full(len(x_mm), depth_mm), POINTS_PER_FAR_POINT)[:, :-1]

    def _direct(self, x_mm: Floats, depth_mm: Floats, far_every: int) -> Floats:
        points = np.arange(len(x_mm))
        few = np.append(points[:-1:far_every], points[-1])
        far_ohm = [np.interp(points, few, row) for row in self._field.far(x_mm[few], depth_mm[few])]
        return np.asarray(self._field.near(x_mm, depth_mm) + far_ohm)
