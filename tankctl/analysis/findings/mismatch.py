"""What is left: profiles that no dipole in this tank, seen by this electrode, would give."""

import math

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.fit.misfit import misfit
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.fit.solver import Solution, extent_spread_mm2
from tankctl.config.protocol import Protocol


def model_mismatch(solution: Solution, fit: TankFit, faults: int) -> list[Finding]:
    """`faults` counts the fitted values past their limits."""
    protocol = solution.models[0].protocol
    limit = protocol.accept.max_misfit_percent
    percents = {d.nominal_depth_mm: 100 * misfit(solution, i) for i, d in enumerate(fit.depths)}
    bad = [depth_mm for depth_mm, percent in percents.items() if percent > limit]
    if bad:
        seen = (
            f"{at_depths(bad).capitalize()} the profiles depart from the best fit by up to "
            f"{max(percents.values()):.1f} % of the signal, beyond the noise (limit {limit:g} %)."
        )
    elif faults > 1 and max(percents.values()) > limit / 4:
        seen = "Only several large faults at once come near these profiles, and still do not fit."
    elif _wrong_size(fit, protocol):
        squared = protocol.dipole.separation_mm**2 + fit.extent_mm2
        like = f"poles {math.sqrt(squared):.1f} mm apart" if squared > 0 else "a wide plate"
        seen = f"The source acts like {like}, not like the protocol's dipole."
    else:
        return []
    remedy = (
        "Look at the residuals, then for bare wire or metal in the water and for bubbles; check "
        "the protocol's [electrode], [dipole] and speed against the bench."
    )
    return [Finding("model_mismatch", "error", f"{seen} {remedy}")]


def _wrong_size(fit: TankFit, protocol: Protocol) -> bool:
    """The fit may stretch the source a little; a lot would hide a misfit."""
    least_mm2 = abs(fit.extent_mm2) - 3 * fit.extent_se_mm2
    peak_percent = 100 * least_mm2 / (2 * min(depth.depth_mm for depth in fit.depths)) ** 2
    return (
        least_mm2 > 2 * extent_spread_mm2(protocol.dipole)
        and peak_percent > protocol.accept.max_misfit_percent
    )
