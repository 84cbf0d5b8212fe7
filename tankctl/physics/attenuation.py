"""Attenuation of a Laplacian profile, in dB below its own peak."""

import numpy as np

from tankctl.physics.arrays import Floats

FLOOR_DB = -200.0
"""Stands for an exact zero, so that tables and correlations stay finite."""


def attenuation_db(laplacian: Floats) -> Floats:
    magnitude = np.abs(laplacian)
    return relative_db(magnitude, np.fmax.reduce(magnitude, axis=None))


def relative_db(magnitude: Floats, peak: float) -> Floats:
    ratio = magnitude / peak if peak > 0 else magnitude
    return 20 * np.log10(np.maximum(ratio, 10 ** (FLOOR_DB / 20)))


def radius_20db_mm(x_mm: Floats, curve_db: Floats, centre_mm: float = 0.0) -> float | None:
    """Return the mean distance from the dipole beyond which the curve stays under −20 dB.

    `x_mm` ascends. A side where the scan ends above −20 dB is left out; None if both do.
    """
    above = np.flatnonzero(curve_db >= -20)
    if above.size == 0:
        return None
    crossings_mm = []
    for inside, outside in ((above[0], above[0] - 1), (above[-1], above[-1] + 1)):
        if 0 <= outside < len(x_mm):
            # Amplitude is nearly linear between points; dB is not, near a zero crossing.
            high, low = 10 ** (curve_db[[inside, outside]] / 20)
            share = (high - 0.1) / (high - low)
            crossings_mm.append(float(x_mm[inside] + share * (x_mm[outside] - x_mm[inside])))
    if len(crossings_mm) == 2:
        return (crossings_mm[1] - crossings_mm[0]) / 2  # needs no centre, which may be wrong
    return abs(crossings_mm[0] - centre_mm) if crossings_mm else None
