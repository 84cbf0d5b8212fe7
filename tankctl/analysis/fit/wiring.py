"""Which element each channel carries, found from the shapes and sizes of their profiles."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations

import numpy as np

from tankctl.analysis.fit.misfit import freedom, misfit
from tankctl.analysis.fit.model import Wiring
from tankctl.analysis.fit.observed import Observed
from tankctl.analysis.fit.single import FAULT_COST, USUAL_MISFIT, fit_anywhere, fit_from
from tankctl.analysis.fit.solver import Solution, begin, solve
from tankctl.analysis.fit.start import search, start_like

USUAL_GAIN_ERROR = 0.01


def best_wiring(in_order: Solution, margin: float = FAULT_COST) -> Solution:
    """Fit one depth with the wiring that it shows. `in_order` stands unless beaten by `margin`."""
    model = in_order.models[0]
    best = in_order
    if len(model.wiring) == 1:
        return best
    for wiring in _guesses(model.observed, model.front_end.peak_sign):
        if wiring != model.wiring:
            rewired = replace(model, wiring=wiring)
            best = min(best, fit_anywhere(rewired, search(rewired)), key=_score)
    for _ in model.wiring:
        if misfit(best, 0) < USUAL_MISFIT and _gain_cost(best) < FAULT_COST / 2:
            break
        neighbour = _best_neighbour(best)
        if _score(neighbour) > _score(best) - _chi_square_unit(neighbour):
            break
        best = neighbour
    if best is not in_order:
        # Another wiring must not win just because its fit began from a luckier start.
        again = solve(begin([model], [start_like(model, model.source(best.at(0)), best.at(0))]))
        in_order = min(in_order, again, key=_score)
    beaten = _score(in_order) - _score(best) > margin * _chi_square_unit(best)
    return best if beaten and not _too_far_to_tell(best) else in_order


def _too_far_to_tell(solution: Solution) -> bool:
    """Tell whether the source is too distant for the wiring to show."""
    # Over a short scan of a distant source, all elements draw one parabola.
    model = solution.models[0]
    source = model.source(solution.at(0))
    distance_mm = math.sqrt(source.depth_mm**2 + abs(source.y2_mm2))
    radius_mm = model.protocol.electrode.elements_mm[-1][1]
    return distance_mm > max(5 * radius_mm, float(np.ptp(model.observed.x_mm)))


def _guesses(observed: Observed, peak_sign: int) -> Iterator[Wiring]:
    """Yield wirings that need no model: the profiles' order of size, and any two that are alike."""
    values = observed.values
    # Over the source, the smaller an element the larger its swing.
    smoothed = [np.convolve(row, np.ones(3), "valid") for row in values]
    # A ring's difference from the disc grows with the ring, in the opposite order.
    yield tuple(np.argsort(np.argsort(-peak_sign * np.ptp(smoothed, axis=1))).tolist())
    channels = range(len(values))
    centred = values - values.mean(axis=1, keepdims=True)
    noise = (observed.sigma**2).mean(axis=1)

    def unlikeness(pair: tuple[int, int]) -> float:
        first, second = centred[list(pair)]
        scale = first @ second / (second @ second)
        return float(np.var(first - scale * second) / (noise[list(pair)] @ [1, scale**2]))

    pair = min(combinations(channels, 2), key=unlikeness)
    if unlikeness(pair) < 10:
        for element in pair:
            yield tuple(element if channel in pair else channel for channel in channels)


def _best_neighbour(solution: Solution) -> Solution:
    """Return the best fit among the wirings that differ least from this one."""
    # Two steps of each fit are enough to pick the few that are worth finishing.
    model = solution.models[0]
    source = model.source(solution.at(0))
    trials = [fit_from(replace(model, wiring=w), source, 2) for w in _neighbours(model.wiring)]
    trials.sort(key=lambda trial: trial.cost)
    return min((solve(trial, 12) for trial in trials[:3]), key=_score)


def _neighbours(wiring: Wiring) -> list[Wiring]:
    """List every other order of three channels; of more, list every exchange of two."""
    channels = range(len(wiring))
    if len(wiring) <= 3:
        return [other for other in permutations(channels) if other != wiring]
    return [
        tuple(wiring[{a: b, b: a}.get(channel, channel)] for channel in channels)
        for a, b in combinations(channels, 2)
    ]


def _score(solution: Solution) -> float:
    return solution.cost + _gain_cost(solution)


def _gain_cost(solution: Solution) -> float:
    """Return how unlikely the gains are, as a deep swap looks like two opposite gain errors."""
    gains = solution.at(0).gains
    count, columns = len(gains), solution.columns(0, "gains")
    spread = solution.covariance[np.ix_(columns, columns)] + USUAL_GAIN_ERROR**2 * np.eye(count)
    costs = [FAULT_COST * (count - 1)]
    for odd in (None, *range(count)):
        kept = [channel for channel in range(count) if channel != odd]
        contrasts = np.diff(np.eye(count)[kept], axis=0)
        differences = contrasts @ gains
        unlikely = differences @ np.linalg.pinv(contrasts @ spread @ contrasts.T) @ differences
        costs.append(float(unlikely) + (0 if odd is None else FAULT_COST))
    return min(costs)


def _chi_square_unit(solution: Solution) -> float:
    """Return the change in chi-square that counts as one unit when wirings are compared."""
    # Residuals beyond the noise are smooth, so count as only a few independent points.
    expected = freedom(solution, 0)
    return 1 + max(solution.cost - expected - 4 * math.sqrt(2 * expected), 0) / 6
