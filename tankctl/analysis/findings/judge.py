"""From a run's averages to its fit and findings.

Causes are tried in the order in which each would spoil the tests after it, and the first that is
found ends the search, so that its consequences are not reported as faults of their own.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankctl.analysis.findings.channels import dead_channels, miswired, reversed_polarity
from tankctl.analysis.findings.clipping import at_the_rail, flat_tops
from tankctl.analysis.findings.drift import drift
from tankctl.analysis.findings.faded import faded
from tankctl.analysis.findings.finding import Finding, Judgement, in_place_of
from tankctl.analysis.findings.gain_step import gain_step
from tankctl.analysis.findings.hum import mains_hum, mimics_drift, mimics_signal
from tankctl.analysis.findings.limits import (
    cautions,
    likely_past_limits,
    moved_between_depths,
    past_limits,
    strength_between_depths,
)
from tankctl.analysis.findings.low_signal import (
    AMPLE_SES,
    clearance,
    no_signal,
    unchecked_depth,
    undriven,
)
from tankctl.analysis.findings.mismatch import model_mismatch
from tankctl.analysis.findings.sticky_place import sticky_place
from tankctl.analysis.findings.under_resolved import (
    FEWEST_CYCLES_TO_PLACE,
    too_few_cycles,
    under_resolved,
)
from tankctl.analysis.findings.wide_board import wide_board
from tankctl.analysis.fit.joint import JointFit, fit_jointly
from tankctl.analysis.fit.observed import FEWEST_POINTS, observe
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.fit.single import FirstLook, first_look, fit_anywhere, fit_from, strongest
from tankctl.analysis.fit.summary import summarise
from tankctl.analysis.fit.wiring import best_wiring
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank


def judge(averages: Sequence[DepthAverage], protocol: Protocol, tank: Tank) -> Judgement:
    if not averages:
        return Judgement(None, ())
    railed = at_the_rail(averages, protocol)
    if _fails(railed):
        return Judgement(None, tuple(railed))
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise", under="ignore"):
            looks = [first_look(each, protocol) for each in observe(averages, protocol)]
            judged = _examine(looks, tank)
    except (ArithmeticError, np.linalg.LinAlgError):
        message = (
            "The tank model cannot be fitted to these profiles. Check that they are potentials in "
            "volts against x in mm, from the protocol's electrode."
        )
        judged = _without_fit([Finding("model_mismatch", "error", message)])
    ranked = sorted([*judged.findings, *railed], key=lambda finding: finding.severity != "error")
    return replace(judged, findings=tuple(ranked))


def _examine(looks: Sequence[FirstLook], tank: Tank) -> Judgement:
    if not looks:
        message = f"A fit needs {FEWEST_POINTS} points. Use a smaller step_mm or a longer scan."
        return _without_fit([Finding("low_signal", "error", message)])
    seen = [look for look in looks if look.has_signal]
    if not seen:
        return _without_fit(_or_hum(no_signal(looks), looks))
    if dead := dead_channels(seen):
        return _without_fit(dead)
    clearest = strongest(seen)
    in_order = fit_anywhere(clearest.model, clearest.source)
    highest = max(seen, key=lambda look: float(np.abs(look.model.observed.values).max()))
    if flat := flat_tops(
        in_order if highest is clearest else fit_from(highest.model, highest.source)
    ):
        return _without_fit(_or_hum(flat, looks) if _could_be_hum([highest]) else flat)
    lead = best_wiring(in_order)
    wiring = miswired(lead.models[0])
    if wiring and _could_be_hum([clearest]):
        return _without_fit(_or_hum(wiring, looks))
    if any(finding.code == "dead_channel" for finding in wiring):
        return _without_fit(wiring)
    joint = fit_jointly(seen, lead, tank)
    fit = summarise(joint, tank)
    findings = [*wiring, *reversed_polarity(lead), *_from_fit(joint, fit, looks)]
    firm = fit.firm_depths
    return Judgement(
        replace(fit, depths=firm) if firm else None, tuple(findings), _noise_cause(joint, looks)
    )


def _without_fit(findings: Sequence[Finding]) -> Judgement:
    return Judgement(None, tuple(findings))


def _noise_cause(joint: JointFit, looks: Sequence[FirstLook]) -> Finding | None:
    """Name the hum or the ripples that keep a curve from standing well clear of the noise."""
    solution = joint.unshared
    if min(map(clearance, solution.models, solution.fitted)) >= AMPLE_SES / 2:
        return None
    return next(iter(_or_hum([], looks)), None)


def _from_fit(joint: JointFit, fit: TankFit, looks: Sequence[FirstLook]) -> list[Finding]:
    solution = joint.unshared
    protocol = solution.models[0].protocol
    depths = [look.model.observed for look in looks]
    placed_mm = {s.model.observed.depth_mm for s in looks if s.can_be_placed}
    placed = replace(fit, depths=tuple(d for d in fit.depths if d.nominal_depth_mm in placed_mm))
    if gone := faded(looks, [d.nominal_depth_mm for d in placed.firm_depths]):
        return gone
    drifting = drift(solution, fit, protocol.accept)
    misplaced = past_limits(placed, protocol.accept)
    directions = {d.depth_mm: [each.direction for each in d.average.profiles] for d in depths}
    moved = moved_between_depths(placed, directions)
    unresolved = too_few_cycles(depths, protocol)
    moved = moved or strength_between_depths(placed, unresolved)
    sticky = sticky_place(solution)
    could_be_hum = _could_be_hum(looks)
    if could_be_hum and (seen := [*drifting, *misplaced, *moved, *sticky]):
        return _or_hum(seen, looks)
    if drifting:
        return _or_hum(drifting, looks) if mimics_drift(depths, protocol) else drifting
    mismatch = model_mismatch(solution, fit, len(misplaced))
    stepped = [] if could_be_hum else gain_step(joint, [*mismatch, *misplaced])
    if _fails(stepped):
        return stepped
    unchecked = [] if mismatch or misplaced else unchecked_depth(joint, fit)
    misleads = any(count < FEWEST_CYCLES_TO_PLACE for count in unresolved.values())
    too_fast = under_resolved(depths, protocol, fit.misfit_percent)
    if too_fast and (mismatch or (misleads and _fails([*misplaced, *unchecked]))):
        return [in_place_of(too_fast[0], [*misplaced, *unchecked, *moved, *sticky])]
    if sticky and not misleads and _fails([*mismatch, *unchecked]):
        hidden = [*mismatch, *misplaced, *unchecked, *moved]
        stuck = in_place_of(replace(sticky[0], severity="error"), hidden)
        return _or_hum([stuck], looks, fit.misfit_percent, hidden)
    if mismatch:
        return _or_hum(mismatch, looks, fit.misfit_percent, [*misplaced, *moved]) + sticky
    blurred = under_resolved(depths, protocol)
    if misleads:
        blurred, moved, sticky = [in_place_of(blurred[0], [*moved, *sticky])], [], []
    warnings = sticky + blurred + wide_board(fit) + cautions(fit, protocol.accept)
    if misplaced:
        return [*misplaced, *mains_hum(depths, protocol, spoiled=False), *warnings]
    weak = no_signal(looks) or unchecked
    named = _or_hum(weak, looks) if _fails(weak) else mains_hum(depths, protocol, False) + weak
    # Where the signal is weak, a wrong value can lie several standard errors out.
    likely = [] if weak else likely_past_limits(placed, protocol.accept)
    return [*named, *(stepped or [*likely, *moved]), *warnings]


def _could_be_hum(looks: Sequence[FirstLook]) -> bool:
    return mimics_signal([look.model.observed for look in looks], looks[0].model.protocol)


def _or_hum(
    errors: list[Finding],
    looks: Sequence[FirstLook],
    misfit_percent: float = 0,
    also_seen: Sequence[Finding] = (),
) -> list[Finding]:
    """Return a finding of hum where hum explains these errors, and otherwise the errors."""
    depths = [look.model.observed for look in looks]
    hum = mains_hum(depths, looks[0].model.protocol, True, misfit_percent)
    if not hum:
        return errors
    return undriven(looks) or [in_place_of(hum[0], [*errors, *also_seen])]


def _fails(findings: Sequence[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)
