"""A scan that is too fast for its drive, so that a peak falls between the drive's cycles."""

from collections.abc import Sequence

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.fit.observed import Observed
from tankctl.config.feasibility import fastest_resolving_mm_s
from tankctl.config.protocol import Protocol

# With n cycles of the drive for each depth's worth of travel, the points of a noiseless dipole
# stray from the blurred model by 14 % of the peak at n = 1, 1.7 % at 2 and 0.4 % at 3.
FEWEST_CYCLES = 3.0
FEWEST_CYCLES_TO_PLACE = 1.5  # with fewer, that depth can mislead the fit at all the others
MOST_MISFIT_PERCENT = 30.0  # over n³, which is about twice those


def too_few_cycles(depths: Sequence[Observed], protocol: Protocol) -> dict[float, float]:
    """Return the cycles in a depth's worth of travel, for each depth that has too few."""
    return {
        depth.depth_mm: count
        for depth in depths
        if (count := depth.depth_mm / protocol.cycle_mm) < FEWEST_CYCLES
        and depth.window.offsets_mm.size > 1  # an imported table's points have no window
    }


def speed_misleads(depths: Sequence[Observed], protocol: Protocol) -> bool:
    return any(n < FEWEST_CYCLES_TO_PLACE for n in too_few_cycles(depths, protocol).values())


def under_resolved(
    depths: Sequence[Observed], protocol: Protocol, misfit_percent: float | None = None
) -> list[Finding]:
    """Give a warning; or, if a misfit is given, an error where the speed can explain it."""
    few = too_few_cycles(depths, protocol)
    if not few or (misfit_percent or 0) > MOST_MISFIT_PERCENT / min(few.values()) ** 3:
        return []
    effect = "" if misfit_percent is None else ", so the bench cannot be checked against the model"
    message = (
        f"The electrode moves {protocol.cycle_mm:.2g} mm in each cycle of the drive, which is too "
        f"far to resolve the peak {at_depths(list(few))}. The points there depend on where the "
        f"cycles fell, by more than their errors show{effect}. Lower speed_mm_s to "
        f"{fastest_resolving_mm_s(protocol):.3g} or less, or raise frequency_hz."
    )
    return [Finding("under_resolved", "warning" if misfit_percent is None else "error", message)]
