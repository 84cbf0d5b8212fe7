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
CLEAR_SES = 4  # noise alone seldom takes any of a scan's points this far from zero


@dataclass(frozen=True)
class Radius:
    mm: float | None  # None where the curve does not stay under −20 dB, or the scan misses its peak
    se_mm: float | None = None
    can_jump: bool = False  # a side lobe, or the noise, lies near −20 dB or above it


def profile_radius_mm(x_mm: Floats, values: Floats, centre_mm: float) -> float | None:
    fine_mm, fine = _refined(x_mm, values)
    return _from_its_peak_mm(fine_mm, attenuation_db(fine), centre_mm)


def noiseless_radius(x_mm: Floats, values: Floats, centre_mm: float) -> Radius:
    fine_mm, fine = _refined(x_mm, values)
    curve_db = attenuation_db(fine)
    radius_mm = _from_its_peak_mm(fine_mm, curve_db, centre_mm)
    return Radius(radius_mm, 0.0, _has_lobe(fine_mm, curve_db, centre_mm, radius_mm or math.inf))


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
    trials_mm = [_least_mm(fine_mm, attenuation_db(trial), centre_mm) for trial in trials]
    changes_mm = np.array(trials_mm) - radius_mm
    jumped = np.abs(changes_mm) > JUMP_SHARE * radius_mm
    # A rare jump is flagged. Were it counted in the error, that would describe neither outcome.
    usual_mm = changes_mm[~jumped] if jumped.mean() < RARE_SHARE else changes_mm
    skew_share = ONE_SIDED_SHARE if curve_db[[0, -1]].max() >= -20 else 0.0
    floor_mm = math.hypot(floor_share, skew_share) * radius_mm
    se_mm = math.hypot(math.sqrt(np.mean(usual_mm**2)), floor_mm)

    # Noise that is above −20 dB all along the scan gives much the same wrong radius in every trial.
    is_clear = np.abs(fine) > CLEAR_SES * np.interp(fine_mm, x_mm, se)
    clear_mm = radius_20db_mm(fine_mm, np.where(is_clear, curve_db, -np.inf), centre_mm) or 0.0
    if radius_mm - clear_mm > JUMP_SHARE * radius_mm:
        return Radius(radius_mm, math.hypot(se_mm, (radius_mm - clear_mm) / 2), can_jump=True)
    can_jump = bool(jumped.any()) or _has_lobe(fine_mm, curve_db, centre_mm, radius_mm)
    return Radius(radius_mm, se_mm, can_jump)


def with_scan_error(radius: Radius, scanned_mm: float | None, ample: Radius) -> Radius:
    """Widen the error by what the scan's step, blur and ends do to the fitted bench's radius."""
    if not (radius.mm and radius.se_mm and scanned_mm and ample.mm):
        return radius
    error_mm = abs(scanned_mm - ample.mm)
    jumps = error_mm > JUMP_SHARE * min(scanned_mm, ample.mm)
    if jumps:  # the measured curve may have fallen on the right side of the lobe after all
        error_mm = min(error_mm, abs(radius.mm - ample.mm))
    can_jump = radius.can_jump or ample.can_jump or jumps
    return Radius(radius.mm, math.hypot(radius.se_mm, error_mm), can_jump)


def _has_lobe(x_mm: Floats, curve_db: Floats, centre_mm: float, radius_mm: float) -> bool:
    """Tell whether a side lobe lies near −20 dB."""
    wider_mm, narrower_mm = (
        _least_mm(x_mm, curve_db + sign * LOBE_MARGIN_DB, centre_mm) for sign in (1, -1)
    )
    return wider_mm - narrower_mm > JUMP_SHARE * radius_mm


def _least_mm(x_mm: Floats, curve_db: Floats, centre_mm: float) -> float:
    """Return the radius, or the least that it can be if it lies past the scan."""
    return radius_20db_mm(x_mm, curve_db, centre_mm) or float(np.abs(x_mm - centre_mm).max())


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
