"""Moving sums, blurring and interpolation along a profile."""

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


def moving_mean(values: NDArray[Any], length: int) -> NDArray[Any]:
    return np.asarray(moving_sum(values, length) / moving_sum(np.ones(values.shape[-1]), length))


def interpolate(x: Floats, values: Floats, at: Floats) -> Floats:
    """Interpolate along the last axis by the cubic through the four nearest points. `x` ascends."""
    order = min(4, x.size)
    first = np.clip(np.searchsorted(x, at) - 2, 0, x.size - order)
    indices = first + np.arange(order).reshape(-1, *[1] * at.ndim)
    knots = x[indices]
    weights = np.ones(knots.shape)
    for turn in range(1, order):  # each knot meets each of the others in turn
        others = knots[np.arange(order) - turn]
        weights *= (at - others) / (knots - others)
    result: Floats = weights[0] * values.take(indices[0], axis=-1)
    for weight, index in zip(weights[1:], indices[1:], strict=True):
        result += weight * values.take(index, axis=-1)
    return result


def gaussian_weights(x: Floats, at: Floats, width: float) -> tuple[NDArray[np.intp], Floats]:
    """Return indices into evenly spaced `x`, and their weights, that blur around each of `at`.

    Near the ends the weights are tilted, so that they stay centred.
    """
    last, steps = x.size - 1, width / (x[1] - x[0])
    centres = ((at - x[0]) / (x[1] - x[0])).clip(-1, last + 1)[:, None]
    reach = int(np.ceil(4.5 * steps))
    indices = np.round(centres).astype(np.intp) + np.arange(-reach, reach + 1)
    away = indices - centres
    weights = np.exp(-((away / steps) ** 2) / 2) * ((indices >= 0) & (indices <= last))
    first, second = (np.sum(weights * away**n, axis=1, keepdims=True) for n in (1, 2))
    weights *= second - first * away
    return indices.clip(0, last), weights / weights.sum(axis=1, keepdims=True)
