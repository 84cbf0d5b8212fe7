"""The papers' measures of an averaged movement-related potential."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tankctl.physics.arrays import Floats


@dataclass(frozen=True)
class Peak:
    start: int
    top: int
    stop: int  # the first sample after it
    snr: float | None  # None if nothing lies outside the peak
    source_separation: float  # the peak's share of the window


def find_peak(average: Floats) -> Peak:
    """Find the span from the second zero crossing before the maximum to the first after it.

    The window's edge stands in for a crossing that is not there.
    """
    top = int(np.argmax(average))
    crossings = np.flatnonzero(np.diff(average > 0)) + 1
    before, after = crossings[crossings <= top], crossings[crossings > top]
    start = int(before[-2]) if len(before) > 1 else 0
    stop = int(after[0]) if len(after) else len(average)
    outside = np.delete(average, slice(start, stop))
    inside_power = np.mean(average[start:stop] ** 2)
    snr = float(inside_power / np.mean(outside**2)) if outside.any() else None
    return Peak(start, top, stop, snr, (stop - start) / len(average))


def spatial_selectivity(average: Floats, neighbours: Sequence[Floats]) -> float | None:
    """Return the mean ratio of a site's peak-to-peak to each of its neighbours'."""
    spans = np.array([np.ptp(neighbour) for neighbour in neighbours])
    return float(np.mean(np.ptp(average) / spans)) if spans.size and spans.all() else None


def mutual_information(signals: Sequence[Floats], bins: int) -> list[float]:
    """Return each pair's mutual information in nats, in the order of `combinations`."""
    binned = [
        np.minimum((each - each.min()) / (np.ptp(each) or 1) * bins, bins - 1).astype(np.int16)
        for each in map(np.ravel, signals)
    ]
    entropies = [_entropy(each) for each in binned]
    return [
        entropies[a] + entropies[b] - _entropy(binned[a] * bins + binned[b])
        for a, b in combinations(range(len(binned)), 2)
    ]


def _entropy(binned: NDArray[np.int16]) -> float:
    return float(special.entr(np.bincount(binned) / len(binned)).sum())
