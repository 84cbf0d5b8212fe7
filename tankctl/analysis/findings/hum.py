"""Mains hum, and the ripples on the water that can be mistaken for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.fit.noise import scatter
from tankctl.analysis.fit.observed import Observed
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.analysis.signal.hum import (
    BAND_HZ,
    CLEAR_BEAT,
    MAINS_HZ,
    PROFILE_BAND,
    alias,
    harmful_lines_hz,
)
from tankctl.analysis.signal.slow_beat import FEWEST_BEATS_IN_BAND
from tankctl.config.feasibility import mains_harmonic
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import rms_swing

_SHIELD = "Earth the tank and the DAQ at one point, shield the leads, and move mains cables away."
_HIDDEN = (
    "The profiles are not those of a steady, well-placed dipole, and the {hz:g} Hz drive may lie "
    "on the mains. Hum there can be neither measured nor told from signal, and can fake any fault. "
    "Move frequency_hz to 80, and run again before you change the bench."
)
SAME_TONE_CYCLES = 0.015  # for each point: the width of a line in a profile's spectrum
NOTABLE_BEAT_PERCENT = 0.5  # of the signal's rms; less hides no stall and bends no curve
STRONG_BEAT_PERCENT = 10  # a slow beat so large can bend a profile as a wrong depth would


@dataclass(frozen=True)
class _Tone:
    cycles_per_point: float
    step_mm: float
    amplitude_v: float
    percent: float  # of the signal's rms
    follows_signal: bool  # waves on the water scale the signal, whereas hum adds to it
    has_samples: bool  # so that the hum itself was measured


def mains_hum(
    depths: Sequence[Observed], protocol: Protocol, spoiled: bool, misfit_percent: float = 0
) -> list[Finding]:
    """Give an error where the run is `spoiled` by noise or misfit, and otherwise a warning."""
    hum_mv, on_harmonic = _measured(depths, protocol)
    # A slow tone is held against the hum's size, so it is not sought where that is unknown.
    found = (_tone(depth, on_harmonic and hum_mv > 0) for depth in depths if spoiled)
    # A tone explains a misfit only if it is about as large.
    tones = [tone for tone in found if tone and tone.percent > misfit_percent / 2]
    beat_percent = _beat_percent(depths)
    beats = beat_percent > max(misfit_percent / 2, NOTABLE_BEAT_PERCENT)
    if hum_mv > protocol.accept.max_hum_mv:
        seen = f"Mains hum reaches {hum_mv:.3g} mV (limit {protocol.accept.max_hum_mv:g} mV)"
    elif beats:
        seen = (
            f"A tone near the drive's frequency, as mains hum makes, adds up to {beat_percent:.1f} "
            "% of the signal to each traverse (which could hide a small stall or other fault)"
        )
    elif tones:
        if not any(_could_be_hum(tone, protocol, hum_mv) for tone in tones):
            return [_ripples(tones[0], protocol)]
        seen = "Most of the noise is one steady tone, as mains hum makes"
    elif spoiled and _may_hide_under_drive(depths, protocol):
        return [Finding("mains_hum", "error", _HIDDEN.format(hz=protocol.drive.frequency_hz))]
    elif not spoiled and _is_left_in(depths, protocol):
        seen = "Hum is too near the drive to be taken out cleanly (so errors may be understated)"
    else:
        return []
    effect = "and it spoils the profiles" if spoiled else "though the profiles have survived it"
    remedy, drive_hz = _SHIELD, protocol.drive.frequency_hz
    if beats and not on_harmonic:
        remedy += f" Move the {drive_hz:g} Hz drive further from the mains, or scan more slowly."
    if on_harmonic:
        remedy += f" Move the {drive_hz:g} Hz drive 10 Hz or more from the mains and its harmonics."
    return [Finding("mains_hum", "error" if spoiled else "warning", f"{seen}, {effect}. {remedy}")]


def mimics_signal(depths: Sequence[Observed], protocol: Protocol) -> bool:
    """Tell whether hum could be passing for signal."""
    return is_strong_hum(depths, protocol) or _may_hide_under_drive(depths, protocol)


def is_strong_hum(depths: Sequence[Observed], protocol: Protocol) -> bool:
    """Tell whether enough shows on or beside the drive's frequency to fake any fault."""
    hum_mv, on_harmonic = _measured(depths, protocol)
    beats = _beat_percent(depths) > STRONG_BEAT_PERCENT
    return beats or (on_harmonic and hum_mv > protocol.accept.max_hum_mv)


