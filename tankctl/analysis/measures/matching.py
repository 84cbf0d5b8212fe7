"""One estimator's profile against the closed-form model: lag, correlations and −20 dB radius."""

from dataclasses import dataclass

import numpy as np

from tankctl.analysis.measures.closed_form import ModelCurve
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import attenuation_db

CLEAR_SES = 3
FEWEST_POINTS = 10
MOST_LAG_POINTS = 500


@dataclass(frozen=True)
class Match:
    """A profile beside the model. A Laplacian is in V/mm², and the disc's potential in V."""

    values: Floats
    se: Floats
    model: Floats  # at the lag, for a unit dipole
    scale: float  # the model's least-squares factor to the data
    lag_mm: float | None  # where the model's dipole is put; None without a signal
    correlation: float | None
    correlation_above_noise: float | None
    clear: np.ndarray  # the points that stand above the noise

    @property
    def points_above_noise(self) -> int:
        return int(self.clear.sum())

    @property
    def db(self) -> Floats:
        return attenuation_db(self.values)

    @property
    def model_db(self) -> Floats:
        return attenuation_db(self.model)


def match_model(
    x_mm: Floats, values: Floats, se: Floats, curve: ModelCurve, disturbance: Floats | None = None
) -> Match:
    """Match a profile to the model. Points lost in `disturbance` count as lost in the noise."""
    lag_mm = _best_lag_mm(x_mm, values, curve) if values.any() and x_mm.size > 2 else None
    model = curve.at(x_mm - (lag_mm or 0.0))
    scale = float(values @ model / (model @ model))
    clear = above_noise(scale * model, se)
    if disturbance is not None and clear.sum() > FEWEST_POINTS:
        clearance = np.where(clear, np.abs(scale * model) / np.hypot(se, disturbance), 0)
        # A small flaw must not fail a coarse scan for want of points, so the best ones stay.
        clear = clearance >= min(CLEAR_SES, np.sort(clearance)[-FEWEST_POINTS])
    return Match(
        values,
        se,
        model,
        scale,
        lag_mm,
        db_correlation(values, model),
        db_correlation(values[clear], model[clear]) if clear.sum() >= FEWEST_POINTS else None,
        clear,
    )


def above_noise(scaled_model: Floats, se: Floats) -> np.ndarray:
    return np.asarray(np.abs(scaled_model) > CLEAR_SES * se)


def db_correlation(values: Floats, model: Floats) -> float | None:
    """Return Pearson's correlation of two attenuation curves, or None if either is flat."""
    first, second = (db - db.mean() for db in (attenuation_db(values), attenuation_db(model)))
    spread = np.linalg.norm(first) * np.linalg.norm(second)
    return float(np.clip(first @ second / spread, -1, 1)) if spread > 1e-9 else None


def lag_range_mm(x_mm: Floats) -> tuple[float, float]:
    """Return where to seek the dipole: along the scan and at x = 0, with a margin."""
    margin_mm = max(float(np.ptp(x_mm)) / 10, 1.0)
    return min(x_mm[0], 0.0) - margin_mm, max(x_mm[-1], 0.0) + margin_mm


def _best_lag_mm(x_mm: Floats, values: Floats, curve: ModelCurve) -> float:
    low_mm, high_mm = lag_range_mm(x_mm)
    every = 1 + x_mm.size // MOST_LAG_POINTS
    lags_mm = np.linspace(low_mm, high_mm, min(2 * x_mm.size + 41, 2 * MOST_LAG_POINTS))
    models = curve.roughly_at(x_mm[::every] - lags_mm[:, None])
    best = int(np.argmax(_likeness(models, values[::every])))
    for _ in range(3):
        around = lags_mm.take([best - 1, best + 1], mode="clip")
        lags_mm = np.linspace(around[0], around[1], 21)
        best = int(np.argmax(_likeness(curve.at(x_mm - lags_mm[:, None]), values)))
    return round(float(lags_mm[best]), 4)


def _likeness(models: Floats, values: Floats) -> Floats:
    return np.asarray(models @ values / np.linalg.norm(models, axis=1))
