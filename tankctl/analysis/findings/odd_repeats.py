"""Imported repeats that are unlike the others. None can be taken again, so each is only named."""

from collections.abc import Iterator, Sequence
from statistics import median_low

import numpy as np

from tankctl.analysis.findings.finding import Distortion, Finding
from tankctl.analysis.findings.repeats import NOISE_RISE
from tankctl.analysis.findings.wording import first_few
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats, rms_swing

STANDS_OUT = 5  # times a repeat's own noise, and times what the others differ by
LEAST_ODD_SHARE = 0.15  # of the signal; a scan that is set by hand can scatter by less
LEAST_NOISE_SHARE = 1e-4  # of the signal; less is only rounding
LEAST_MIRRORED_SHARE = 0.05  # of the signal; a smaller difference hardly blurs the mean
_COUNTED = "Each depth's repeats are counted from 1, in the order given."


def backwards(averages: Sequence[DepthAverage], protocol: Protocol) -> Finding | None:
    """Find waveforms that were taken out and back, but read as if all went the same way."""
    for average in averages:
        ways = {profile.direction for profile in average.profiles}
        has_samples = average.window.offsets_mm.size > 1
        is_whole = average.x_mm.size == len(protocol.scan.x_mm)
        if len(average.profiles) < 2 or len(ways) > 1 or not (has_samples and is_whole):
            continue
        volts = _centred(average)
        out, back = volts[::2].mean(axis=0), volts[1::2].mean(axis=0)
        as_read_v, mirrored_v = _apart_v(out, back), _apart_v(out, back[:, ::-1])
        if as_read_v > max(STANDS_OUT * mirrored_v, LEAST_MIRRORED_SHARE * rms_swing(out)):
            message = (
                f"At {average.depth_mm:g} mm every second repeat is the mirror image of the rest. "
                "If the stage went out and back, import the files again with --out-and-back."
            )
            return Finding("repeats_disagree", "error", message)
    return None


def unlike(averages: Sequence[DepthAverage], protocol: Protocol) -> Finding | None:
    odd = sorted((each for average in averages for each in _unlike_at(average)), reverse=True)
    if not odd:
        return None
    message = (
        f"{_named([name for _, name in odd])} far from the other repeats, and moves the mean by "
        f"up to {100 * odd[0][0]:,.1f} % of the signal. Check the unit, the sign, the order of the "
        f"columns and the depth, then import again with it corrected or left out. {_COUNTED}"
    )
    if 100 * odd[0][0] > protocol.accept.max_misfit_percent:
        return Finding("repeats_disagree", "error", message)
    return Distortion("repeats_disagree", "warning", message)


def _unlike_at(average: DepthAverage) -> Iterator[tuple[float, str]]:
    """Yield the share of the signal by which each odd repeat moves the mean, and its name."""
    volts = _centred(average)
    usual = np.median(volts, axis=0)
    # Of two, neither is the odd one: they lie equally far from their median.
    apart_v, signal_v = [_apart_v(each, usual) for each in volts], _rms_v(usual)
    least_v = max(LEAST_ODD_SHARE * signal_v, STANDS_OUT * median_low(apart_v))
    for profile, own_v in zip(average.profiles, apart_v, strict=True):
        if signal_v and own_v > max(least_v, STANDS_OUT * _rms_v(profile.se)):
            yield own_v / signal_v / len(volts), _name(average, profile.repeat)


def noisy(averages: Sequence[DepthAverage]) -> Finding | None:
    names = []
    # A table's noise is told by its roughness, which a coarser repeat has more of.
    for average in (each for each in averages if each.profiles[0].measured is None):
        noise_v = {profile.repeat: _rms_v(profile.se) for profile in average.profiles}
        usual_v = max(median_low(noise_v.values()), LEAST_NOISE_SHARE * rms_swing(average.volts))
        names += [_name(average, n) for n, own_v in noise_v.items() if own_v > NOISE_RISE * usual_v]
    message = (
        "far noisier than the other repeats, in part or throughout, which widens the errors of "
        f"the mean. Import again without it. {_COUNTED}"
    )
    return Finding("noise_rose", "warning", f"{_named(names)} {message}") if names else None


def _centred(average: DepthAverage) -> Floats:
    """Return the repeats with each channel less its mean, since a meter's zero may shift."""
    volts = np.array([profile.volts for profile in average.profiles])
    return np.asarray(volts - volts.mean(axis=2, keepdims=True))


def _apart_v(ours: Floats, theirs: Floats) -> float:
    return _rms_v(ours - theirs)


def _rms_v(volts: Floats) -> float:
    """Return the worst channel's rms."""
    return float(np.sqrt(np.mean(volts**2, axis=1)).max())


def _name(average: DepthAverage, repeat: int) -> str:
    return f"repeat {repeat} at {average.depth_mm:g} mm"


def _named(names: Sequence[str]) -> str:
    """Begin a sentence with a few of the names."""
    each = "Each of " if len(names) > 1 else ""
    return f"{each}{first_few(names)} is".capitalize()
