"""A loss in X that is too small to retake, but stands out from how well the stage repeats."""

import math
from collections.abc import Iterator
from itertools import pairwise
from statistics import median_low

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.homing_step import LEAST_MM, OVER_USUAL
from tankctl.analysis.findings.repeats import unchanged_depths
from tankctl.analysis.profiles.outline import MOST_SHIFT_MM
from tankctl.analysis.profiles.tally import Tally
from tankctl.analysis.signal.trace import mistimed_mm


def small_slip(tally: Tally) -> Iterator[Finding]:
    """Warn of the first such shift between two repeats that are both averaged."""
    ways = ([t for t in d if t.direction == w] for d in unchanged_depths(tally) for w in (1, -1))
    pairs = [(earlier, later) for way in ways for earlier, later in pairwise(way)]
    shifts_mm = sorted(abs(later.against(earlier).shift_mm) for earlier, later in pairs)
    # One loss shifts a pair each way. Only the others show how well the stage repeats.
    usual_mm = median_low(shifts_mm[:-2] or [0])
    for earlier, later in pairs:
        shift_mm, retake_mm, *_ = later.against(earlier)
        # The noise that widens the limit for a retake counts in this one too.
        least_mm = math.sqrt(LEAST_MM**2 + retake_mm**2 - MOST_SHIFT_MM**2)
        timing_mm = mistimed_mm([earlier.trace, later.trace])
        if abs(shift_mm) > max(least_mm, timing_mm, OVER_USUAL * usual_mm):
            message = (
                f"At {later.trace.depth_mm:g} mm the profile moved by {abs(shift_mm):.2f} mm "
                f"between repeats {earlier.trace.repeat} and {later.trace.repeat}. That is too "
                "little to retake, so both are averaged, and x may be off by as much from there "
                "on. Check that the carriage runs freely, and check its home switch."
            )
            yield Finding("lost_steps", "warning", message)
            return
