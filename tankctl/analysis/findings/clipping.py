"""Signals cut off: counted at the rail where there are samples, seen as flat tops where not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.under_resolved import speed_misleads
from tankctl.analysis.findings.wording import at_depths, listed
from tankctl.analysis.fit.misfit import misfit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.single import NEGLIGIBLE_MISFIT, fit_from
from tankctl.analysis.fit.solver import Solution
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.front_end import FrontEnd
from tankctl.physics.tank import Source

STRAY_SAMPLES = 10
"""Fewer than this at the rail in one traverse are a spike, not a signal cut off."""
_REMEDY = (
    "Look first whether the dipole is shallower than the protocol says, as with too little water. "
    "If not, raise [daq] range_v, or lower the amplifier's gain or the drive; "
    "if an element's offset fills the range, clean it and let it settle."
)


def at_the_rail(averages: Sequence[DepthAverage], protocol: Protocol) -> list[Finding]:
    worst = {a.depth_mm: np.max([p.clipped for p in a.profiles], axis=0) for a in averages}
    counts = np.max(list(worst.values()), axis=0)
    if not counts.any():
        return []
    message = (
        f"Up to {counts.max():,} samples of a traverse were at the end of the input range, on "
        f"{_names(counts > 0, protocol)} {at_depths([d for d in worst if worst[d].any()])}. "
        f"{_REMEDY}"
    )
    return [Finding("clipping", "error" if counts.max() >= STRAY_SAMPLES else "warning", message)]


def flat_tops(alone: Solution) -> list[Finding]:
    """Whether one depth fits once its plateaus are left out, and then rises well above them."""
    model = alone.models[0]
    observed = model.observed
    if speed_misleads([observed], model.protocol):  # a peak between two cycles is cut flat too
        return []
    sign = model.front_end.peak_sign
    values = sign * observed.values
    tolerance = 5 * np.median(observed.sigma, axis=1, keepdims=True)
    top = values > values.max(axis=1, keepdims=True) - tolerance
    # Tails are flat anyway, so only one that is as far from zero as the top can be at a rail.
    left_out = top | (-values > np.abs(values).max(axis=1, keepdims=True) - tolerance)
    # A plateau's corners are rough, and must not pass for noise.
    level = np.median(observed.noise, axis=1, keepdims=True) * np.ones_like(values)
    before = misfit(replace(alone, models=(_with_noise(model, level),)), 0)
    if before < NEGLIGIBLE_MISFIT or (~left_out).sum(axis=1).min() < 5:
        return []
    trimmed = _with_noise(model, np.where(left_out, np.inf, level))
    starts = (model.source(alone.at(0)), Source(observed.depth_mm, alone.at(0).x_mm))
    refit = min((fit_from(trimmed, start) for start in starts), key=lambda fit: fit.cost)
    rise = np.where(top, sign * refit.fitted[0] - values - tolerance, 0).max(axis=1)
    # A sharp peak may lose one point only, but a rail reads the same in every repeat.
    pinned = observed.has_scatter & (top & (np.ptp(observed.repeats, axis=0) == 0)).any(axis=1)
    flat = ((top.sum(axis=1) >= 2) | pinned) & (rise > 0.02 * observed.swing)
    if not flat.any() or misfit(refit, 0) > before / 3:
        return []
    message = (
        f"The peak is cut flat on {_names(flat, model.protocol)} {at_depths([observed.depth_mm])}, "
        f"while the rest of the profile fits. {_REMEDY}"
    )
    return [Finding("clipping", "error", message)]


def _with_noise(model: DepthModel, noise: Floats) -> DepthModel:
    return replace(model, observed=replace(model.observed, noise=noise))


def _names(chosen: NDArray[np.bool_], protocol: Protocol) -> str:
    names = FrontEnd.of(len(protocol.electrode.elements_mm), len(chosen)).names
    return listed([names[channel] for channel in np.flatnonzero(chosen)])
