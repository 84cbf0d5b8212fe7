"""Flaws too small to fail the run, which still move the figures that it publishes."""

from collections.abc import Sequence

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.wording import listed
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.measures.depth_result import DepthResult, EstimatorResult
from tankctl.physics.electrode import element_names

DIFFERENT_SES = 2
DIFFERENT_CORRELATION = 0.1
VISIBLE_SHARE = 0.05  # of a curve's peak; half of the −20 dB that the radius is read at
SURE_SES, OVERSTATED_SES = 4, 2.5


def channel_errors(depths: Sequence[DepthResult], fit: TankFit) -> list[Finding]:
    """Warn where the raw and the corrected figures differ by more than their errors."""
    gaps = [
        (_gap(result), f"{name.replace('_', '-')} at {depth.depth_mm:g} mm", result)
        for depth in depths
        for name, result in depth.distinct_curves.items()
        if name in depth.judged_curves
    ]
    moved = [each for each in gaps if each[0] > 1]
    if not moved:
        return []
    _, where, worst = max(moved, key=lambda each: each[0])
    assert worst.corrected is not None
    raw = _figures(worst.radius.mm, worst.raw.correlation)
    corrected = _figures(worst.corrected_radius.mm, worst.corrected.correlation)
    names = listed(list(fit.channels))
    gains = listed([f"{100 * (gain - 1):+z.2f}" for gain in fit.gains])
    offsets = listed([f"{1e6 * offset_v:+z.1f}" for offset_v in fit.offsets_v])
    message = (
        f"The channels' own errors change {len(moved)} of {len(gaps)} curves, so use the corrected "
        f"figures. For {where}, the raw curve has {raw}, and the corrected one {corrected}. The "
        f"gains of {names} are off by {gains} %, and their offsets are {offsets} µV. "
        "Calibrate the inputs on one signal, and shield the element leads from the drive's."
    )
    return [Finding("channel_errors", "warning", message)]


def uneven_rings(depths: Sequence[DepthResult], fit: TankFit) -> list[Finding]:
    """Warn where rings that touch the water unevenly make a curve visibly lopsided."""
    shares = [
        np.abs(result.weights @ depth.fit.channel_errors.uneven_v).max()
        / np.abs(result.judged.values).max()
        for depth in depths
        if depth.fit
        for result in depth.estimators.values()
    ]
    names = element_names(len(fit.uneven_percent) + 1)[1:]
    rings = zip(names, map(abs, fit.uneven_percent), fit.uneven_ses_percent, strict=True)
    # Where the fit is less than sure of a ring, the skew must be visible even if it is overstated.
    most = max(shares, default=0)
    uneven = [
        f"{name} by ±{size:.0f} %"
        for name, size, se in rings
        if size > SURE_SES * se or most * (size - OVERSTATED_SES * se) > VISIBLE_SHARE * size
    ]
    if not uneven or most < VISIBLE_SHARE:
        return []
    message = (
        f"The contact with the water varies round {listed(uneven)}. That skews the curves by up to "
        f"{100 * most:.0f} % of their peak, and the corrected figures keep it. Clean the "
        "rings, and level the electrode."
    )
    return [Finding("uneven_rings", "warning", message)]


def _gap(result: EstimatorResult) -> float:
    """Return how far the raw and corrected figures lie apart; over 1 is too far."""
    if result.corrected is None:
        return 0.0
    raw, corrected = result.radius, result.corrected_radius
    gained = (result.corrected.correlation or 0) - (result.raw.correlation or 0)
    if raw.mm and corrected.mm and raw.se_mm and corrected.se_mm:
        in_radius = abs(raw.mm - corrected.mm) / (DIFFERENT_SES * min(raw.se_mm, corrected.se_mm))
    else:
        in_radius = 0.0 if raw.mm == corrected.mm else 10.0
    return max(in_radius, gained / DIFFERENT_CORRELATION)


def _figures(radius_mm: float | None, correlation: float | None) -> str:
    radius = "no −20 dB radius" if radius_mm is None else f"a −20 dB radius of {radius_mm:.2f} mm"
    return radius if correlation is None else f"{radius} and a correlation of {correlation:.2f}"
