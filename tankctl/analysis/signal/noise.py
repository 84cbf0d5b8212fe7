"""Noise within one traverse, from high differences, in which a smooth profile vanishes."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tankctl.analysis.signal.trace import Noise
from tankctl.physics.arrays import Floats
from tankctl.physics.smoothing import moving_mean

ORDER = 4
NEIGHBOUR_CORRELATION = 0.25  # of white noise, between the overlapping triangles of two nodes
BURST_NODES, BRIEF_NODES = 19, 3
BURST_RATIO = 1.8  # steady noise passes this in both phases about once in a thousand traverses
LOUD_RATIO = 2.5  # a louder burst could upset what is fitted to the whole traverse
LEAST_TRUST = 1e-4  # with less, the weighted fits would lose their precision
CALM_RATIO = 2.0  # only stretches within this of the usual noise set the steady level
CURVATURE_RATIO = 2.0  # the two phases never differ this much by chance
MOST_LEAK = 0.1  # the share of a profile that the channels' delays can turn out of phase
PRECISION = 1e-7  # no potential is credited with more digits than this share of the peak
LEAST_NOISE_V = 1e-15


def difference_covariance(size: int) -> Floats:
    """Return the covariance of the differences of nodes that carry white noise of unit variance."""
    taps = np.diff(np.eye(ORDER + 1), ORDER)[:, 0]
    neighbours = [NEIGHBOUR_CORRELATION, 1, NEIGHBOUR_CORRELATION]
    by_lag = np.convolve(np.correlate(taps, taps, "full"), neighbours)[ORDER + 1 :]
    places = np.arange(size)
    return np.asarray(np.pad(by_lag, (0, size))[np.abs(places[:, None] - places)])


def node_noise(in_phase: Floats, quadrature: Floats, share_left: float) -> Noise:
    """Estimate the nodes' noise. `share_left` is the part of its power left after removing hum."""
    if in_phase.shape[1] <= ORDER:
        return _noise(quadrature, in_phase)
    scale = math.sqrt(difference_covariance(1)[0, 0] * share_left)
    rough = np.diff([in_phase, quadrature], ORDER) / scale
    local = moving_mean(rough**2, BURST_NODES).clip(0)
    least = _least_noise_v(in_phase) ** 2
    usual = np.maximum(np.median(local, axis=-1, keepdims=True), least)
    calm = (local[0] < CALM_RATIO**2 * usual[0]).all(axis=0)
    steady = _noise(rough[0][:, calm] if calm.any() else rough[0], in_phase)
    # With nodes far apart, most of a steep profile is rough. Only the noise is out of phase.
    out_of_phase = _noise(rough[1][:, calm] if calm.any() else rough[1], in_phase)
    if (steady.level_v > CURVATURE_RATIO * out_of_phase.level_v).any():
        steady = out_of_phase
    # In a short traverse, a burst can raise the median itself far above the calm stretches.
    usual = np.minimum(usual, (CALM_RATIO * steady.level_v[:, None]) ** 2)
    ratios = np.sqrt(local / usual)
    # A sharp peak is rough too, but only in phase. Noise is rough in both.
    bursting = ratios.min(axis=0) > BURST_RATIO
    if not bursting.any():
        return steady
    # By chance, an element can get nearly all of a brief burst in phase.
    bursting |= bursting.any(axis=0) & (ratios[0] > LOUD_RATIO)
    # The mean over many nodes would water down a burst that lasts for few.
    power = np.mean(ratios**2, axis=0)
    brief = np.mean(moving_mean(rough**2, BRIEF_NODES) / usual, axis=0)
    power = np.where(brief > BURST_RATIO**2 * power, brief, power)
    bursts = np.where(bursting, np.sqrt(power), 1).clip(max=6e4)
    bursts = np.pad(bursts, ((0, 0), (ORDER // 2, ORDER // 2)), mode="edge")
    rise = float(ratios.min(axis=0).max(initial=1, where=local[1] > MOST_LEAK**2 * local[0]))
    return Noise(steady.level_v, steady.correlation, bursts.astype(np.float16), rise)


def trust_despite_bursts(in_phase: Floats, quadrature: Floats) -> Floats | None:
    """Return a weight for each node that levels its noise, or None if no burst is loud."""
    noise = node_noise(in_phase, quadrature, share_left=1.0)
    if noise.bursts is None or noise.rise < LOUD_RATIO:
        return None
    return np.asarray((1 / noise.bursts.max(axis=0).astype(np.float64)).clip(LEAST_TRUST))


def table_noise(x_mm: Floats, volts: Floats, shapes: Floats | None) -> Noise:
    """Estimate a table's noise from its smoothest part. Its points may be unevenly spaced.

    Roughness that a sum of the `shapes` (shapes, elements, points) explains is not noise.
    """
    order = min(ORDER + 2, x_mm.size // 2)
    if order < 2:
        return _noise(np.zeros_like(volts), volts)
    spans = sliding_window_view(x_mm, order + 1)
    gaps = spans[:, :, None] - spans[:, None, :]
    taps = 1 / np.prod(np.where(gaps == 0, 1, gaps), axis=2)  # divided differences
    taps /= np.linalg.norm(taps, axis=1, keepdims=True)
    rough = np.sum(sliding_window_view(volts, order + 1, axis=1) * taps, axis=2)
    if shapes is not None and len(taps) > 2 * len(shapes):
        rough_shapes = np.sum(sliding_window_view(shapes, order + 1, axis=2) * taps, axis=3)
        for row, columns in zip(rough, rough_shapes.transpose(1, 2, 0), strict=True):
            row -= columns @ np.linalg.lstsq(columns, row)[0]
        rough /= math.sqrt(1 - len(shapes) / len(taps))
    size = np.linalg.norm(rough, axis=0)
    calm = size <= np.median(size)
    for _ in range(3):
        calm = size <= 3.5 * np.sqrt(np.mean(size[calm] ** 2))
    return _noise(rough[:, calm], volts)


def _noise(draws: Floats, volts: Floats) -> Noise:
    covariance = draws @ draws.T / max(1, draws.shape[1])
    covariance += _least_noise_v(volts) ** 2 * np.eye(len(draws))
    level_v = np.sqrt(np.diag(covariance))
    return Noise(level_v, covariance / np.outer(level_v, level_v))


def _least_noise_v(volts: Floats) -> float:
    return max(PRECISION * float(np.abs(volts).max(initial=0)), LEAST_NOISE_V)
