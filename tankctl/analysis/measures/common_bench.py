"""Two runs' radii on one bench, so that only their electrodes differ.

A profile is the fitted model plus what the fit leaves. The model is moved to the first run's
depth, alignment and dip, without the channels' errors, and what the fit leaves is added back.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.measures.depth_result import DepthResult, EstimatorResult
from tankctl.analysis.measures.radius import JUMP_SHARE, Radius, measure_radius, profile_radius_mm
from tankctl.analysis.measures.significance import LEVEL
from tankctl.physics.arrays import Floats
from tankctl.physics.estimators import DISC

FLOOR_SHARE = 0.001  # of a radius; most of one run's floor is the stage's scale, which two share
MOVE_DOUBT_SHARE = 0.03  # of the change in radius that the model is trusted to make
MOST_DEPTH_SHARE = 0.25  # the model is not trusted to move a profile farther than this

Verdict = Literal["narrower", "wider", "same", "confounded"]


@dataclass(frozen=True)
class MovedCurve:
    x_mm: Floats  # from the source
    values: Floats  # as a share of the model's peak
    se: Floats
    radius: Radius


@dataclass(frozen=True)
class Conclusion:
    run: int  # from 2
    depth_mm: float
    estimator: str
    difference_mm: float  # this run's −20 dB radius less the first's
    se_mm: float
    verdict: Verdict
    reason: str | None  # why it is confounded
    curves: tuple[MovedCurve, MovedCurve]  # the first run's, and this one's


def conclude(
    run: int, first: Sequence[DepthResult], other: Sequence[DepthResult], confound: str | None
) -> list[Conclusion]:
    """Test every radius that both runs have. `confound` is a reason to trust none of them."""
    rows = [
        row
        for ours in first
        for theirs in other
        if ours.depth_mm == theirs.depth_mm
        for row in _at_depth(run, ours, theirs, confound)
    ]
    least_ses = -special.ndtri(LEVEL / 2 / max(len(rows), 1))  # Bonferroni's correction
    return [_judged(row, least_ses) for row in rows]


def _at_depth(
    run: int, first: DepthResult, other: DepthResult, confound: str | None
) -> Iterator[Conclusion]:
    reason = confound or _why_not_movable(first, other)
    if first.fit and other.fit and not reason:
        ours, theirs = _moved(first, first.fit), _moved(other, first.fit)
    else:
        ours, theirs = _unmoved(first), _unmoved(other)
    if not first.estimators.keys() & other.estimators.keys() and (
        first.estimators or other.estimators
    ):
        # With no estimator in common, as against a plain disc, each stands by its best curve.
        ours, theirs = ours | _best(first, ours), theirs | _best(other, theirs)
    for name in ours:
        if name in theirs:
            a, b = ours[name].radius, theirs[name].radius
            if a.mm and b.mm and a.se_mm and b.se_mm:
                figures = (b.mm - a.mm, math.hypot(a.se_mm, b.se_mm))
                curves = (ours[name], theirs[name])
                yield Conclusion(run, first.depth_mm, name, *figures, "same", reason, curves)


def _best(depth: DepthResult, curves: dict[str, MovedCurve]) -> dict[str, MovedCurve]:
    names = [name for name in ("optimal", *reversed(depth.estimators), DISC) if name in curves]
    return {"optimal": curves[names[0]]} if names else {}


def _why_not_movable(first: DepthResult, other: DepthResult) -> str | None:
    corrected = all(each.corrected for depth in (first, other) for each in depth.curves.values())
    if not (first.fit and other.fit and first.fit.is_firm and other.fit.is_firm and corrected):
        return "the signal does not settle the depth in both runs"
    if abs(other.fit.depth_mm / first.fit.depth_mm - 1) > MOST_DEPTH_SHARE:
        return "the fitted depths are too far apart to be allowed for"
    return None


def _judged(row: Conclusion, least_ses: float) -> Conclusion:
    if row.reason:
        return replace(row, verdict="confounded")
    if abs(row.difference_mm) < least_ses * row.se_mm:
        return row
    radii = [curve.radius for curve in row.curves]
    smaller_mm = min(radius.mm or 0 for radius in radii)
    if any(each.can_jump for each in radii) and abs(row.difference_mm) > JUMP_SHARE * smaller_mm:
        reason = "a side lobe or the noise lies near −20 dB or above, so the radius can jump"
        return replace(row, verdict="confounded", reason=reason)
    return replace(row, verdict="narrower" if row.difference_mm < 0 else "wider")


def _moved(depth: DepthResult, onto: DepthFit) -> dict[str, MovedCurve]:
    fit, x_mm = depth.fit, depth.average.x_mm
    assert fit is not None
    gains = fit.channel_errors.gains[:, None]
    fine_mm = fit.bench.ample_x_mm
    model_v, fine_v = (fit.bench.volts_on(onto.bench, at_mm) for at_mm in (x_mm, fine_mm))
    unmoved_v = fit.bench.volts_on(fit.bench, fine_mm)
    moved_v = model_v + (depth.average.volts - fit.fitted_v) / gains

    def curve(result: EstimatorResult) -> MovedCurve:
        weights, se = result.weights, result.judged.se
        values, doubts = weights @ moved_v, weights @ (fit.bench.noise_doubts_v / gains)
        radius = measure_radius(x_mm, values, se, doubts, fit.x_mm, FLOOR_SHARE)
        on_grid_mm = profile_radius_mm(x_mm, weights @ model_v, fit.x_mm)
        exact_mm = profile_radius_mm(fine_mm, weights @ fine_v, fit.x_mm)
        before_mm = profile_radius_mm(fine_mm, weights @ unmoved_v, fit.x_mm)
        if radius.mm and radius.se_mm and on_grid_mm and exact_mm:
            move_doubt_mm = MOVE_DOUBT_SHARE * (exact_mm - (before_mm or exact_mm))
            grid_bias_mm = on_grid_mm - exact_mm
            se_mm = math.hypot(radius.se_mm, move_doubt_mm, grid_bias_mm)
            radius = replace(radius, mm=radius.mm - grid_bias_mm, se_mm=se_mm)
        fine = weights @ fine_v
        peak = fine[np.argmax(np.abs(fine))]
        return MovedCurve(x_mm - fit.x_mm, values / peak, se / abs(peak), radius)

    return {name: curve(result) for name, result in depth.curves.items()}


def _unmoved(depth: DepthResult) -> dict[str, MovedCurve]:
    curves = {}
    for name, result in depth.curves.items():
        match = result.judged
        peak = match.values[np.argmax(np.abs(match.values))] or 1.0
        x_mm = depth.average.x_mm - (match.lag_mm or 0.0)
        curves[name] = MovedCurve(
            x_mm, match.values / peak, match.se / abs(peak), result.judged_radius
        )
    return curves
