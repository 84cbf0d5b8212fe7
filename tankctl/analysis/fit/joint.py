"""All depths in one fit, sharing whatever the data allow to be shared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tankctl.analysis.fit.model import BYPASS, DEPTH, MOMENT, OWN, TILT, WALLS, Y2, DepthModel, X
from tankctl.analysis.fit.single import Sighting
from tankctl.analysis.fit.solver import Prior, Solution, begin, pull, solve
from tankctl.analysis.fit.start import search, start_at
from tankctl.config.rig import Tank
from tankctl.physics.arrays import Floats

PLAY = {Y2: 0.2, TILT: 0.002, X: 0.03, DEPTH: 0.03, MOMENT: 0.01}
"""How far a shared value may still differ between depths: mm², radians, mm, mm, and a share."""
REJECT_SHARING = 0.01
ALIGNED_Y2_MM2 = 4.0


@dataclass(frozen=True)
class JointFit:
    solution: Solution
    covariance: Floats  # before y is drawn to the scan line, so that its doubt stays in the depth
    shared: frozenset[int]


def fit_jointly(sightings: Sequence[Sighting], lead: Solution, tank: Tank) -> JointFit:
    """`lead` is the strongest depth's own fit, which gives the wiring and the starting gains."""
    solution = solve(_begin(sightings, lead), steps=15)
    models = tuple(
        replace(model, observed=model.observed.with_noise_from(solution.fitted[depth])).in_tank(
            solution.at(depth), tank
        )
        for depth, model in enumerate(solution.models)
    )
    solution = _restrained(solve(replace(solution, models=models)))
    ties = _allowed_ties(solution)
    solution = solve(replace(solution, prior=sum(ties.values(), solution.prior)))
    return JointFit(_aligned(solution), solution.covariance, frozenset(ties))


def _begin(sightings: Sequence[Sighting], lead: Solution) -> Solution:
    guide = lead.at(0)
    models: list[DepthModel] = []
    starts = []
    for sighting in sightings:
        model = replace(sighting.model, wiring=lead.models[0].wiring)
        models.append(model)
        if model.observed.average is lead.models[0].observed.average:
            starts.append(guide)
        else:
            source = search(model, max(guide[Y2], 0), guide[TILT])
            starts.append(start_at(model, source, guide[OWN:]))
    return begin(models, starts)


def _restrained(solution: Solution) -> Solution:
    """A share far outside 0 to 1 is standing in for a misfit, which has to show."""
    wild = [index for index in (BYPASS, WALLS) if abs(solution.at(0)[index]) > 4]
    return _pulled_to_zero(solution, {int(solution.indices(0)[index]): 1e-4 for index in wild})


def _allowed_ties(free: Solution) -> dict[int, Prior]:
    """Each quantity in turn is tied across the depths, unless the data reject that."""
    count = len(free.models)
    if count == 1:
        return {}
    parameters, covariance = free.parameters, free.covariance
    ties = {}
    for quantity in PLAY:
        tie = _tie(free, quantity)
        strain = tie.rows @ parameters - tie.targets
        precision = np.linalg.inv(tie.rows @ covariance @ tie.rows.T + np.eye(count))
        if special.chdtrc(count - 1, strain @ precision @ strain) > REJECT_SHARING:
            ties[quantity] = tie
            gain = covariance @ tie.rows.T @ precision
            parameters = parameters - gain @ strain
            covariance = covariance - gain @ tie.rows @ covariance
    return ties


def _tie(free: Solution, quantity: int) -> Prior:
    count = len(free.models)
    columns = OWN * np.arange(count) + quantity
    play = PLAY[quantity]
    if quantity == MOMENT:
        play *= float(np.median(np.abs(free.parameters[columns])))
    rows = np.zeros((count, len(free.parameters)))
    rows[:, columns] = (np.eye(count) - 1 / count) / play
    # It is the error of the depth that is shared.
    nominal = [model.observed.depth_mm * (quantity == DEPTH) for model in free.models]
    return Prior(rows, rows[:, columns] @ np.array(nominal))


def _aligned(solution: Solution) -> Solution:
    """A negative y² becomes zero, and one that may be noise is drawn towards the scan line."""
    spreads = {}
    for depth in range(len(solution.models)):
        y2, se = solution.at(depth)[Y2], solution.se_at(depth)[Y2]
        if y2 < 2 * se:
            spreads[OWN * depth + Y2] = ALIGNED_Y2_MM2 if y2 > 0 else 1e-3
    return _pulled_to_zero(solution, spreads)


def _pulled_to_zero(solution: Solution, spreads: dict[int, float]) -> Solution:
    if not spreads:
        return solution
    return solve(replace(solution, prior=solution.prior + pull(len(solution.parameters), spreads)))
