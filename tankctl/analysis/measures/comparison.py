"""Differences between runs as measured, and whether they exceed the scatter within them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tankctl.analysis.measures.depth_result import DepthResult, EstimatorResult
from tankctl.analysis.measures.radius import profile_radius_mm
from tankctl.analysis.measures.significance import LEVEL
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats
from tankctl.physics.dipole import element_potentials

MOST_GROUPS = 20  # of repeats, that the jackknife leaves out in turn
IDEAL_POINTS = 1201


@dataclass(frozen=True)
class Difference:
    run: int  # from 2
    depth_mm: float
    estimator: str  # "fit" for a quantity of the tank's fit
    quantity: str
    first: float
    value: float
    difference: float  # this run's less the first's
    se: float | None
    p: float | None  # already multiplied by the number of tests
    significant: bool | None  # None: it cannot be tested


@dataclass(frozen=True)
class _Estimate:
    value: float
    se: float | None = None
    freedom: float = math.inf
    grid_bias: float = 0.0  # what this run's points and window would do to a perfect profile


_Estimates = dict[tuple[float, str, str], _Estimate]


def compare_runs(runs: Sequence[tuple[Sequence[DepthResult], Protocol]]) -> list[Difference]:
    """Test each later run against the first, in whatever they have in common."""
    first, *others = (_estimates(*run) for run in runs)
    rows = [
        _difference(number, key, first[key], other[key])
        for number, other in enumerate(others, 2)
        for key in first
        if key in other
    ]
    tests = sum(row.p is not None for row in rows)
    return [
        row
        if row.p is None
        else replace(row, p=min(1.0, row.p * tests), significant=row.p * tests < LEVEL)
        for row in rows
    ]


def _difference(run: int, key: tuple[float, str, str], a: _Estimate, b: _Estimate) -> Difference:
    untested = Difference(run, *key, a.value, b.value, b.value - a.value, None, None, None)
    if not a.se or not b.se:
        return untested
    scatter = a.se**2 + b.se**2
    welch = (a.se**2 / scatter) ** 2 / a.freedom + (b.se**2 / scatter) ** 2 / b.freedom
    se = math.sqrt(scatter + (a.grid_bias - b.grid_bias) ** 2)
    p = 2 * float(special.stdtr(1 / max(welch, 1e-6), -abs(untested.difference) / se))
    return replace(untested, se=se, p=p)


def _estimates(depths: Sequence[DepthResult], protocol: Protocol) -> _Estimates:
    estimates: _Estimates = {}
    elements_mm = protocol.electrode.elements_mm
    for depth in depths:
        fine_mm = np.linspace(-3, 3, IDEAL_POINTS) * (depth.depth_mm + elements_mm[-1][1])
        ideal = element_potentials(elements_mm, fine_mm, depth.depth_mm)
        for name, result in depth.estimators.items():
            laplacian = result.element_weights @ ideal
            for quantity, estimate in _of_estimator(depth, result, fine_mm, laplacian):
                estimates[depth.depth_mm, name, quantity] = estimate
        if fit := depth.fit:
            estimates[depth.depth_mm, "fit", "depth_mm"] = _Estimate(fit.depth_mm, fit.depth_se_mm)
            estimates[depth.depth_mm, "fit", "x_mm"] = _Estimate(fit.x_mm, fit.x_se_mm)
    return estimates


def _of_estimator(
    depth: DepthResult, result: EstimatorResult, fine_mm: Floats, ideal: Floats
) -> Iterator[tuple[str, _Estimate]]:
    raw = result.raw
    repeats = np.array([result.weights @ profile.volts for profile in depth.average.profiles])

    def radius_mm(values: Floats) -> float | None:
        return profile_radius_mm(depth.average.x_mm, values, raw.lag_mm or 0.0)

    def peak_uv_mm2(values: Floats) -> float:
        # It is read from the model, since the highest point depends on the noise and the grid.
        return float(1e6 * np.abs(ideal).max() * (values @ raw.model) / (raw.model @ raw.model))

    if radius := _jackknife(repeats, radius_mm):
        ideal_mm = profile_radius_mm(fine_mm, ideal, 0.0)
        if result.model_radius_20db_mm and ideal_mm:
            radius = replace(radius, grid_bias=result.model_radius_20db_mm - ideal_mm)
        yield "radius_20db_mm", radius
    if peak := _jackknife(repeats, peak_uv_mm2):
        yield "peak_uv_mm2", peak
    if result.judged.correlation_above_noise is not None:
        # It moves with the noise level alone, so a test of it would say little.
        yield "correlation_above_noise", _Estimate(result.judged.correlation_above_noise)


def _jackknife(repeats: Floats, statistic: Callable[[Floats], float | None]) -> _Estimate | None:
    value = statistic(repeats.mean(axis=0))
    if value is None:
        return None
    groups = np.array_split(repeats, min(len(repeats), MOST_GROUPS))
    if len(groups) < 2:
        return _Estimate(value)
    total = repeats.sum(axis=0)
    left = [statistic((total - g.sum(axis=0)) / (len(repeats) - len(g))) for g in groups]
    se = float(np.std(np.array(left, dtype=np.float64))) * math.sqrt(len(groups) - 1)
    # Repeats that are copies differ only by rounding, which is no scatter to test against.
    return _Estimate(value, se, len(groups) - 1) if se > 1e-12 * abs(value) else _Estimate(value)
