"""Trends over repeats or depths, in the signal's strength, a channel's gain, depth or place."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.hum import faint_beat_v
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.fit.solver import Solution
from tankctl.config.accept import Accept
from tankctl.physics.arrays import Floats

CHANCE = 2e-5
"""For each trend tried; a run of five depths tries about thirty."""
STRAIGHT = 0.01
"""Jitter lines the repeats up this well no more often than this."""
STRAIGHT_CORRELATION = 0.98
USUAL_JITTER = 0.03
"""Even a steady bench differs between repeats by this share of a drift limit."""
CHANNEL_REMEDY = (
    "Check that channel's lead and amplifier, and its element for bubbles. A dipole that has moved "
    "sideways, or an electrode that has risen or sunk in the water, can look the same."
)
STEP_REMEDY = "Look for lost steps, or for what disturbed the bench."


@dataclass(frozen=True)
class _Series:
    """A series is one quantity's value in each repeat."""

    name: str
    remedy: str
    unit: str
    limit: float
    values: Floats
    se: float  # of one repeat's value, from the scatter at each point
    deviations: Floats  # (repeats, points); times the weights, they give the values
    weights: Floats


def drift(solution: Solution, fit: TankFit, accept: Accept) -> list[Finding]:
    """Name only the worst trend, as one cause moves several quantities at several depths."""
    times = _times(solution)
    trends = list(_across_depths(solution, fit, accept, times))
    for depth, model in enumerate(solution.models):
        if not model.observed.has_scatter:
            continue
        directions = np.array([profile.direction for profile in model.observed.average.profiles])
        # A slow beat can be too faint to tell from the noise, yet its points all err together.
        beat = faint_beat_v(model.observed, model.protocol) / model.observed.unit_v
        for series in _series(solution, depth, accept):
            by_hum = 2 * float(np.abs(series.weights) @ (beat / model.observed.sigma).ravel())
            change = _significant_change(series, times[depth], directions)
            if series.unit == "%":  # a gain has no backlash, and allowing for one costs a repeat
                change = change or _significant_change(series, times[depth], abs(directions))
            when, remedy = "from the first repeat to the last", series.remedy
            is_later = _after_one_step(series, times[depth])
            if is_later is not None and (
                change or _significant_change(series, is_later, directions)
            ):
                change, when = _step_size(series, is_later), "in one step between repeats"
                remedy = remedy if remedy == CHANNEL_REMEDY else STEP_REMEDY
            if abs(change) > max(series.limit, by_hum):
                when += f" at {model.observed.depth_mm:g} mm"
                trends.append((change, replace(series, remedy=remedy), when))
    if not trends:
        return []
    change, series, when = max(trends, key=lambda trend: abs(trend[0]) / trend[1].limit)
    message = (
        f"{series.name} changed by {change:+.1f} {series.unit} {when} "
        f"(limit {series.limit:g} {series.unit}). {series.remedy}"
    )
    return [Finding("drift", "error", message)]


def _after_one_step(series: _Series, times: Floats) -> Floats | None:
    """Return 1 for each repeat after a step and 0 before, if that fits far better than a line."""
    values = series.values
    if len(values) < 3 or not np.ptp(values):
        return None
    is_later = (np.arange(len(values)) > np.argmax(np.abs(np.diff(values)))).astype(float)
    left_by_step, left_by_line = (1 - np.corrcoef(t, values)[0, 1] ** 2 for t in (is_later, times))
    return is_later if left_by_step < left_by_line / 4 else None


def _step_size(series: _Series, is_later: Floats) -> float:
    before, after = series.values[is_later == 0], series.values[is_later == 1]
    # The values are percentages of the mean, and a step is told as one of what came before.
    base = 1 + before.mean() / 100 if series.unit == "%" else 1
    return float((after.mean() - before.mean()) / base)


def _times(solution: Solution) -> list[Floats]:
    """Return when each depth's repeats were taken, or number them all if that is not known.

    A homing can last many repeats, so a steady drift is not a straight line against their count.
    """
    depths = [model.observed.average.profiles for model in solution.models]
    times = [np.array([profile.time_s for profile in each], dtype=float) for each in depths]
    every = np.concatenate(times)
    if np.isfinite(every).all() and len(set(every)) == len(every):
        return times
    return np.split(np.arange(len(every), dtype=float), np.cumsum(list(map(len, depths)))[:-1])


