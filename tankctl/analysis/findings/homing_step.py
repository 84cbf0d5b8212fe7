"""A step in the signal's strength at a homing, which is when Z moves and so can lose steps.

Deep down, such a loss hardly changes a profile's shape, and the repeats still agree.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profiles.outline import Outline
from tankctl.analysis.profiles.tally import Tally
from tankctl.physics.smoothing import interpolate

LEAST_SHARE = 0.01  # slow drift can change the signal by nearly this while the stage homes
LEAST_MM = 0.1  # a limit switch repeats to a few hundredths of a millimetre
OVER_USUAL = 5  # times the change between repeats that have no homing between them


def homing_step(tally: Tally) -> Iterator[Finding]:
    """Warn of the first such step between two repeats that are both averaged."""
    pairs = [pair for depth in tally.depths.values() for pair in pairwise(depth.kept)]
    for earlier, later in pairs:
        if earlier.homing == later.homing:
            continue
        (share, doubt), depth_mm = _change(earlier, later), later.trace.depth_mm
        step_mm = share * depth_mm / 2  # a dipole's field falls as the square of its depth
        if share < max(LEAST_SHARE, doubt) or step_mm < LEAST_MM:
            continue
        usual = [_change(a, b)[0] for a, b in pairs if a.homing == b.homing]
        if share > OVER_USUAL * median(usual or [0]):
            message = (
                f"At {depth_mm:g} mm the signal stepped by {100 * share:.1f} % when the stage was "
                f"homed, as if the depth had changed by {step_mm:.2f} mm. Repeats from both sides "
                "are averaged. Check the Z axis for lost steps, and check its home switch."
            )
            yield Finding("bench_changed", "warning", message)
            return


def _change(earlier: Outline, later: Outline) -> tuple[float, float]:
    """Return the share by which the signal changed, and the share that hum and noise could fake."""
    most_mm = np.ptp(later.x_mm) / 4  # with no signal, the fitted shift can be anything
    x_mm = later.x_mm - np.clip(later.against(earlier).shift_mm, -most_mm, most_mm)
    inside = (x_mm >= earlier.x_mm[0]) & (x_mm <= earlier.x_mm[-1])
    before, after = interpolate(earlier.x_mm, earlier.volts, x_mm[inside]), later.volts[:, inside]
    height = before - before.mean(axis=1, keepdims=True)
    power = float(np.mean(height**2)) + 1e-30
    share = abs(float(np.mean((after - before) * height))) / power
    return share, max(earlier.trace.beat_v, later.trace.beat_v) / math.sqrt(power)
