"""From a run's averages to its fit and findings.

Causes are tried in the order in which each would spoil the tests after it, and the first that is
found ends the search, so that its consequences are not reported as faults of their own.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankctl.analysis.findings.causes import could_be_hum, first_cause, or_hum
from tankctl.analysis.findings.channels import dead_channels, miswired, reversed_polarity
from tankctl.analysis.findings.clipping import at_the_rail, flat_tops
from tankctl.analysis.findings.finding import Finding, Judgement, fails
from tankctl.analysis.findings.low_signal import AMPLE_SES, clearance, no_signal
from tankctl.analysis.fit.joint import JointFit, fit_jointly
from tankctl.analysis.fit.observed import FEWEST_POINTS, observe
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
    if fails(railed):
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
        return _without_fit(or_hum(no_signal(looks), looks))
    if dead := dead_channels(seen):
        return _without_fit(dead)
    clearest = strongest(seen)
    in_order = fit_anywhere(clearest.model, clearest.source)
    highest = max(seen, key=lambda look: float(np.abs(look.model.observed.values).max()))
    if flat := flat_tops(
        in_order if highest is clearest else fit_from(highest.model, highest.source)
    ):
        return _without_fit(or_hum(flat, looks) if could_be_hum([highest]) else flat)
    lead = best_wiring(in_order)
    wiring = miswired(lead.models[0])
    if wiring and could_be_hum([clearest]):
        return _without_fit(or_hum(wiring, looks))
    if any(finding.code == "dead_channel" for finding in wiring):
        return _without_fit(wiring)
    joint = fit_jointly(seen, lead, tank)
    fit = summarise(joint, tank)
    findings = [*wiring, *reversed_polarity(lead), *first_cause(joint, fit, looks)]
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
    return next(iter(or_hum([], looks)), None)
