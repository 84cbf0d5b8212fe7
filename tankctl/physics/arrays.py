"""The array type used throughout, and the usual measure of a profile's size."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def rms_swing(profiles: NDArray[np.floating]) -> float:
    """Return the rms of (channels, points) about each channel's own mean."""
    return float(np.sqrt(profiles.var(axis=1).mean()))