def _across_depths(
    solution: Solution, fit: TankFit, accept: Accept, times: Sequence[Floats]
) -> Iterator[tuple[float, _Series, str]]:
    """Yield trends too slow to show in one depth's repeats, but large over the whole run.

    A wrong Z scale or one lost step also makes depths differ, so the repeats must bear it out.
    """
    if len(fit.depths) < 2 or not all(depth.is_firm for depth in fit.depths):
        return
    middles = np.array([each.mean() for each in times])
    elapsed = (middles - middles[0]) / np.ptp(middles)
    moments = np.array([depth.moment_v_mm2 for depth in fit.depths])
    fitted = (
        [depth.depth_mm - depth.nominal_depth_mm for depth in fit.depths],
        [depth.x_mm for depth in fit.depths],
        100 * moments / moments.mean(),
    )
    by_depth = [list(_series(solution, depth, accept)) for depth in range(len(times))]
    for values, *series in zip(fitted, *by_depth, strict=False):  # gains are not fitted by depth
        rate, rate_se = _pooled_rate(series, solution, times)
        change, change_se = rate * np.ptp(middles), rate_se * np.ptp(middles)
        seen = float(np.polyfit(elapsed, values, 1)[0])
        if math.isfinite(change_se):
            borne_out = abs(change) > 4.5 * change_se and 0.5 < seen / change < 2
        else:  # with no repeats to ask, only a straight run of several depths will do
            straight = len(values) > 3 and np.ptp(values) > 0
            borne_out = straight and abs(np.corrcoef(elapsed, values)[0, 1]) > STRAIGHT_CORRELATION
        if borne_out and abs(seen) > series[0].limit:
            yield seen, series[0], "from the first depth to the last"


def _pooled_rate(
    by_depth: Sequence[_Series], solution: Solution, times: Sequence[Floats]
) -> tuple[float, float]:
    """Return the rate of change between repeats that the depths share, and its error."""
    pull = information = squares = freedom = 0.0
    for series, model, when in zip(by_depth, solution.models, times, strict=True):
        if model.observed.has_scatter:
            elapsed = when - when.mean()
            weight = 1 / (series.se**2 + (USUAL_JITTER * series.limit) ** 2)
            pull += weight * float(elapsed @ series.values)
            information += weight * float(elapsed @ elapsed)
            squares += weight * np.var(series.values) * len(when)
            freedom += len(when) - 1
    if not information:
        return 0.0, math.inf
    excess = (squares - pull**2 / information) / max(freedom - 1, 1)
    return pull / information, math.sqrt(max(excess, 1) / information)


def _series(solution: Solution, depth: int, accept: Accept) -> Iterator[_Series]:
    """Yield how each repeat would move the fit, to first order: depth, x, strength, then gains."""
    observed, p = solution.models[depth].observed, solution.at(depth)
    count = len(observed.repeats)
    # With every gain free, one channel's trend cannot pass for a change of depth.
    names = ("depth_mm", "x_mm", "reference", "gains")
    rows = np.concatenate([solution.slopes(depth, name) for name in names]) / observed.sigma
    response = np.linalg.pinv(rows.reshape(len(rows), -1).T)
    deviations = ((observed.repeats - observed.values) / observed.sigma).reshape(count, -1)
    percent = 100 * response[3:] / p.gains[:, None]
    limit_mm, limit_percent = accept.max_drift_mm, accept.max_drift_percent

    def series(name: str, remedy: str, unit: str, limit: float, row: Floats) -> _Series:
        se = float(np.linalg.norm(row)) * math.sqrt(count)
        return _Series(name, remedy, unit, limit, deviations @ row, se, deviations, row)

    remedy = "Check the water level, and that the Z axis and the dipole's mount do not creep."
    yield series("The dipole's depth", remedy, "mm", limit_mm, response[0])
    remedy = "Check the X axis for lost steps or a slipping belt, and the electrode's mount."
    yield series("The dipole's x", remedy, "mm", limit_mm, response[1])
    remedy = "Let the water reach room temperature, and check the dipole for bubbles or corrosion."
    yield series("The signal's strength", remedy, "%", limit_percent, percent.mean(axis=0))
    for channel, name in enumerate(solution.front_end.names if len(p.gains) > 1 else ()):
        row = percent[channel] - np.delete(percent, channel, axis=0).mean(axis=0)
        yield series(f"The {name} channel's gain", CHANNEL_REMEDY, "%", limit_percent, row)


def _significant_change(series: _Series, times: Floats, directions: Floats) -> float:
    """Return the trend from the first repeat to the last, or zero if jitter could explain it."""
    count = len(series.values)
    columns = [(times - times.min()) / np.ptp(times), np.ones(count)]
    if len(set(directions)) > 1 and count > 3:
        columns.append(directions)
    design = np.column_stack(columns)
    response = np.linalg.pinv(design)
    change = float(response[0] @ series.values)
    scatter = abs(change) / float(np.linalg.norm(response[0]))  # that would make it one SE
    left_at_points = series.deviations - design @ (response @ series.deviations)
    left = left_at_points @ series.weights
    freedom = count - len(columns)
    # The change itself widens the scatter at each point, and among few repeats would hide in it.
    # What it leaves may be hum, which the points share, so their shares are added outright.
    by_point = np.linalg.norm(left_at_points, axis=0)
    most_se = by_point @ np.abs(series.weights) / math.sqrt(freedom) if freedom else math.inf
    if scatter <= 4.5 * min(most_se, series.se):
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
