"""Wiring errors that show in the first traverses, and that no number of repeats would mend."""

from collections.abc import Sequence

import numpy as np

from tankctl.analysis.findings.channels import dead_channels, miswired, reversed_polarity
from tankctl.analysis.findings.clipping import at_the_rail, flat_tops
from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.hum import mimics_signal
from tankctl.analysis.findings.low_signal import undriven
from tankctl.analysis.fit.misfit import misfit
from tankctl.analysis.fit.observed import observe
from tankctl.analysis.fit.single import FAULT_COST, FirstLook, first_look, fit_anywhere
from tankctl.analysis.fit.wiring import best_wiring
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.profile import Profile
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank

CERTAINTY = 3
"""Stopping a run takes this many times the evidence that the verdict asks."""
FEWEST_CERTAIN_POINTS = 15


def wiring_findings(
    profiles: Sequence[Profile], protocol: Protocol, tank: Tank
) -> tuple[Finding, ...]:
    """Look for wiring errors at the first depth among `profiles`.

    The tank's walls are left out, because they are too faint to matter here.
    """
    reaching = [profile for profile in profiles if profile.x_mm.size]
    if not reaching:
        return ()
    average = average_profiles([p for p in reaching if p.depth_mm == reaching[0].depth_mm])
    try:
        with np.errstate(over="raise", divide="raise", invalid="raise", under="ignore"):
            depths = observe([average], protocol)
            findings = _certain_errors(first_look(depths[0], protocol)) if depths else []
    except (ArithmeticError, np.linalg.LinAlgError):
        return ()
    # A channel at the rail looks dead, but its range is what needs mending.
    railed = [
        finding for finding in at_the_rail([average], protocol) if finding.severity == "error"
    ]
    return tuple(findings and (railed or findings))


def _certain_errors(look: FirstLook) -> list[Finding]:
    observed = look.model.observed
    if len(observed.x_mm) < FEWEST_CERTAIN_POINTS or np.ptp(observed.x_mm) < observed.depth_mm:
        return []  # too little of the profile to be sure of its shape or its noise
    if not look.has_signal:
        return undriven([look])
    if look.chi_square < CERTAINTY * look.threshold:
        return []
    if dead := dead_channels([look]):
        return dead
    if mimics_signal([observed], look.model.protocol):  # it can make any wiring fit best
        return []
    in_order = fit_anywhere(look.model, look.source)
    if flat_tops(in_order):  # a cut peak can look like the next ring's
        return []
    lead = best_wiring(in_order, CERTAINTY * FAULT_COST)
    if 100 * misfit(lead, 0) > CERTAINTY * look.model.protocol.accept.max_misfit_percent:
        return []
    return [*miswired(lead.models[0]), *reversed_polarity(lead)]
