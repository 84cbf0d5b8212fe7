"""Starting values from a search over every depth and place, so that none need be near nominal."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.parameters import Parameters
from tankctl.physics.arrays import Floats
from tankctl.physics.tank import Source, direct_field

MOST_PLACES = 60


@dataclass(frozen=True)
class Match:
    """A match describes each channel as a multiple of its expected shape, plus a constant."""

    amplitudes: Floats
    ses: Floats

    @property
    def chi_square(self) -> Floats:
        """Return the chi-square that the shapes explain, summed over the channels."""
        return np.asarray(((self.amplitudes / self.ses) ** 2).sum(axis=-1))


def match(model: DepthModel, shapes: Floats) -> Match:
    """Fit each channel to its shape; `shapes` is (..., channels, points)."""
    values, weights = model.observed.values, _weights(model)
    centred = (
        shapes - (shapes * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1)[:, None]
    )
    information = np.maximum((centred**2 * weights).sum(axis=-1), 1e-200)
    amplitudes = (centred * weights * (values - values[:, :1])).sum(axis=-1) / information
    return Match(amplitudes, information**-0.5)


def search(model: DepthModel, y2_mm2: float = 0.0, tilt_rad: float = 0.0) -> Source:
    """Find the bare poles that best match the channels, whatever their gains and offsets."""
    x_mm, nominal_mm = model.observed.x_mm, model.observed.depth_mm
    low, high = min(x_mm.min(), -10), max(x_mm.max(), 10)
    # Where the signal is strong this is all but exact, which spares a narrow peak a fine search.
    excursions = np.abs(model.observed.values - np.median(model.observed.values, axis=1)[:, None])
    peaks_mm = x_mm[excursions.argmax(axis=1)]
    shallowest_mm = max(model.least_depth_mm, min(2, nominal_mm))
    upright = Source(nominal_mm, 0, y2_mm2, tilt_rad, model.protocol.dipole.separation_mm)
    best, best_score = upright, -math.inf
    for depth_mm in np.geomspace(shallowest_mm, 2 * nominal_mm + 30, 10):
        count = min(math.ceil(2 * (high - low) / depth_mm) + 1, MOST_PLACES)
        places = np.concatenate([np.linspace(low, high, count), peaks_mm, [0]])
        source = replace(upright, depth_mm=float(depth_mm))
        table_mm = np.linspace(low - high, high - low, 401)
        table = direct_field(model.electrode, table_mm, source)
        shapes = [np.interp(x_mm - places[:, None], table_mm, row) for row in table]
        scores = match(model, np.stack(shapes, axis=1)).chi_square
        if scores.max() > best_score:
            best, best_score = replace(source, x_mm=places[scores.argmax()]), scores.max()
    return best


def start_at(model: DepthModel, source: Source) -> Parameters:
    """Make a depth's starting parameters for this source, with gains taken from the data."""
    amplitudes = match(model, model.pole_field(source)).amplitudes
    typical = amplitudes[np.argsort(np.abs(amplitudes))[len(amplitudes) // 2]]
    gains = amplitudes / typical if typical else np.ones(len(amplitudes))
    return start_like(model, source, Parameters.starting(model.front_end, gains=gains))


def start_like(model: DepthModel, source: Source, guide: Parameters) -> Parameters:
    """Move `guide` to this source. Its moment and reference follow by linear least squares."""
    p = replace(
        guide,
        depth_mm=max(source.depth_mm, model.least_depth_mm),
        x_mm=source.x_mm,
        y2_mm2=source.y2_mm2,
        tilt_rad=source.tilt_rad,
        reference=0.0,
    )
    gains, offsets, sigma = p.gains[:, None], model.offsets(p), model.observed.sigma
    per_reference = model.offsets(replace(p, reference=1.0)) - offsets - gains
    columns = (gains * model.field(p), per_reference * model.front_end.is_direct)
    design = np.column_stack([(column / sigma).ravel() for column in columns])
    wanted = ((model.observed.values - offsets) / sigma).ravel()
    moment, reference = np.linalg.lstsq(design, wanted)[0].tolist()
    return replace(p, moment=moment, reference=reference)


def _weights(model: DepthModel) -> Floats:
    """Weight a channel's points evenly, since its noise is often raised where the signal is."""
    sigma = model.observed.sigma
    kept = np.isfinite(sigma)
    return np.asarray(kept / (np.where(kept, sigma, 0) ** 2).mean(axis=1, keepdims=True))
