"""Noise that lasts through a whole run, so that no quieter traverse can show it up."""

import math
from collections.abc import Iterator

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.repeats import NOISE_RISE
from tankctl.analysis.profiles.tally import Tally

# Thirty times the doctor's limit, and three times a 16-bit DAQ's on its widest range at 1 kS/s.
MOST_UV_PER_ROOT_HZ = 30.0


def high_noise(tally: Tally) -> Iterator[Finding]:
    if not tally.takes:
        return
    trace = min((take.trace for take in tally.takes), key=lambda each: each.noise.level_v.max())
    level_v = float(trace.noise.level_v.max())
    # A node's window is a triangle that reaches to the nodes on either side.
    density_uv = 1e6 * level_v * math.sqrt(3 * trace.spacing_mm / tally.protocol.scan.speed_mm_s)
    if density_uv > MOST_UV_PER_ROOT_HZ and level_v > NOISE_RISE * trace.roughness_v:
        message = (
            f"Even the quietest traverse has {density_uv:,.0f} µV/√Hz of noise near the drive's "
            "frequency, where a sound bench has a few at most. The errors are wide, and a small "
            "stall could pass unseen. Look for a pump, a motor or a loose lead, and run "
            "`tankctl doctor`."
        )
        yield Finding("high_noise", "warning", message)
