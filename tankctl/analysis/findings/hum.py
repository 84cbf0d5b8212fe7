"""Mains hum: an error where it explains a spoiled result, and otherwise a warning when large."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.fit.noise import scatter
from tankctl.analysis.fit.observed import Observed
from tankctl.config.feasibility import mains_harmonic
from tankctl.config.protocol import Protocol

_SHIELD = "Earth the tank and the DAQ at one point, shield the leads, and move mains cables away."


def mains_hum(depths: Sequence[Observed], protocol: Protocol, spoiled: bool) -> list[Finding]:
    """`spoiled` says that the run has too much noise, or residuals that nothing else explains."""
    hum_mv, on_harmonic = _measured(depths, protocol)
    if hum_mv > protocol.accept.max_hum_mv:
        seen = f"Mains hum reaches {hum_mv:.3g} mV (limit {protocol.accept.max_hum_mv:g} mV)"
    elif spoiled and any(_has_tone(depth, on_harmonic) for depth in depths):
        seen = "Most of the noise is one steady tone, as mains hum makes"
    else:
        return []
    effect = "and it spoils the profiles" if spoiled else "though the profiles have survived it"
    remedy = _SHIELD
    if on_harmonic:
        drive_hz = protocol.drive.frequency_hz
        remedy += f" The {drive_hz:g} Hz drive is on a mains harmonic: move it by 10 Hz or more."
    return [Finding("mains_hum", "error" if spoiled else "warning", f"{seen}, {effect}. {remedy}")]


def mimics_signal(depths: Sequence[Observed], protocol: Protocol) -> bool:
    """Strong hum with a harmonic on the drive passes the demodulator, and can fake any fault."""
    hum_mv, on_harmonic = _measured(depths, protocol)
    return on_harmonic and hum_mv > protocol.accept.max_hum_mv


def _measured(depths: Sequence[Observed], protocol: Protocol) -> tuple[float, bool]:
    """The worst depth's hum in mV, and whether the drive is on one of its harmonics."""
    hum_v = max(median(p.hum_v or 0 for p in depth.average.profiles) for depth in depths)
    mains = [p.mains_hz for depth in depths for p in depth.average.profiles if p.mains_hz]
    return 1000 * hum_v, bool(mains and mains_harmonic(protocol.drive.frequency_hz, median(mains)))


def _has_tone(observed: Observed, on_harmonic: bool) -> bool:
    """Hum beats with the drive: a ripple along the scan, with a new phase in each repeat."""
    points = len(observed.x_mm)
    if not observed.has_scatter or points < 40:
        return False
    left = scatter(observed.repeats, observed.x_mm)
    if on_harmonic:  # the beat may be slower than a traverse, and so look like an offset
        left = left + (observed.repeats - observed.values).mean(axis=(1, 2), keepdims=True)
    power = (np.abs(np.fft.rfft(left * np.hanning(points))) ** 2).sum(axis=(0, 1))
    lines = np.convolve(power, np.ones(5), "same")
    narrow = lines.max() > 0.6 * power.sum() and power.max() > 30 * np.median(power)
    # Anything that wanders has its power in the slowest lines, so those need the other evidence.
    return bool(narrow and (on_harmonic or power.argmax() > 4))