def mimics_drift(depths: Sequence[Observed], protocol: Protocol) -> bool:
    """Tell whether a beat is so slow, or so large, that it bends each repeat in its own way."""
    _, on_harmonic = _measured(depths, protocol)
    least_percent = NOTABLE_BEAT_PERCENT if on_harmonic else protocol.accept.max_drift_percent
    return _beat_percent(depths) > least_percent


def bends_lone_traverse(depths: Sequence[Observed], protocol: Protocol) -> bool:
    """Tell whether hum is past the misfit's limit where no repeats put it into the errors."""
    lone = [depth for depth in depths if not depth.has_scatter]
    return _beat_percent(lone) > protocol.accept.max_misfit_percent


def faint_beat_v(depth: Observed, protocol: Protocol) -> float:
    """Return the most that a repeat can hold of a beat too slow to remove and too faint to name."""
    traverse_s = protocol.scan.length_mm / protocol.scan.speed_mm_s
    is_slow = _slowest_beat_hz([depth], protocol) * traverse_s < FEWEST_BEATS_IN_BAND
    return _beat_v(depth.average) if is_slow and not mimics_drift([depth], protocol) else 0.0


def _slowest_beat_hz(depths: Sequence[Observed], protocol: Protocol) -> float:
    drive_hz = protocol.drive.frequency_hz
    beats_hz = (abs(math.remainder(drive_hz, hz)) for hz in _mains_hz(depths, protocol))
    return min(beats_hz, default=math.inf)


def _is_left_in(depths: Sequence[Observed], protocol: Protocol) -> bool:
    """Tell whether a beat shows where hum is too near the drive to be taken out."""
    drive_hz = protocol.drive.frequency_hz
    if any(mains_harmonic(drive_hz, hz) == 1 for hz in _mains_hz(depths, protocol)):
        return bool(_beat_percent(depths))
    # A harmonic is weaker, so it counts only where the stated errors do not cover it.
    beat_hz = _slowest_beat_hz(depths, protocol)
    return any(
        _beat_v(depth.average) >= CLEAR_BEAT * _stated_v(depth.average)
        for depth in depths
        if beat_hz < PROFILE_BAND * protocol.scan.speed_mm_s / depth.depth_mm
    )


def _may_hide_under_drive(depths: Sequence[Observed], protocol: Protocol) -> bool:
    """Tell whether the drive is at one mains frequency, and no hum shows the mains at the other."""
    profiles = [profile for depth in depths for profile in depth.average.profiles]
    is_on_mains = any(abs(protocol.drive.frequency_hz - hz) < BAND_HZ for hz in MAINS_HZ)
    return is_on_mains and all(p.hum_v is not None and p.mains_hz is None for p in profiles)


def _measured(depths: Sequence[Observed], protocol: Protocol) -> tuple[float, bool]:
    """Return the worst depth's hum in mV, and whether the drive is on one of its harmonics."""
    hum_v = max(median(p.hum_v or 0 for p in depth.average.profiles) for depth in depths)
    mains = _mains_hz(depths, protocol)
    return 1000 * hum_v, bool(mains and mains_harmonic(protocol.drive.frequency_hz, median(mains)))


def _mains_hz(depths: Sequence[Observed], protocol: Protocol) -> list[float]:
    """Return the frequencies that were found or, failing that, one that the drive could bury."""
    sampled = [p for depth in depths for p in depth.average.profiles if p.hum_v is not None]
    drive_hz = protocol.drive.frequency_hz
    buried = [float(hz) for hz in MAINS_HZ if sampled and mains_harmonic(drive_hz, hz) == 1]
    return [profile.mains_hz for profile in sampled if profile.mains_hz] or buried


