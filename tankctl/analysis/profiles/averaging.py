"""The mean over a depth's repeats, and the standard error of any sum of its elements."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from tankctl.analysis.profiles.profile import DepthAverage, Profile
from tankctl.physics.arrays import Floats
from tankctl.physics.smoothing import interpolate, moving_sum

SAME_POINT_DECIMALS = 6
LOCAL_FREEDOM = 12  # a point borrows scatter from its neighbours until it has this many degrees
POOLED_FREEDOM = 30  # with fewer, the noise within the traverses is the better guide
FALSE_ALARM = 0.002
SMALLEST_SCALE = 1e-8  # repeats that agree better than this are copies, and say nothing of noise


def average_profiles(profiles: Sequence[Profile]) -> DepthAverage:
    """Average the repeats, which may differ in their points, over those that cover each point."""
    aligned = _align(profiles)
    first = aligned[0]
    volts, se = combine(aligned, np.eye(len(first.volts)))
    return DepthAverage(first.depth_mm, first.x_mm, volts, se, first.window, tuple(aligned))


def combine(profiles: Sequence[Profile], weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and error of each row of `weights` on the elements, as (rows, points).

    Sums are formed within each repeat, so noise that the elements share cancels as it really does.
    """
    values = np.array([weights @ profile.volts for profile in profiles])
    within = np.array([_variance(profile, weights) for profile in profiles])
    everywhere = np.ones(values.shape[2], dtype=bool)
    measured = np.array([everywhere if p.measured is None else p.measured for p in profiles])
    counts = measured.sum(axis=0)
    mean = np.sum(values * measured[:, None], axis=0) / counts
    squares = np.sum((values - mean) ** 2 * measured[:, None], axis=0)
    expected = np.sum(within * measured[:, None], axis=0) / counts
    sharing = _points_sharing_noise(profiles[0])
    excess = np.array(
        [_excess(row / sharing, (counts - 1) / sharing) for row in squares / expected]
    )
    return mean, np.sqrt(excess * expected / counts)


def _points_sharing_noise(profile: Profile) -> float:
    """Return how many neighbours count as one in a sum of squares, as their windows overlap."""
    return max(math.sqrt(2 * math.pi) * profile.window.rms_points(profile.x_mm), 1)


def _variance(profile: Profile, weights: Floats) -> Floats:
    calm_se = profile.se if profile.calm_se is None else profile.calm_se
    scaled = weights[:, :, None] * calm_se
    shared = scaled if profile.noise_correlation is None else profile.noise_correlation @ scaled
    # The elements may share the steady noise, as they do hum, and yet not share a burst.
    of_bursts = weights**2 @ (profile.se**2 - calm_se**2).clip(0)
    return np.asarray(np.sum(scaled * shared, axis=1) + of_bursts).clip(1e-100)


def _excess(squares: Floats, freedom: Floats) -> Floats:
    """Return, for each point, the variance between repeats over that expected from within them.

    One point's scatter is too uncertain to weight a fit, so it is pooled along the profile, except
    where it stands out from the pool: on steep flanks, where position jitter shows.
    """
    if not freedom.any():
        return np.ones(squares.size)
    span = 2 * int(LOCAL_FREEDOM / freedom.mean() / 2) + 1
    local_freedom = np.maximum(moving_sum(freedom, span), 1)
    local = moving_sum(squares, span) / local_freedom
    limit = special.chdtri(local_freedom, FALSE_ALARM) / local_freedom
    pooled = float(np.median(local[freedom > 0]))
    for _ in range(3):
        calm = local <= limit * pooled
        pooled = float(squares[calm].sum() / max(freedom[calm].sum(), 1))
    if freedom.sum() < POOLED_FREEDOM:
        pooled = max(pooled, 1.0)
    if pooled < SMALLEST_SCALE:
        pooled = 1.0
    # A flank's edges stand out less than its middle, but are no less real.
    near_outlier = moving_sum(local > limit * pooled, 5) > 1
    return np.where(near_outlier, np.maximum(local, pooled), pooled)


def _align(profiles: Sequence[Profile]) -> list[Profile]:
    longest = max(profiles, key=lambda profile: profile.x_mm.size).x_mm
    if all(np.array_equal(profile.x_mm, longest) for profile in profiles):
        return list(profiles)
    every = np.concatenate([profile.x_mm for profile in profiles])
    union = np.unique(every.round(SAME_POINT_DECIMALS))
    # Repeats on one lattice keep every point; scattered ones move to the fullest repeat's.
    x_mm = union if union.size <= 1.5 * longest.size else longest
    moved = [_move(profile, x_mm) for profile in profiles]
    mean = combine(moved, np.eye(len(moved[0].volts)))[0]
    return [replace(p, volts=np.where(np.asarray(p.measured), p.volts, mean)) for p in moved]


def _move(profile: Profile, x_mm: Floats) -> Profile:
    """Move a profile onto other points, without bridging a gap or reaching far past an end."""
    own_mm = profile.x_mm
    nearest = _nearest(own_mm, x_mm)
    distance_mm = np.abs(own_mm[nearest] - x_mm)
    step_mm = np.median(np.diff(own_mm)) if own_mm.size > 1 else 0.0
    beyond_mm = np.abs(x_mm - x_mm.clip(own_mm[0], own_mm[-1]))
    slack_mm = 10.0**-SAME_POINT_DECIMALS
    return replace(
        profile,
        x_mm=x_mm,
        volts=interpolate(own_mm, profile.volts, x_mm),
        se=profile.se[:, nearest],
        calm_se=None if profile.calm_se is None else profile.calm_se[:, nearest],
        measured=(distance_mm <= 0.7 * step_mm + slack_mm) & (beyond_mm <= step_mm / 4 + slack_mm),
    )


def _nearest(own_mm: Floats, x_mm: Floats) -> np.ndarray:
    return np.searchsorted((own_mm[1:] + own_mm[:-1]) / 2, x_mm)
