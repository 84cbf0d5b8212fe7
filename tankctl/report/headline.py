"""What a run found, in a sentence or two."""

import math

from tankctl.analysis.findings.finding import fails
from tankctl.analysis.findings.wording import at_depths, listed
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.measures.radius import Radius
from tankctl.analysis.results import Analysis
from tankctl.physics.estimators import DISC
from tankctl.report.formatting import plus_minus
from tankctl.report.series import estimator_label

MAIN_DEPTH_MM = 10  # the report leads with the depth nearest to this
CLEAR_SES = 2


def main_depth(analysis: Analysis) -> DepthResult | None:
    return min(analysis.depths, key=lambda d: abs(d.depth_mm - MAIN_DEPTH_MM), default=None)


def headline(analysis: Analysis) -> list[str]:
    """Say which estimator is the most selective and by how much, and where that holds."""
    depth = main_depth(analysis)
    if depth is None:
        return []
    if fails(analysis.findings):
        return ["The estimators cannot be ranked until the error is mended."]
    where, ranked = f"With the source {depth.depth_mm:g} mm deep", _ranked(depth)
    x_mm = depth.average.x_mm
    if not ranked and depth.fit and not x_mm[0] < depth.fit.x_mm < x_mm[-1]:
        return ["The scan does not pass over the dipole, so no curve has a −20 dB radius."]
    if not ranked:
        return [f"{where}, no signal stays under −20 dB within the scan."]
    (best, radius), *others = ranked
    opening = f"{where}, {_named(best)} falls by 20 dB within {_mm(radius)} of it"
    if not others:
        return [f"{opening}.", *_across_depths(analysis)]
    others = others[:2] + others[2:][-1:]  # the nearest two and the widest
    rivals = listed([f"{_mm(each)} for {_named(name)}" for name, each in others])
    return [f"{opening}, against {rivals}.", *_across_depths(analysis)]


def _across_depths(analysis: Analysis) -> list[str]:
    leads: dict[str, list[float]] = {}
    unclear, unsteady_mm, hidden_mm = [], [], []
    for depth in analysis.depths:
        ranked = _ranked(depth)
        if not ranked:
            continue
        (best, first), *others = ranked
        if others and not _is_clearly_wider(others[0][1], first):
            unclear.append(depth.depth_mm)
        elif _hides_a_rival(depth, best, first):
            hidden_mm.append(depth.depth_mm)
        elif others:
            leads.setdefault(best, []).append(depth.depth_mm)
            unsteady_mm += [depth.depth_mm] * first.can_jump
    clauses = [
        f"{_named(name)} {'' if index else 'is the most selective '}{at_depths(depths_mm)}"
        for index, (name, depths_mm) in enumerate(leads.items())
    ]
    if unclear:
        clauses.append(f"the best two cannot be told apart {at_depths(unclear)}")
    if unsteady_mm:
        clauses.append(f"a side lobe or noise could undo the lead {at_depths(unsteady_mm)}")
    if hidden_mm:
        clauses.append(
            f"no lead can be named {at_depths(hidden_mm)}, where noise or the scan hides the "
            "radius of a narrow curve"
        )
    sentence = "; ".join(clauses)
    return [f"{sentence[0].upper()}{sentence[1:]}."] if clauses else []


def _hides_a_rival(depth: DepthResult, best: str, radius: Radius) -> bool:
    """Tell whether a curve rivals the best on the bench as fitted, and is not shown to be wider."""
    for name, each in depth.distinct_curves.items():
        measured, fitted = each.judged_radius, Radius(each.fitted_radius_mm)
        if name == best or fitted.mm is None:
            continue
        if measured.can_jump and not _is_clearly_wider(fitted, radius):
            return True  # it may seem wider only because it has jumped
        if fitted.mm < (radius.mm or 0) and not _is_clearly_wider(measured, radius):
            return True
    return False


def _is_clearly_wider(radius: Radius, than: Radius) -> bool:
    gap_mm = (radius.mm or 0) - (than.mm or 0)
    return gap_mm > CLEAR_SES * math.hypot(radius.se_mm or 0, than.se_mm or 0)


def _ranked(depth: DepthResult) -> list[tuple[str, Radius]]:
    radii = [(name, result.judged_radius) for name, result in depth.distinct_curves.items()]
    return sorted((each for each in radii if each[1].mm), key=lambda each: each[1].mm or 0)


def _named(name: str) -> str:
    return "the disc alone" if name == DISC else estimator_label(name)


def _mm(radius: Radius) -> str:
    return f"{plus_minus(radius.mm or 0, radius.se_mm)} mm"
