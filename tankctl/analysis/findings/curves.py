"""The findings that come from the attenuation curves, once the fit has been judged."""

from collections.abc import Sequence
from dataclasses import replace

from tankctl.analysis.findings.channel_errors import channel_errors, uneven_rings
from tankctl.analysis.findings.correlation_limit import Shortfall, explain, find_shortfalls
from tankctl.analysis.findings.finding import Finding, Judgement, fails
from tankctl.analysis.findings.wide_board import HOPELESS_SHARE, too_shallow_mm, wide_board
from tankctl.analysis.findings.wording import listed
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.config.accept import Accept
from tankctl.physics.estimators import DISC


def judge_curves(
    judgement: Judgement, depths: Sequence[DepthResult], limit: float
) -> tuple[list[Finding], tuple[Shortfall, ...]]:
    """Return all the findings so far, and the curves that fail `min_correlation`."""
    findings, fit = list(judgement.findings), judgement.fit
    shortfalls = find_shortfalls(depths, limit)
    if fails(findings):
        return findings, shortfalls  # the curves would only echo that error
    if fit is not None:
        uneven = uneven_rings(depths, fit)
        findings += [*channel_errors(depths, fit), *uneven]
        named_mm = {depth.depth_mm for depth in depths} if uneven else set(too_shallow_mm(fit))
        # A limit stricter than the paper's asks for a point dipole's very curve, and a board that
        # leans past its limit is not a sound bench.
        is_lenient = limit <= Accept().min_correlation and not any(
            finding.code == "tilted_dipole" for finding in findings
        )
        excusable_mm = {depth.depth_mm for depth in depths} if is_lenient else named_mm
        excusable_mm = excusable_mm - set(too_shallow_mm(fit, HOPELESS_SHARE))
        shortfalls = tuple(
            _with_the_fit(each, depths) if each.depth_mm in excusable_mm else each
            for each in shortfalls
        )
        excused = [
            each
            for each in shortfalls
            if each.as_built is not None and (each.follows(each.as_built) or 0) >= limit
        ]
        findings += _as_built([each for each in excused if each.depth_mm not in named_mm], fit)
        shortfalls = tuple(each for each in shortfalls if each not in excused)
    if shortfalls:
        cause = judgement.noise_cause or _cause(shortfalls, fit, limit)
        findings = [cause, *(finding for finding in findings if finding.code != cause.code)]
    return findings, shortfalls


def _as_built(shortfalls: Sequence[Shortfall], fit: TankFit) -> list[Finding]:
    if not shortfalls:
        return []
    message = (
        f"Against a point dipole, {listed([str(each) for each in shortfalls[:3]])}, which is under "
        "min_correlation. The measurement is sound, as it matches the bench as fitted, whose "
        f"dipole has a board of about {fit.board_radius_mm:.0f} mm radius. For curves more like "
        "the model's, cut the board down, and clean and level the electrode."
    )
    return [Finding("unlike_point_dipole", "warning", message)]


def _with_the_fit(shortfall: Shortfall, depths: Sequence[DepthResult]) -> Shortfall:
    """Give a curve that misses the point dipole's that of the bench as built, to follow instead."""
    depth = next(depth for depth in depths if depth.depth_mm == shortfall.depth_mm)
    if depth.fit is None:
        return shortfall
    errors = depth.fit.channel_errors
    weights = depth.curves[shortfall.estimator].weights / errors.gains
    as_built = weights @ (depth.fit.fitted_v - errors.offsets_v)
    as_built += depth.fit.reference_v * (shortfall.estimator == DISC)
    return replace(shortfall, as_built=as_built)


def _cause(shortfalls: Sequence[Shortfall], fit: TankFit | None, limit: float) -> Finding:
    cause, depth_mm = explain(shortfalls, limit), shortfalls[0].depth_mm
    if fit is None or depth_mm not in too_shallow_mm(fit):
        return cause
    is_hopeless = depth_mm in too_shallow_mm(fit, HOPELESS_SHARE)
    return wide_board(fit, "error")[0] if is_hopeless or cause.code == "model_mismatch" else cause
