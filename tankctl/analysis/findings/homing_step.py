"""A step in the signal's strength at a homing, which is when Z moves and so can lose steps.

Deep down, such a loss hardly changes a profile's shape, and the repeats still agree.
"""

from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.repeats import unchanged_depths
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.tally import Tally

LEAST_SHARE = 0.01  # slow drift can change the signal by nearly this while the stage homes
LEAST_MM = 0.1  # a limit switch repeats to a few hundredths of a millimetre
OVER_USUAL = 5  # times the change between repeats that have no homing between them


def homing_step(tally: Tally) -> Iterator[Finding]:
    """Warn of the first such step between two repeats that are both averaged."""
    pairs = [pair for kept in unchanged_depths(tally) for pair in pairwise(kept)]
    steady = [(a, b) for a, b in pairs if a.homing == b.homing]
    rates = [b.against(a).growth / _apart_s(a, b) for a, b in steady if _apart_s(a, b) > 0]
    drift_per_s = median(rates or [0])  # a homing takes long, so a steady drift looks like a step
    for earlier, later in ((a, b) for a, b in pairs if a.homing != b.homing):
        growth, depth_mm = later.against(earlier).growth, later.trace.depth_mm
        share = min(abs(growth), abs(growth - drift_per_s * _apart_s(earlier, later)))
        # On a slope with no peak, hum can pass for a shift and a growth that cancel.
        if abs(later.rms_v - earlier.rms_v) < share * earlier.rms_v / 2:
            continue
        step_mm = share * depth_mm / 2  # a profile falls as the square of its depth, or faster
        chance_v = max(max(t.trace.beat_v, 2 * t.noise_v.mean()) for t in (earlier, later))
        if share < LEAST_SHARE or step_mm < LEAST_MM or share * later.rms_v < chance_v:
            continue
        if share > OVER_USUAL * median([abs(b.against(a).growth) for a, b in steady] or [0]):
            message = (
                f"At {depth_mm:g} mm the signal stepped by {100 * share:.1f} % when the stage was "
                f"homed, as if the depth had changed by up to {step_mm:.2f} mm. Repeats from both "
                "sides are averaged. Check the Z axis for lost steps, and check its home switch. "
                "A disturbed lead can do the same, and so can drift in a run with few repeats."
            )
            yield Finding("bench_changed", "warning", message)
            return


def _apart_s(earlier: Outline, later: Outline) -> float:
    return (later.trace.time_s or 0) - (earlier.trace.time_s or 0)
