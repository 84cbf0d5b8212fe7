"""Trends over a depth's repeats, in the signal's strength, one channel's gain, depth or place."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.fit.model import DEPTH, FIRST_GAIN, REFERENCE, X
from tankctl.analysis.fit.solver import Solution
from tankctl.config.accept import Accept
from tankctl.physics.arrays import Floats
from tankctl.physics.electrode import element_names

CHANCE = 2e-5
"""For each trend tried; a run of five depths tries about thirty."""
STRAIGHT = 0.01
"""Jitter lines the repeats up this well no more often than this."""


@dataclass(frozen=True)
class _Series:
    """One quantity, repeat by repeat."""

    name: str
    remedy: str
    unit: str
    limit: float
    values: Floats
    se: float  # of one repeat's value, from the noise


def drift(solution: Solution, accept: Accept) -> list[Finding]:
    """Only the worst trend: one cause moves several quantities, at several depths."""
    trends = []
    for depth, model in enumerate(solution.models):
        if not model.observed.has_scatter:
            continue
        directions = np.array([profile.direction for profile in model.observed.average.profiles])
        for series in _series(solution, depth, accept):
            change = _significant_change(series, directions)
            if abs(change) > series.limit:
                trends.append((change, series, model.observed.depth_mm))
    if not trends:
        return []
    change, series, depth_mm = max(trends, key=lambda trend: abs(trend[0]) / trend[1].limit)
    message = (
        f"{series.name} changed by {change:+.1f} {series.unit} from the first repeat to the last "
        f"at {depth_mm:g} mm (limit {series.limit:g} {series.unit}). {series.remedy}"
    )
    return [Finding("drift", "error", message)]


def _series(solution: Solution, depth: int, accept: Accept) -> Iterator[_Series]:
    """How each repeat would move the fit, to first order."""
    observed, p = solution.models[depth].observed, solution.at(depth)
    count = len(observed.repeats)
    gains = list(range(FIRST_GAIN, len(p)))
    # With every gain free, one channel's trend cannot pass for a change of depth.
    rows = solution.jacobians[depth][[DEPTH, X, REFERENCE, *gains]]
    response = np.linalg.pinv(rows.T)
    deviations = ((observed.repeats - observed.values) / observed.sigma).reshape(count, -1)
    percent = 100 * response[3:] / p[gains, None]
    limit_mm, limit_percent = accept.max_drift_mm, accept.max_drift_percent

    def series(name: str, remedy: str, unit: str, limit: float, row: Floats) -> _Series:
        se = float(np.linalg.norm(row)) * math.sqrt(count)
        return _Series(name, remedy, unit, limit, deviations @ row, se)

    remedy = "Check the water level, and that the Z axis and the dipole's mount do not creep."
    yield series("The dipole's depth", remedy, "mm", limit_mm, response[0])
    remedy = "Check the X axis for lost steps or a slipping belt, and the electrode's mount."
    yield series("The dipole's x", remedy, "mm", limit_mm, response[1])
    remedy = "Let the water reach room temperature, and check the dipole for bubbles or corrosion."
    yield series("The signal's strength", remedy, "%", limit_percent, percent.mean(axis=0))
    remedy = "Check its lead and amplifier, and the element for bubbles."
    for channel, name in enumerate(element_names(len(gains))):
        row = percent[channel] - np.delete(percent, channel, axis=0).mean(axis=0)
        yield series(f"The {name} channel's gain", remedy, "%", limit_percent, row)


def _significant_change(series: _Series, directions: Floats) -> float:
    """The trend from the first repeat to the last, or zero where chance or jitter could make it."""
    count = len(series.values)
    columns = [np.linspace(0, 1, count), np.ones(count)]
    if len(set(directions)) > 1 and count > 3:
        columns.append(directions)
    design = np.column_stack(columns)
    response = np.linalg.pinv(design)
    change = float(response[0] @ series.values)
    scatter = abs(change) / float(np.linalg.norm(response[0]))  # that would make it one SE
    left = series.values - design @ response @ series.values
    freedom = count - len(columns)
    if scatter < 4.5 * series.se:
        return 0.0
    if freedom:
        by_own_jitter = 2 * special.stdtr(
            freedom, -scatter / max(math.sqrt(left @ left / freedom), 1e-9 * scatter)
        )
        # Few repeats in a straight line prove little, but more if the change is also too large for
        # jitter of a third of the limit. The two chances are joined by Fisher's method.
        by_usual_jitter = 2 * special.ndtr(-3 * scatter / series.limit)
        joint = special.chdtrc(4, -2 * math.log(max(by_own_jitter * by_usual_jitter, 1e-300)))
        if by_own_jitter < CHANCE or (by_own_jitter < STRAIGHT and joint < CHANCE):
            return change
    # A sudden step, or too few repeats to show their jitter: take that to be a third of the limit.
    steps = np.diff(series.values)
    jitter = 1.05 * float(np.median(np.abs(steps - np.median(steps))))
    return change if scatter > 5 * max(jitter, series.limit / 3) else 0.0