def _beat_percent(depths: Sequence[Observed]) -> float:
    """Return the worst depth's hum as a share of its signal, if it is clear of the noise."""
    percents, averages = [0.0], [depth.average for depth in depths]
    for average in averages:
        beat_v = _beat_v(average)
        # Hum can pass for noise within a traverse, and by chance be the same in every repeat.
        noise_v = min(_within_v(average), _stated_v(average))
        if median(p.hum_v or 0 for p in average.profiles) > 2 * beat_v:
            # It is strong enough to be the beat, and a depth that is rid of it shows the noise.
            noise_v = min(noise_v, *map(_within_v, averages))
        if beat_v >= CLEAR_BEAT * noise_v:
            percents.append(100 * beat_v / max(rms_swing(average.volts), beat_v))
    return max(percents)


def _within_v(average: DepthAverage) -> float:
    return median(float(profile.se.mean(axis=1).max()) for profile in average.profiles)


def _beat_v(average: DepthAverage) -> float:
    return median(profile.beat_v for profile in average.profiles)


def _stated_v(average: DepthAverage) -> float:
    """Return the error of one repeat's point that the mean's errors imply, on the worst channel."""
    return float(average.se.mean(axis=1).max()) * math.sqrt(len(average.profiles))


def _could_be_hum(tone: _Tone, protocol: Protocol, hum_mv: float) -> bool:
    """Tell whether mains would beat with the drive at this frequency, and is strong enough."""
    if tone.follows_signal:
        return False
    if tone.has_samples:
        return hum_mv > 2000 * tone.amplitude_v  # detection passes under half of any hum
    drive_hz = protocol.drive.frequency_hz
    lines_hz = np.concatenate([harmful_lines_hz(mains_hz, drive_hz) for mains_hz in MAINS_HZ])
    per_point = (lines_hz - drive_hz) * tone.step_mm / protocol.scan.speed_mm_s
    return bool((np.abs(alias(per_point) - tone.cycles_per_point) < SAME_TONE_CYCLES).any())


def _ripples(tone: _Tone, protocol: Protocol) -> Finding:
    tone_hz = tone.cycles_per_point / tone.step_mm * protocol.scan.speed_mm_s
    message = (
        f"The profiles are spoiled by a ripple of about {tone_hz:.1f} Hz that mains hum does not "
        "explain. Let the water settle, shield it from draughts, scan more slowly, and stop any "
        "pump or stirrer."
    )
    return Finding("ripples", "error", message)


def _tone(observed: Observed, on_harmonic: bool) -> _Tone | None:
    """Find a ripple along the scan that has a new phase in each repeat, if it rules the noise."""
    points = len(observed.x_mm)
    if not observed.has_scatter or points < 40:
        return None
    left = scatter(observed.repeats, observed.x_mm)
    if on_harmonic:  # the beat may be slower than a traverse, and so look like an offset
        left = left + (observed.repeats - observed.values).mean(axis=(1, 2), keepdims=True)
    power = (np.abs(np.fft.rfft(left * np.hanning(points))) ** 2).sum(axis=(0, 1))
    lines = np.convolve(power, np.ones(5), "same")
    narrow = lines.max() > 0.6 * power.sum() and power.max() > 30 * np.median(power)
    # Anything that wanders has its power in the slowest lines, so those need the other evidence.
    if not narrow or not (on_harmonic or power.argmax() > 4):
        return None
    along = (left**2).mean(axis=(0, 1))
    strong = observed.values.mean(axis=0) > np.median(observed.values.mean(axis=0))
    return _Tone(
        cycles_per_point=int(power.argmax()) / points,
        step_mm=float(np.median(np.diff(observed.x_mm))),
        amplitude_v=float(np.sqrt(2 * along.mean())) * observed.unit_v,
        percent=100 * float(np.sqrt(along.mean()) / rms_swing(observed.values)),
        follows_signal=bool(along[strong].mean() > 4 * along[~strong].mean()),
        has_samples=observed.average.profiles[0].hum_v is not None,
    )
