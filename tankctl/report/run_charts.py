"""What a run's figures show."""

import numpy as np

from tankctl.analysis.measures.depth_result import DepthResult, EstimatorResult
from tankctl.analysis.measures.matching import CLEAR_SES, Match
from tankctl.analysis.results import Analysis
from tankctl.physics.arrays import Floats
from tankctl.physics.attenuation import relative_db
from tankctl.physics.electrode import element_names
from tankctl.report.charts import Chart, Curve, Panel, estimator_label
from tankctl.report.facts import RunFacts

BAND_SES = 2
ATTENUATION_LABEL = "Attenuation (dB)"


def run_charts(analysis: Analysis, facts: RunFacts) -> list[Chart]:
    """One for each depth, in order."""
    return [
        Chart(
            f"depth_{depth.depth_mm:.10g}mm",
            f"{facts.protocol.name}: {depth.depth_mm:g} mm deep, mean of {depth.repeats}",
            _panels(depth),
            facts.emulated,
        )
        for depth in analysis.depths
    ]


def plotted_estimators(depth: DepthResult) -> dict[str, EstimatorResult]:
    """With thin rings, `optimal` would only be drawn over the estimator before it."""
    *others, optimal = depth.estimators.values()
    if np.allclose(optimal.weights, others[-1].weights, rtol=0.02, atol=0):
        return {name: result for name, result in depth.estimators.items() if name != "optimal"}
    return depth.estimators


def band_db(match: Match) -> tuple[Floats, Floats]:
    size, margin = np.abs(match.values), BAND_SES * match.se
    return relative_db((size - margin).clip(0), size.max()), relative_db(size + margin, size.max())


def db_limits(matches: list[Match]) -> tuple[float, float]:
    """Down to the model's tails, but not into the notches where it crosses zero."""
    lowest_db = min(np.percentile(match.model_db, 3) for match in matches)
    return 10 * np.floor(min(lowest_db, -20) / 10) - 15, 4


def _panels(depth: DepthResult) -> tuple[Panel, ...]:
    estimators = plotted_estimators(depth)
    limits = db_limits([result.raw for result in estimators.values()])
    attenuations = (
        Panel(
            f"Attenuation: {estimator_label(name)}",
            ATTENUATION_LABEL,
            _attenuation(depth.average.x_mm, result, series),
            limits,
            "lower center",
        )
        for series, (name, result) in enumerate(estimators.items())
    )
    return (_potentials(depth), _laplacians(depth), _residuals(depth), *attenuations)


def _potentials(depth: DepthResult) -> Panel:
    x_mm, volts = depth.average.x_mm, depth.average.volts
    names = element_names(len(volts))
    curves = [Curve(x_mm, 1e3 * row, "points", i, names[i]) for i, row in enumerate(volts)]
    if depth.fit:
        curves += [Curve(x_mm, 1e3 * row, "line", i) for i, row in enumerate(depth.fit.fitted_v)]
    title = "Potentials (lines: fit)" if depth.fit else "Potentials"
    return Panel(title, "Potential (mV)", tuple(curves))


def _laplacians(depth: DepthResult) -> Panel:
    x_mm, curves = depth.average.x_mm, []
    for series, (name, result) in enumerate(plotted_estimators(depth).items()):
        curves += [
            Curve(x_mm, _normalised(result.raw.values), "points", series, estimator_label(name)),
            Curve(x_mm, _normalised(result.raw.model), "line", series),
        ]
    return Panel(
        "Laplacians (lines: model)",
        "Laplacian / its peak (ratio)",
        tuple(curves),
        legend="lower right",
    )


def _residuals(depth: DepthResult) -> Panel:
    average = depth.average
    if depth.fit is None:
        return _model_residuals(depth)
    margin_uv = 1e6 * BAND_SES * average.se.max(axis=0)
    curves = [Curve(average.x_mm, 0 * margin_uv, "floor", None, band=(-margin_uv, margin_uv))]
    residuals_uv = 1e6 * (average.volts - depth.fit.fitted_v)
    names = element_names(len(residuals_uv))
    curves += [Curve(average.x_mm, row, "line", i, names[i]) for i, row in enumerate(residuals_uv)]
    return Panel("Potentials less the fit", "Residual (µV)", tuple(curves))


def _model_residuals(depth: DepthResult) -> Panel:
    curves = []
    for series, (name, result) in enumerate(plotted_estimators(depth).items()):
        ses = (result.raw.values - result.raw.scale * result.raw.model) / result.raw.se
        curves.append(Curve(depth.average.x_mm, ses, "line", series, estimator_label(name)))
    return Panel("Laplacians less the model", "Residual (standard errors)", tuple(curves))


def _attenuation(x_mm: Floats, result: EstimatorResult, series: int) -> tuple[Curve, ...]:
    raw = result.raw
    floor_db = relative_db(CLEAR_SES * raw.se, np.abs(raw.values).max())
    curves = [
        Curve(x_mm, raw.model_db, "model", None, "model"),
        Curve(x_mm, floor_db, "floor", None, "noise floor"),
        Curve(x_mm, raw.db, "points", series, "raw", band_db(raw)),
    ]
    if np.median(np.abs(result.judged.db - raw.db)) > 0.3:
        curves.append(Curve(x_mm, result.judged.db, "line", series, "corrected"))
    return tuple(curves)


def _normalised(values: Floats) -> Floats:
    return values / (np.abs(values).max() or 1.0)
