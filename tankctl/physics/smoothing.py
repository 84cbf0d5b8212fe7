"""Moving sums and interpolation along a profile."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tankctl.physics.arrays import Floats


def moving_sum(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Sum over `length` centred values along the last axis, and over fewer at the ends."""
    size = values.shape[-1]
    totals = np.insert(np.cumsum(values, axis=-1), 0, 0, axis=-1)
    first = np.arange(size) - length // 2
    return np.asarray(totals[..., np.minimum(first + length, size)] - totals[..., first.clip(0)])


def moving_mean(values: Floats, length: int) -> Floats:
    return np.asarray(moving_sum(values, length) / moving_sum(np.ones(values.shape[-1]), length))


def interpolate(x: Floats, values: Floats, at: Floats) -> Floats:
    """Interpolate along the last axis by the cubic through the four nearest points. `x` ascends."""
    order = min(4, x.size)
    first = np.clip(np.searchsorted(x, at) - 2, 0, x.size - order)
    knots = [x[first + index] for index in range(order)]
    result = np.zeros(values.shape[:-1] + at.shape)
    for index, knot in enumerate(knots):
        weight = np.ones(at.shape)
        for other in knots[:index] + knots[index + 1 :]:
            weight *= (at - other) / (knot - other)
        result += weight * values.take(first + index, axis=-1)
    return result
