"""The two measures that labs rank electrodes by: accuracy, and the resolving of two sources."""

import math
from dataclasses import dataclass

import numpy as np

from tankctl.physics.arrays import Floats
from tankctl.physics.smoothing import interpolate

DRAWS = 40
DIP_DB = 3.0  # between two sources' peaks, for them to show as two
SPACINGS = 32  # that are tried, out to twice the profile's width at half height
SPACING_FLOOR_SHARE = 0.003  # for the stage's scale, and for interpolating between points
LAPLACIAN_FLOOR_PERCENT = 0.5  # the fitted source is known no better than this


@dataclass(frozen=True)
class Measure:
    value: float
    se: float


def with_trials(values: Floats, se: Floats, doubts: Floats) -> Floats:
    """Stack a profile above copies of it that have the noise and each of `doubts` drawn anew."""
    rng = np.random.default_rng(0)
    errors = rng.standard_normal((DRAWS // 2, values.size)) * se
    errors += rng.standard_normal((DRAWS // 2, len(doubts))) @ doubts
    return np.vstack([values, values + errors, values - errors])


def relative_error_percent(
    values: Floats, se: Floats, doubts: Floats, true: Floats
) -> Measure | None:
    """Return the RMS of a profile less the true Laplacian, over the RMS of that Laplacian.

    The noise's own power is taken off, so that the figure does not fall with more repeats.
    """
    if not true @ true > 0:
        return None
    powers = np.sum((with_trials(values, se, doubts) - true) ** 2, axis=1)
    power, spread = max(powers[0] - se @ se, 0), np.std(powers[1:])
    low, size, high = (
        100 * math.sqrt(max(power + ses * spread, 0) / (true @ true)) for ses in (-2, 0, 2)
    )
    return Measure(size, math.hypot(max(high - size, size - low) / 2, LAPLACIAN_FLOOR_PERCENT))


def two_source_spacing_mm(
    x_mm: Floats, values: Floats, se: Floats, doubts: Floats, centre_mm: float
) -> Measure | None:
    """Return the least spacing at which the profile and a shifted copy add up to two peaks.

    It is None where the scan is too short to tell, or one source already shows as two.
    """
    peak = values[np.argmax(np.abs(values))]
    if not peak or not x_mm[0] < centre_mm < x_mm[-1]:
        return None
    half_width_mm = np.abs(x_mm - centre_mm)[values / peak >= 0.5].max() + np.diff(x_mm).min()
    reach_mm = min(4 * half_width_mm, np.abs(x_mm - centre_mm).max())
    distance_mm = np.linspace(0, reach_mm, 2 * SPACINGS + 1)
    sides_mm = centre_mm + np.array([distance_mm, -distance_mm])
    scanned = np.abs(sides_mm - sides_mm.clip(x_mm[0], x_mm[-1])) < 1e-9
    sides = interpolate(x_mm, with_trials(values, se, doubts) / peak, sides_mm)
    folded = np.sum(sides * scanned, axis=1) / scanned.sum(axis=0)

    # The sources lie `half` steps either side of the middle, and the electrode `place` from it.
    half, place = np.ogrid[: SPACINGS + 1, : SPACINGS + 1]
    both = folded[:, np.abs(place - half)] + folded[:, place + half]
    short_of_dip = both[:, :, 0] - 10 ** (-DIP_DB / 20) * both.max(axis=2)
    spacing_mm, *trials_mm = (_first_zero(2 * distance_mm, row) for row in short_of_dip)
    found_mm = [each for each in trials_mm if each is not None]
    if spacing_mm is None or len(found_mm) < DRAWS / 2:
        return None
    scatter_mm = math.sqrt(np.mean((np.array(found_mm) - spacing_mm) ** 2))
    return Measure(spacing_mm, math.hypot(scatter_mm, SPACING_FLOOR_SHARE * spacing_mm))


def _first_zero(at: Floats, falling: Floats) -> float | None:
    after = int(np.argmax(falling <= 0))
    if after == 0:
        return None
    return float(np.interp(0, falling[[after, after - 1]], at[[after, after - 1]]))
