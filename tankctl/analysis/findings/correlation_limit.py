"""Applying `min_correlation`, and telling whether noise is why a curve falls short of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.measures.matching import FEWEST_POINTS, Match, above_noise, db_correlation
from tankctl.config.feasibility import AMPLE_POINTS
from tankctl.config.limits import MAX_REPEATS
from tankctl.physics.arrays import Floats

TRIALS = 100
FAILURES_ALLOWED = 1  # of the trials, for a number of repeats to count as enough
GROWTH = 1.25
RARE_TRIALS = 1000  # before noise is ruled out


@dataclass(frozen=True, eq=False)
class Shortfall:
    depth_mm: float
    repeats: int
    estimator: str
    match: Match
    as_built: Floats | None = None  # the fitted bench's curve, where it would do to follow that
    window_points: float = 0.0  # the rms reach of a point's window, within which noise is shared

    def noise_draws(self, trials: int, seed: int) -> Floats:
        """Draw noise of unit size for each point, as smooth as overlapping windows make it."""
        size, reach = self.match.values.size, math.ceil(3 * self.window_points)
        kernel = np.exp(-((np.arange(-reach, reach + 1) / (self.window_points or 1)) ** 2) / 2)
        white = np.random.default_rng(seed).standard_normal((trials, size + 2 * reach))
        return np.array([np.convolve(row, kernel / math.hypot(*kernel), "valid") for row in white])

    def follows(self, curve: Floats) -> float | None:
        """Return the correlation with a curve, if enough points are clear of the noise."""
        if self.match.correlation_above_noise is None:
            return None
        return db_correlation(self.match.values[self.match.clear], curve[self.match.clear])

    def __str__(self) -> str:
        where = f"{self.estimator} at {self.depth_mm:g} mm"
        if self.match.correlation_above_noise is None:
            return f"{where} has {self.match.points_above_noise} points clear of the noise"
        return f"{where} correlates at {self.match.correlation_above_noise:.3f}"


def find_shortfalls(depths: Sequence[DepthResult], limit: float) -> tuple[Shortfall, ...]:
    """List the curves whose correlation is under the limit, the worst first."""
    ranked = []
    for depth in depths:
        for name, estimator in depth.judged_curves.items():
            value = estimator.judged.correlation_above_noise
            if value is None or value < limit:
                facts = (depth.depth_mm, depth.repeats, name, estimator.judged)
                shortfall = Shortfall(
                    *facts, None, depth.average.window.rms_points(depth.average.x_mm)
                )
                ranked.append((-2 if value is None else value, shortfall))
    return tuple(shortfall for _, shortfall in sorted(ranked, key=lambda pair: pair[0]))


def explain(shortfalls: Sequence[Shortfall], limit: float) -> Finding:
    fewest = min(shortfall.match.values.size for shortfall in shortfalls)
    unclear = any(shortfall.match.correlation_above_noise is None for shortfall in shortfalls)
    # With few more points than are needed, even the far tails would have to clear the noise.
    if fewest < AMPLE_POINTS and unclear:
        return Finding(
            "low_signal",
            "error",
            f"A profile has only {fewest} points, and a correlation needs {FEWEST_POINTS} clear of "
            "the noise. Use a smaller step_mm or a longer scan.",
        )
    needed = [_repeats_needed(shortfall, limit) for shortfall in shortfalls]
    enough = [s for s, repeats in zip(shortfalls, needed, strict=True) if repeats <= s.repeats]
    mismatched = [shortfall for shortfall in enough if not _unlucky(shortfall, limit)]
    if mismatched:
        return Finding(
            "model_mismatch",
            "error",
            f"{_opening(mismatched, limit)}, and noise does not explain it. Check the dipole's "
            "depth, tilt and distance from the scan line, and the radii in the protocol. A board "
            "whose radius is near the depth does it too: cut it down, or go deeper.",
        )
    needed += [2 * shortfall.repeats for shortfall in enough]
    stronger = "the drive current or amplifier gain"
    remedy = (
        f"About {max(needed):.0f} repeats would do; or raise {stronger}."
        if max(needed) <= MAX_REPEATS
        else f"No practical number of repeats would do: check that the dipole is driven and under "
        f"the scan, then raise {stronger}."
    )
    return Finding("low_signal", "error", f"{_opening(shortfalls, limit)}, through noise. {remedy}")


def _opening(shortfalls: Sequence[Shortfall], limit: float) -> str:
    count = "One curve misses" if len(shortfalls) == 1 else f"{len(shortfalls)} curves miss"
    return f"{count} min_correlation = {limit:g} ({shortfalls[0]})"


def _unlucky(shortfall: Shortfall, limit: float) -> bool:
    """Whether noise, now and then, brings a sound bench's correlation this low."""
    if shortfall.match.correlation_above_noise is None:
        return False
    if shortfall.as_built is not None and _is_chance(shortfall, shortfall.as_built, limit):
        return True
    return _is_chance(shortfall, shortfall.match.scale * shortfall.match.model)


def _is_chance(shortfall: Shortfall, signal: Floats, enough: float | None = None) -> bool:
    """Tell whether noise on this signal can correlate as poorly, or the curve reaches `enough`."""
    match, clear = shortfall.match, shortfall.match.clear
    draws = shortfall.noise_draws(RARE_TRIALS, seed=1)[:, clear]
    curves = np.vstack([match.values[clear], signal[clear] + draws * match.se[clear]])
    # How near zero a point comes within its own error is luck, yet it rules a curve in dB.
    seen, *trials = (db_correlation(v, signal[clear]) for v in abs(curves).clip(match.se[clear]))
    if seen is None:
        return False
    return (enough is not None and seen >= enough) or any(t is None or t <= seen for t in trials)


def _repeats_needed(shortfall: Shortfall, limit: float) -> float:
    """Return how many repeats a perfect bench with this signal and noise would need to pass."""
    match = shortfall.match
    signal = match.scale * match.model
    if np.linalg.norm(signal / match.se) < 4:
        return math.inf  # the signal itself is not established
    draws = shortfall.noise_draws(TRIALS, seed=0)
    repeats = shortfall.repeats
    while repeats <= MAX_REPEATS:
        se = match.se * math.sqrt(shortfall.repeats / repeats)
        clear = above_noise(signal, se)
        if clear.sum() >= FEWEST_POINTS:
            trials = (db_correlation(v, signal[clear]) for v in (signal + draws * se)[:, clear])
            if sum(value is None or value < limit for value in trials) <= FAILURES_ALLOWED:
                return repeats
        repeats = math.ceil(repeats * GROWTH)
    return math.inf
