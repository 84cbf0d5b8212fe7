"""The −20 dB radius of a profile, with its standard error."""

import math
from dataclasses import dataclass

import numpy as np

from tankctl.analysis.measures.ranking import with_trials
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import attenuation_db, radius_20db_mm
from tankctl.physics.smoothing import interpolate

SUBDIVISIONS = 8
MOST_FINE_POINTS = 4000
FLOOR_SHARE = 0.003  # for the stage's scale, and for interpolating between points
ONE_SIDED_SHARE = 0.025  # a slight tilt or uneven rings move each side this far from their mean
MOST_MISSED_SHARE = 0.1  # of the radius; a scan that stops nearer the dipole sees most of its peak
# Moving the threshold this far either way changes a smooth curve's radius by about a tenth, so a
# change of more than JUMP_SHARE means that a side lobe has crossed it.
LOBE_MARGIN_DB = 1.5
JUMP_SHARE = 0.25
RARE_SHARE = 0.1


@dataclass(frozen=True)
class Radius:
    mm: float | None  # None where the curve does not stay under −20 dB, or the scan misses its peak
    se_mm: float | None = None
    can_jump: bool = False  # a side lobe, or the noise, lies near −20 dB


def profile_radius_mm(x_mm: Floats, values: Floats, centre_mm: float) -> float | None:
    fine_mm, fine = _refined(x_mm, values)
    return _from_its_peak_mm(fine_mm, attenuation_db(fine), centre_mm)


def measure_radius(
    x_mm: Floats,
    values: Floats,
    se: Floats,
    doubts: Floats,
    centre_mm: float,
    floor_share: float = FLOOR_SHARE,
) -> Radius:
    """Measure the radius, and its error from trials with the noise and each of `doubts` added."""
    fine_mm, (fine, *trials) = _refined(x_mm, with_trials(values, se, doubts))
    curve_db = attenuation_db(fine)
    radius_mm = _from_its_peak_mm(fine_mm, curve_db, centre_mm)
    if radius_mm is None:
        return Radius(None)
    reach_mm = float(np.abs(x_mm - centre_mm).max())  # the least that a radius past the scan is

    def change_mm(trial_db: Floats) -> float:
        return (radius_20db_mm(fine_mm, trial_db, centre_mm) or reach_mm) - radius_mm

    changes_mm = np.array([change_mm(attenuation_db(trial)) for trial in trials])
    jumped = np.abs(changes_mm) > JUMP_SHARE * radius_mm
    # A rare jump is flagged. Were it counted in the error, that would describe neither outcome.
    usual_mm = changes_mm[~jumped] if jumped.mean() < RARE_SHARE else changes_mm
    skew_share = ONE_SIDED_SHARE if curve_db[[0, -1]].max() >= -20 else 0.0
    floor_mm = math.hypot(floor_share, skew_share) * radius_mm
    se_mm = math.hypot(math.sqrt(np.mean(usual_mm**2)), floor_mm)
    lobe_mm = change_mm(curve_db + LOBE_MARGIN_DB) - change_mm(curve_db - LOBE_MARGIN_DB)
    return Radius(radius_mm, se_mm, bool(jumped.any() or lobe_mm > JUMP_SHARE * radius_mm))


def _from_its_peak_mm(x_mm: Floats, curve_db: Floats, centre_mm: float) -> float | None:
    """Give no radius for a scan that misses the dipole, as its highest point is not the peak."""
    radius_mm = radius_20db_mm(x_mm, curve_db, centre_mm)
    missed_mm = max(x_mm[0] - centre_mm, centre_mm - x_mm[-1])
    return radius_mm if radius_mm and missed_mm <= MOST_MISSED_SHARE * radius_mm else None


def _refined(x_mm: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Interpolate the signed profile, which may cross zero within a step."""
    parts = max(min(SUBDIVISIONS, MOST_FINE_POINTS // x_mm.size), 1)
    fine_mm = np.interp(np.arange((x_mm.size - 1) * parts + 1) / parts, np.arange(x_mm.size), x_mm)
    return fine_mm, interpolate(x_mm, values, fine_mm)
