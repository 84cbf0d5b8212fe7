"""Counting samples at an input's limit. A DAQ clips without complaint."""

import numpy as np

from tankctl.analysis.signal.lockin import Samples

NEAR_RAIL = 0.999
LEAST_PILE = 20


def rail_samples(samples: Samples, range_v: float | None) -> int:
    if range_v is not None:
        return int(np.count_nonzero(np.abs(samples) >= NEAR_RAIL * range_v))
    return _pile_at_top(samples) + _pile_at_top(-samples)


def _pile_at_top(samples: Samples) -> int:
    """Count the samples that seem to lie on an upper rail."""
    # With the range unknown, a rail shows as a greatest value far commoner than the next.
    counts: list[int] = []
    while samples.size and len(counts) < 4:
        lower = samples[samples < samples.max()]
        counts.append(samples.size - lower.size)
        samples = lower
        if counts[0] < LEAST_PILE:
            return 0
    return counts[0] if len(counts) == 4 and counts[0] > 10 * max(counts[1:]) else 0
