"""The lag between the two directions of travel: backlash, and delay in reckoning position."""

from collections.abc import Sequence

import numpy as np

from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats

PRIOR_MM = 0.5  # draws the estimate to zero where the signal is too weak to show a lag
CONVERGED_MM = 0.002


def direction_lag_mm(depths: Sequence[Sequence[Trace]], protocol: Protocol) -> float | None:
    """Return how far the electrode trails its reckoned position: half the gap between directions.

    None unless some depth was scanned both ways, or the index flag was passed both ways.
    """
    lag_mm = 0.0
    for _ in range(8):
        terms = [_normal_terms(traces, protocol, lag_mm) for traces in depths]
        pull, information = np.sum(np.reshape(terms, (-1, 2)), axis=0)
        if information == 0:
            return flag_lag_mm([trace for traces in depths for trace in traces])
        step_mm = float((pull - lag_mm / PRIOR_MM**2) / (information + 1 / PRIOR_MM**2))
        lag_mm += step_mm
        if abs(step_mm) < CONVERGED_MM:
            break
    return lag_mm


def flag_lag_mm(traces: Sequence[Trace]) -> float | None:
    """Return half the gap between the index flag's readings in the two directions."""
    forth, back = (
        [each.index_mm for each in traces if each.index_mm is not None and each.direction == way]
        for way in (1, -1)
    )
    return float(np.median(forth) - np.median(back)) / 2 if forth and back else None


def _normal_terms(traces: Sequence[Trace], protocol: Protocol, lag_mm: float) -> Floats:
    """Return one depth's share of the least-squares equation back − forth = 2 · lag · slope."""
    if len({trace.direction for trace in traces}) < 2:
        return np.zeros(2)
    profiles = [to_profile(trace, protocol, lag_mm) for trace in traces]
    # A large lag costs each direction the points at one end; a traverse cut short is left out.
    longest = max(profile.x_mm.size for profile in profiles)
    profiles = [profile for profile in profiles if profile.x_mm.size > 0.8 * longest]
    low_mm = max((profile.x_mm[0] for profile in profiles), default=0)
    high_mm = min((profile.x_mm[-1] for profile in profiles), default=0)
    forth, back = (
        [
            p.volts[:, (p.x_mm >= low_mm) & (p.x_mm <= high_mm)]
            for p in profiles
            if p.direction == way
        ]
        for way in (1, -1)
    )
    if not forth or not back or forth[0].shape[1] < 5:
        return np.zeros(2)
    noise_v = np.mean([profile.se.mean(axis=1) for profile in profiles], axis=0)[:, None]
    noise_v *= np.sqrt(1 / len(forth) + 1 / len(back))
    forth_mean, back_mean = np.mean(forth, axis=0) / noise_v, np.mean(back, axis=0) / noise_v
    both = forth_mean + back_mean
    slope = np.gradient(both, protocol.scan.step_mm, axis=1)
    # A drift of gain or offset between the repeats must not be taken for a lag.
    drifts = np.stack([both.ravel(), (np.ones_like(both) / noise_v).ravel()], axis=1)
    slope = slope.ravel() - drifts @ np.linalg.lstsq(drifts, slope.ravel())[0]
    return np.array([slope @ (back_mean - forth_mean).ravel(), slope @ slope])
