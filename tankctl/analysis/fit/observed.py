"""One depth's data for the fit: few enough points, nearly independent, with their noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tankctl.analysis.fit.noise import noise_from_repeats, noise_from_roughness
from tankctl.analysis.profiles.profile import DepthAverage, Window
from tankctl.analysis.signal.hum import CLEAR_BEAT
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats

MOST_POINTS = 256
FEWEST_POINTS = 7
SCALE_DEPTH_MM = 10.0
CUT_RATIO = 1.5  # whole windows differ by less, with where the nodes fall
MODEL_FLOOR = 3e-4
"""No point is trusted to match the model more closely than this share of its depth's swing."""


@dataclass(frozen=True)
class Observed:
    """Potentials are in units of `unit_v`, which keeps any finite data from overflowing."""

    average: DepthAverage
    unit_v: float
    x_mm: Floats
    window: Window
    values: Floats  # (channels, points)
    repeats: Floats  # (repeats, channels, points)
    noise: Floats  # of `values`; infinite at a point that is left out
    has_scatter: bool  # whether the repeats differ, and so gave the noise
    least_noise: Floats | float = 0.0  # what the samples show, for where there is no scatter
    run_swing: float = 1.0  # what the run's dipole would swing at SCALE_DEPTH_MM

    @property
    def depth_mm(self) -> float:
        return self.average.depth_mm

    @property
    def swing(self) -> float:
        return float(np.ptp(self.values, axis=1).max())

    @property
    def sigma(self) -> Floats:
        return np.hypot(self.noise, max(MODEL_FLOOR * self.swing, 1e-12))

    def with_noise_from(self, fitted: Floats) -> "Observed":
        """Estimate the noise again from a fit's residuals, unless the repeats' scatter gave it."""
        # Without scatter, residuals show the noise better than data that hold the signal too.
        if self.has_scatter:
            return self
        slopes = np.gradient(fitted, self.x_mm, axis=1)
        noise = noise_from_roughness(self.values - fitted, slopes)
        return replace(self, noise=np.maximum(noise, self.least_noise))


def observe(averages: Sequence[DepthAverage], protocol: Protocol) -> list[Observed]:
    """Prepare for the fit every depth that has enough points."""
    known = [np.isfinite(average.volts).all(axis=0) for average in averages]
    usable = [pair for pair in zip(averages, known, strict=True) if pair[1].sum() >= FEWEST_POINTS]
    unit_v = max((float(np.abs(a.volts[:, kept]).max()) for a, kept in usable), default=0.0)
    depths = [_observe(a, np.flatnonzero(kept), unit_v or 1.0, protocol) for a, kept in usable]
    # Noise can only add to a swing, so the least of the depths' estimates is the best.
    swings = [depth.swing * (depth.depth_mm / SCALE_DEPTH_MM) ** 2 for depth in depths]
    return [replace(depth, run_swing=min(filter(None, swings), default=1.0)) for depth in depths]


def _observe(
    average: DepthAverage, points: NDArray[np.intp], unit_v: float, protocol: Protocol
) -> Observed:
    size = _bin_size(average.x_mm[points], protocol)
    bins = points[: len(points) // size * size].reshape(-1, size)
    x_mm = average.x_mm[bins]
    values = (average.volts[:, bins] / unit_v).mean(axis=-1)
    repeats = np.array([(p.volts[:, bins] / unit_v).mean(axis=-1) for p in average.profiles])
    repeats = np.where(np.isfinite(repeats), repeats, values)
    has_scatter = bool(np.ptp(repeats, axis=0).any())
    centres = x_mm.mean(axis=1)
    least_noise = 0.0 if has_scatter else _noise_of_samples(average, bins, centres) / unit_v
    return Observed(
        average=average,
        unit_v=unit_v,
        x_mm=centres,
        window=_widened(average.window, (x_mm - centres[:, None]).mean(axis=0)),
        values=values,
        repeats=repeats,
        noise=(
            noise_from_repeats(repeats, centres) * _cut_short(average, bins)
            if has_scatter
            else np.maximum(noise_from_roughness(values, np.zeros_like(values)), least_noise)
        ),
        has_scatter=has_scatter,
        least_noise=least_noise,
    )


def _noise_of_samples(average: DepthAverage, bins: NDArray[np.intp], centres_mm: Floats) -> Floats:
    """Return each channel's noise in each bin, as if no two bins shared any. A table gives zero.

    Windows that overlap make noise smooth, and roughness then misses most of it.
    """
    width_mm = math.sqrt(12) * average.window.rms_mm
    se, beat_v = average.profiles[0].se, average.profiles[0].beat_v
    usual_v = np.nanmedian(se, axis=1, keepdims=True)
    point_v = np.fmax(usual_v, se[:, bins].max(axis=2))
    bin_v = point_v * math.sqrt(width_mm / np.median(np.abs(np.diff(centres_mm))))
    # Hum that is left in is smooth, so only its size out of phase tells how far to trust a point.
    return np.asarray(bin_v.clip(beat_v if beat_v >= CLEAR_BEAT * usual_v.max() else 0))


def _cut_short(average: DepthAverage, bins: NDArray[np.intp]) -> Floats:
    """Return how much noisier each bin is for a window that the end of a recording cuts."""
    se = np.mean([(p.se if p.calm_se is None else p.calm_se)[0] for p in average.profiles], axis=0)
    ratios = se[bins].mean(axis=1) / (np.median(se) or math.inf)
    return np.where(ratios > CUT_RATIO, ratios, 1)


def _bin_size(x_mm: Floats, protocol: Protocol) -> int:
    step_mm = float(np.median(np.abs(np.diff(x_mm))))
    # Overlapping windows share their noise; bins two windows wide hardly do.
    overlapping = 0 < step_mm < 0.99 * protocol.window_mm
    size = math.ceil(2 * protocol.window_mm / step_mm) if overlapping else 1
    return max(min(size, len(x_mm) // (3 * FEWEST_POINTS)), math.ceil(len(x_mm) / MOST_POINTS))


def _widened(window: Window, members_mm: Floats) -> Window:
    """Return the window of a bin of points: three nodes that match its moments to the fourth."""
    offsets = np.add.outer(members_mm, window.offsets_mm)
    mean = float((offsets @ window.weights).mean())
    second, fourth = (float(((offsets - mean) ** n @ window.weights).mean()) for n in (2, 4))
    if second < 1e-12 or fourth <= 0:
        return Window(np.array([mean]), np.ones(1))
    side = second**2 / (2 * fourth)
    nodes = mean + math.sqrt(fourth / second) * np.array([-1.0, 0.0, 1.0])
    return Window(nodes, np.array([side, 1 - 2 * side, side]))
