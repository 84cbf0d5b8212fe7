"""Clipping, a missing signal and noise: flaws of the signal, whatever its shape."""

import numpy as np
from numpy.typing import NDArray

from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.profile import Profile
from tankctl.analysis.profiles.spoilage.flaw import Flaw
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.dipole import potential
from tankctl.physics.electrode import element_names
from tankctl.records.recording import Record

LEAST_SNR = 3.0  # below this, an element has no shape to speak of
BURST_RATIO = 4.0
NOISIER_RATIO = 3.0
BEARABLE_RATIO = 20.0


def checking_profile(record: Record, protocol: Protocol) -> Profile:
    """On points of its own: fine enough for the peak, and too far apart to share noise."""
    scan = protocol.scan
    step_mm = max(min(1, record.depth_mm / 4, scan.length_mm / 40), 4 * protocol.cycle_mm)
    step_mm = scan.length_mm / min(round(scan.length_mm / step_mm), 1000)
    regridded = protocol.model_copy(update={"scan": scan.model_copy(update={"step_mm": step_mm})})
    return to_profile(demodulate(record, regridded), regridded)


def noise_v(profile: Profile) -> Floats:
    """Each element's noise on a point; a burst over less than half the scan leaves it alone."""
    return np.maximum(np.median(profile.se, axis=1), 1e-12)


def snr(profile: Profile) -> Floats:
    """Each element's variation along the scan, over its noise."""
    return np.asarray(profile.volts.std(axis=1) / noise_v(profile))


def expected_snr(profile: Profile, reference: Profile) -> float:
    """What the best element should show at `profile`'s depth, going by `reference`."""
    ours, theirs = (potential(p.x_mm, 0 * p.x_mm, p.depth_mm).std() for p in (profile, reference))
    return float(snr(reference).max() * ours / theirs)


def signal_flaw(profile: Profile, reference: Profile | None) -> Flaw | None:
    """What `profile` has wrong with it that `reference`, an accepted traverse, does not."""
    same_depth = reference if reference and reference.depth_mm == profile.depth_mm else None
    if any(profile.clipped) and not (same_depth and any(same_depth.clipped)):
        name = element_names(len(profile.clipped))[int(np.argmax(profile.clipped))]
        problem = f"{max(profile.clipped):,} samples of {name} are clipped"
        larger_signal = reference is not None and profile.depth_mm < reference.depth_mm
        return Flaw("clipping", problem, bearable=larger_signal)
    burst = _burst_ratio(profile)
    if burst > max(BURST_RATIO, 2 * _burst_ratio(same_depth) if same_depth else 0):
        problem = f"a burst of noise reached {burst:.0f} times the usual"
        return Flaw("noise", problem, bearable=burst < BEARABLE_RATIO)
    return level_flaw(profile, reference)


def level_flaw(profile: Profile, reference: Profile | None) -> Flaw | None:
    """More noise or less signal throughout. This holds from one depth to another."""
    if reference is not None:
        usable = _unclipped(profile) & _unclipped(reference)
        ratio = float((noise_v(profile) / noise_v(reference))[usable].max(initial=0))
        # Some noise grows with the signal, and so towards the surface.
        if ratio > NOISIER_RATIO * max(1, reference.depth_mm / profile.depth_mm) ** 2:
            problem = f"the noise is {ratio:.0f} times that of the other traverses"
            return Flaw("noise", problem, bearable=ratio < BEARABLE_RATIO)
    if _lost_signal(profile, reference):
        return Flaw("no_signal", "the elements show little or nothing of the dipole")
    return None


def _burst_ratio(profile: Profile) -> float:
    ratio = profile.se / noise_v(profile)[:, None]
    return float(ratio[_unclipped(profile)].max(initial=0))


def _unclipped(profile: Profile) -> NDArray[np.bool_]:
    """An element on the rail has no noise to measure, nor to hold another's against."""
    return np.logical_not(profile.clipped)


def _lost_signal(profile: Profile, reference: Profile | None) -> bool:
    """A jammed carriage gives a flat profile too, with the current flowing as usual."""
    flat = bool(snr(profile).max() < LEAST_SNR)
    if reference is None:
        return flat
    if snr(reference).max() < LEAST_SNR:
        return False
    no_current = (profile.current_a or 0) < (reference.current_a or 0) / 2
    return no_current or (flat and expected_snr(profile, reference) > 10 * LEAST_SNR)
