"""The findings that come from the attenuation curves, once the fit has been judged."""

from collections.abc import Sequence

from tankctl.analysis.findings.channel_errors import channel_errors, uneven_rings
from tankctl.analysis.findings.correlation_limit import Shortfall, explain, find_shortfalls
from tankctl.analysis.findings.finding import Finding, Judgement
from tankctl.analysis.findings.wide_board import HOPELESS_SHARE, too_shallow_mm, wide_board
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.measures.matching import db_correlation
from tankctl.physics.estimators import DISC


def judge_curves(
    judgement: Judgement, depths: Sequence[DepthResult], limit: float
) -> tuple[list[Finding], tuple[Shortfall, ...]]:
    """Return all the findings so far, and the curves that fail `min_correlation`."""
    findings, fit = list(judgement.findings), judgement.fit
    shortfalls = find_shortfalls(depths, limit)
    if any(finding.severity == "error" for finding in findings):
        return findings, shortfalls  # the curves would only echo that error
    if fit is not None:
        uneven = uneven_rings(depths, fit)
        findings += [*channel_errors(depths, fit), *uneven]
        explained_mm = {depth.depth_mm for depth in depths} if uneven else set(too_shallow_mm(fit))
        explained_mm -= set(too_shallow_mm(fit, HOPELESS_SHARE))
        shortfalls = tuple(
            each
            for each in shortfalls
            if each.depth_mm not in explained_mm or not _follows_the_fit(each, depths, limit)
        )
    if shortfalls:
        cause = _cause(shortfalls, fit, limit)
        findings = [cause, *(finding for finding in findings if finding.code != cause.code)]
    return findings, shortfalls


def _follows_the_fit(shortfall: Shortfall, depths: Sequence[DepthResult], limit: float) -> bool:
    """Tell whether a curve that misses the point dipole's matches that of the bench as built."""
    depth = next(depth for depth in depths if depth.depth_mm == shortfall.depth_mm)
    match = shortfall.match
    if depth.fit is None or match.correlation_above_noise is None:
        return False
    errors = depth.fit.channel_errors
    weights = depth.curves[shortfall.estimator].weights / errors.gains
    as_built = weights @ (depth.fit.fitted_v - errors.offsets_v)
    as_built += depth.fit.reference_v * (shortfall.estimator == DISC)
    return (db_correlation(match.values[match.clear], as_built[match.clear]) or 0) >= limit


def _cause(shortfalls: Sequence[Shortfall], fit: TankFit | None, limit: float) -> Finding:
    cause, depth_mm = explain(shortfalls, limit), shortfalls[0].depth_mm
    if fit is None or depth_mm not in too_shallow_mm(fit):
        return cause
    is_hopeless = depth_mm in too_shallow_mm(fit, HOPELESS_SHARE)
    return wide_board(fit, "error")[0] if is_hopeless or cause.code == "model_mismatch" else cause
