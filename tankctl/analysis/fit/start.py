"""Starting values from a search over every depth and place, so that none need be near nominal."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tankctl.analysis.fit.model import BYPASS, FIRST_GAIN, MOMENT, REFERENCE, DepthModel
from tankctl.physics.arrays import Floats
from tankctl.physics.tank import Source, direct_field

MOST_PLACES = 60


@dataclass(frozen=True)
class Match:
    """Each channel as a multiple of its shape, plus a constant."""

    amplitudes: Floats
    ses: Floats

    @property
    def chi_square(self) -> Floats:
        """What the shapes explain, summed over the channels."""
        return np.asarray(((self.amplitudes / self.ses) ** 2).sum(axis=-1))


def match(model: DepthModel, shapes: Floats) -> Match:
    """`shapes` is (..., channels, points)."""
    values, weights = model.observed.values, _weights(model)
    centred = (
        shapes - (shapes * weights).sum(axis=-1, keepdims=True) / weights.sum(axis=-1)[:, None]
    )
    information = np.maximum((centred**2 * weights).sum(axis=-1), 1e-200)
    amplitudes = (centred * weights * (values - values[:, :1])).sum(axis=-1) / information
    return Match(amplitudes, information**-0.5)


def search(model: DepthModel, y2_mm2: float = 0.0, tilt_rad: float = 0.0) -> Source:
    """The source whose field best matches the channels, whatever their gains and offsets."""
    x_mm, nominal_mm = model.observed.x_mm, model.observed.depth_mm
    low, high = min(x_mm.min(), -10), max(x_mm.max(), 10)
    # Where the signal is strong this is all but exact, which spares a narrow peak a fine search.
    excursions = np.abs(model.observed.values - np.median(model.observed.values, axis=1)[:, None])
    peaks_mm = x_mm[excursions.argmax(axis=1)]
    shallowest_mm = max(model.least_depth_mm + 0.5, min(2, nominal_mm))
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


def start_at(model: DepthModel, source: Source, common: Floats | None = None) -> Floats:
    """A depth's parameters for this source, with gains from the data unless `common` has them."""
    field = model.field(source)
    if common is not None:
        return _scaled(model, source, field, common)
    amplitudes = match(model, field).amplitudes
    typical = amplitudes[np.argsort(np.abs(amplitudes))[len(amplitudes) // 2]]
    gains = amplitudes / typical if typical else np.ones(len(field))
    # With a gain far out, the fit cannot cross from one kind of offset to the other.
    starts = [_scaled(model, source, field, np.array([0, bypass, 0, *gains])) for bypass in (0, 1)]
    values, sigma = model.observed.values, model.observed.sigma
    return min(starts, key=lambda p: float((((model.predict(p) - values) / sigma) ** 2).sum()))


def _scaled(model: DepthModel, source: Source, field: Floats, common: Floats) -> Floats:
    """The moment and the reference follow from the rest by linear least squares."""
    p = np.array([source.depth_mm, source.x_mm, source.y2_mm2, source.tilt_rad, 0, 0, *common])
    gains = p[FIRST_GAIN:, None]
    columns = np.broadcast_arrays(gains * field, -(gains + p[BYPASS] * (1 - gains)))
    sigma = model.observed.sigma
    design = np.column_stack([(column / sigma).ravel() for column in columns])
    p[[MOMENT, REFERENCE]] = np.linalg.lstsq(design, (model.observed.values / sigma).ravel())[0]
    return model.bounded(p)


def _weights(model: DepthModel) -> Floats:
    """Even along each channel: where the noise is raised is often where the signal is."""
    sigma = model.observed.sigma
    kept = np.isfinite(sigma)
    return np.asarray(kept / (np.where(kept, sigma, 0) ** 2).mean(axis=1, keepdims=True))
