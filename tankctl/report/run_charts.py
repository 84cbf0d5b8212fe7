"""What a run's figures show."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from tankctl.analysis.measures.depth_result import DepthResult, EstimatorResult
from tankctl.analysis.measures.matching import Match
from tankctl.analysis.results import Analysis
from tankctl.physics.estimators import DISC
from tankctl.report.charts import Chart, Curve, Look, Panel
from tankctl.report.facts import RunFacts
from tankctl.report.headline import main_depth
from tankctl.report.series import (
    NEUTRAL,
    channel_label,
    channel_look,
    estimator_label,
    estimator_look,
)

RUN_FIGURES = ("attenuation", "radius", "laplacians", "map", "depth_*mm")
ATTENUATION_LABEL = "Attenuation (dB)"
POSITION_LABEL = "Electrode position x (mm)"
DB_PER_SHARE = 20 / np.log(10)
MAP_POINTS = 201
MAP_LIMITS_DB = (-40, 0)


def run_charts(analysis: Analysis, facts: RunFacts) -> list[Chart]:
    """Return the main figures, the attenuation first, and then one for each depth."""
    depth, emulated = main_depth(analysis), facts.emulated
    if depth is None:
        return []
    depths = sorted((each for each in analysis.depths if each.curves), key=lambda d: d.depth_mm)
    charts = [attenuation_chart(depth, emulated)]
    if len(depths) > 1:
        charts.append(_radius_chart(depths, emulated))
    if depth.estimators:
        charts.append(_laplacian_chart(depth, facts))
    if len(depths) > 1:
        charts.append(_map_chart(depths, emulated))
    return [*charts, *(_depth_chart(each, emulated) for each in analysis.depths)]


def attenuation_chart(depth: DepthResult, emulated: bool) -> Chart:
    curves = []
    for label, look, result in _series(depth):
        match = result.judged
        distance_mm = np.abs(depth.average.x_mm - (match.lag_mm or 0.0))
        order = np.argsort(distance_mm)
        with np.errstate(divide="ignore", invalid="ignore"):
            se_db = DB_PER_SHARE * match.se / np.abs(match.values)
        curves += [
            Curve(label, "model", distance_mm[order], match.model_db[order], "line", look),
            Curve(
                label, "measured", distance_mm[order], match.db[order], "points", look, se_db[order]
            ),
        ]
    limits = _db_limits(result.judged for result in depth.curves.values())
    return Chart(
        "attenuation",
        f"Attenuation, source {depth.depth_mm:g} mm deep",
        "Points are measured, on both sides of the source; lines are a point dipole's. The sooner "
        "a curve stays under −20 dB, the more selective it is. Notches are changes of sign.",
        "Distance from the source (mm)",
        (Panel(ATTENUATION_LABEL, tuple(curves), limits, level=-20, legend="lower left"),),
        emulated,
        ("distance_mm", "attenuation_db"),
    )


def _radius_chart(depths: Sequence[DepthResult], emulated: bool) -> Chart:
    depths_mm, curves = np.array([depth.depth_mm for depth in depths]), []
    fullest = max(depths, key=lambda depth: len(depth.curves))
    for name in fullest.distinct_curves:
        label, look = estimator_label(name), estimator_look(name, fullest.own_estimators)
        rows = [
            (each.model_radius_20db_mm, each.judged_radius.mm, each.judged_radius.se_mm)
            if (each := depth.curves.get(name))
            else (None, None, None)
            for depth in depths
        ]
        model_mm, radius_mm, se_mm = np.array(rows, dtype=np.float64).T
        curves += [
            Curve(label, "model", depths_mm, model_mm, "line", look),
            Curve(label, "measured", depths_mm, radius_mm, "points", look, se_mm),
        ]
    return Chart(
        "radius",
        "Radius against depth",
        "The distance beyond which each signal stays under −20 dB; smaller is more selective. Bars "
        "span ±2 standard errors, and lines are a point dipole's.",
        "Depth of the source (mm)",
        (Panel("−20 dB radius (mm)", tuple(curves), legend="upper left", error_bars=True),),
        emulated,
        ("depth_mm", "radius_20db_mm"),
    )


def _laplacian_chart(depth: DepthResult, facts: RunFacts) -> Chart:
    x_mm, curves = depth.average.x_mm, []
    reach_mm = facts.protocol.electrode.elements_mm[-1][1] + 2 * depth.depth_mm
    near = np.abs(x_mm - (depth.fit.x_mm if depth.fit else np.median(x_mm))) <= reach_mm
    for label, look, result in _series(depth):
        if label != DISC:
            match = result.judged
            model, values, se = 1e6 * np.array([match.scale * match.model, match.values, match.se])
            curves += [
                Curve(label, "model", x_mm[near], model[near], "line", look),
                Curve(label, "measured", x_mm[near], values[near], "points", look, se[near]),
            ]
    if depth.fit:
        true = 1e6 * depth.fit.bench.laplacian()[0]
        curves.append(Curve("true", "fit", x_mm[near], true[near], "dashed", NEUTRAL))
    return Chart(
        "laplacians",
        f"Laplacians, source {depth.depth_mm:g} mm deep",
        "Every estimate on one scale. Lines are a point dipole's, scaled to the points."
        + " The dashed line is the true surface Laplacian of the fitted source." * bool(depth.fit),
        POSITION_LABEL,
        (Panel("Laplacian (µV/mm²)", tuple(curves), legend="lower right"),),
        facts.emulated,
        ("x_mm", "laplacian_uv_mm2"),
    )


def _map_chart(depths: Sequence[DepthResult], emulated: bool) -> Chart:
    """Map the estimator that uses the most rings."""
    name = [name for name in depths[0].distinct_curves if name not in depths[0].own_estimators][-1]
    depths = [depth for depth in depths if name in depth.curves]
    rows = []
    for depth in depths:
        every = 1 + depth.average.x_mm.size // (MAP_POINTS + 1)
        x_mm, db = depth.average.x_mm[::every], depth.curves[name].judged.db[::every]
        look = estimator_look(name, ())
        rows.append(Curve(f"{depth.depth_mm:g} mm", "measured", x_mm, db, "line", look))
    panel = Panel(
        ATTENUATION_LABEL,
        tuple(rows),
        MAP_LIMITS_DB,
        legend=None,
        rows=tuple(depth.depth_mm for depth in depths),
        rows_label="Depth of the source (mm)",
    )
    return Chart(
        "map",
        f"What {estimator_label(name)} sees",
        "The measured signal along the scan at each depth, in dB below that depth's own peak.",
        POSITION_LABEL,
        (panel,),
        emulated,
        ("x_mm", "attenuation_db"),
    )


def _depth_chart(depth: DepthResult, emulated: bool) -> Chart:
    x_mm, volts = depth.average.x_mm, depth.average.volts
    attenuations, potentials, residuals = [], [], []
    for label, look, result in _series(depth):
        attenuations += [
            Curve(label, "model", x_mm, result.raw.model_db, "line", look),
            Curve(label, "measured", x_mm, result.raw.db, "points", look),
        ]
    for index, row in enumerate(volts):
        label = channel_label(depth.front_end.names[index])
        look = channel_look(depth.front_end, index)
        potentials.append(Curve(label, "measured", x_mm, 1e3 * row, "line", look))
        if depth.fit:
            residual_uv = 1e6 * (row - depth.fit.fitted_v[index])
            residuals.append(Curve(label, "residual", x_mm, residual_uv, "line", look))
    limits = _db_limits(result.raw for result in depth.curves.values())
    panels = [
        Panel("Raw attenuation (dB)", tuple(attenuations), limits, -20, "lower center"),
        Panel("Potential (mV)", tuple(potentials)),
    ]
    if residuals:
        noise_uv = 2e6 * depth.average.se.max(axis=0)
        residuals += [Curve("", "noise", x_mm, y, "dotted", NEUTRAL) for y in (noise_uv, -noise_uv)]
        panels.append(Panel("Potential less fit (µV)", tuple(residuals), legend=None))
    title = f"{depth.depth_mm:g} mm deep, mean of {depth.repeats}"
    return Chart(
        f"depth_{depth.depth_mm:.10g}mm", title, "", POSITION_LABEL, tuple(panels), emulated
    )


def _series(depth: DepthResult) -> Iterator[tuple[str, Look, EstimatorResult]]:
    for name, result in depth.distinct_curves.items():
        yield estimator_label(name), estimator_look(name, depth.own_estimators), result


def _db_limits(matches: Iterable[Match]) -> tuple[float, float]:
    """Reach down to the model's tails, but not into the notches where it crosses zero."""
    lowest_db = min((np.percentile(match.model_db, 3) for match in matches), default=-20.0)
    return 10 * np.floor(min(lowest_db, -20) / 10) - 5, 4
