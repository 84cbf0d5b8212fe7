"""What a run found, in a sentence or two."""

import math

from tankctl.analysis.findings.wording import at_depths, listed
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.analysis.measures.radius import Radius
from tankctl.analysis.results import Analysis
from tankctl.physics.estimators import DISC
from tankctl.report.formatting import plus_minus
from tankctl.report.series import estimator_label, shown_curves

MAIN_DEPTH_MM = 10  # the report leads with the depth nearest to this
CLEAR_SES = 2


def main_depth(analysis: Analysis) -> DepthResult | None:
    return min(analysis.depths, key=lambda d: abs(d.depth_mm - MAIN_DEPTH_MM), default=None)


def headline(analysis: Analysis) -> list[str]:
    """Say which estimator is the most selective and by how much, and where that holds."""
    depth = main_depth(analysis)
    if depth is None:
        return []
    if any(finding.severity == "error" for finding in analysis.findings):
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
        return [f"{opening}."]
    others = others[:2] + others[2:][-1:]  # the nearest two and the widest
    rivals = listed([f"{_mm(each)} for {_named(name)}" for name, each in others])
    return [f"{opening}, against {rivals}.", *_across_depths(analysis)]


def _across_depths(analysis: Analysis) -> list[str]:
    leads: dict[str | None, list[float]] = {}
    unsteady_mm = []
    for depth in analysis.depths:
        if len(ranked := _ranked(depth)) > 1:
            (best, first), (_, second) = ranked[:2]
            gap_mm = (second.mm or 0) - (first.mm or 0)
            is_clear = gap_mm > CLEAR_SES * math.hypot(first.se_mm or 0, second.se_mm or 0)
            leads.setdefault(best if is_clear else None, []).append(depth.depth_mm)
            unsteady_mm += [depth.depth_mm] * (is_clear and first.can_jump)
    unclear = leads.pop(None, [])
    clauses = [
        f"{_named(name)} {'' if index else 'is the most selective '}{at_depths(depths_mm)}"
        for index, (name, depths_mm) in enumerate(leads.items())
        if name
    ]
    if unclear:
        clauses.append(f"the best two cannot be told apart {at_depths(unclear)}")
    if unsteady_mm:
        clauses.append(f"a side lobe or noise could undo the lead {at_depths(unsteady_mm)}")
    sentence = "; ".join(clauses)
    return [f"{sentence[0].upper()}{sentence[1:]}."]


def _ranked(depth: DepthResult) -> list[tuple[str, Radius]]:
    radii = [(name, result.judged_radius) for name, result in shown_curves(depth).items()]
    return sorted((each for each in radii if each[1].mm), key=lambda each: each[1].mm or 0)


def _named(name: str) -> str:
    return "the disc alone" if name == DISC else estimator_label(name)


def _mm(radius: Radius) -> str:
    return f"{plus_minus(radius.mm or 0, radius.se_mm)} mm"
