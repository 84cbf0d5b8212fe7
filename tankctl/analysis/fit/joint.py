"""All depths in one fit, sharing whatever the data allow to be shared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tankctl.analysis.fit.misfit import worst_misfit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.model_error import strength_doubt, with_model_error
from tankctl.analysis.fit.parameters import DECLARED, Parameters
from tankctl.analysis.fit.screw import with_screw_error
from tankctl.analysis.fit.single import FAR_FROM_NOMINAL_MM, SMALL_BOARD_MM, USUAL_MISFIT, FirstLook
from tankctl.analysis.fit.solver import Prior, Solution, begin, solve
from tankctl.analysis.fit.start import search, start_like
from tankctl.config.rig import Tank
from tankctl.physics.arrays import Floats
from tankctl.physics.tank import Source

REJECTION_LEVEL = 0.001
SURPRISING_COST = 4.0  # as much as one value that is two standard errors off
SAME_MINIMUM_COST = 0.5  # two solves can stop this far apart in one flat valley
USUAL_STRAIN = 5  # of a parameter from its start, in its prior's standard deviations
ALIGNED_Y2_MM2 = 1.0  # a dipole that may be on the scan line is taken to be about this near it
GIVEN_BOARD_DOUBT_MM = 0.4  # the model's radius comes out within this of a real board's


@dataclass(frozen=True)
class JointFit:
    solution: Solution
    unaligned: Solution  # before y is drawn to the scan line, so that its doubt stays in the depth
    held: frozenset[str]  # the parameters that the depths share, or that keep a given value
    unshared: Solution  # each depth on its own and weighted by noise alone: the least misfit

    @property
    def covariance(self) -> Floats:
        return self.unaligned.covariance


def fit_jointly(looks: Sequence[FirstLook], lead: Solution, tank: Tank) -> JointFit:
    """Fit every depth. `lead` is the strongest depth's own fit, with the wiring and the gains."""
    start = _begin(looks, lead)
    fit = _fit_from(start, tank)
    if len(looks) == 1 or _is_usual(fit.unshared):
        return fit
    # On a short scan, one depth's gains and offsets can be far off, and lead the others astray.
    again = _fit_from(_as_it_should_be(start.models, lead.at(0)), tank)
    return min(fit, again, key=lambda each: each.unshared.cost)


def _is_usual(solution: Solution) -> bool:
    """Tell whether a fit leaves little, and needs no value that is far from the usual."""
    strain = np.abs(solution.prior.strain(solution.vector)).max()
    return bool(worst_misfit(solution) < USUAL_MISFIT and strain < USUAL_STRAIN)


def _fit_from(start: Solution, tank: Tank) -> JointFit:
    solution = solve(start, steps=3)
    models = tuple(
        replace(model, observed=model.observed.with_noise_from(solution.fitted[depth])).in_tank(
            solution.at(depth), tank
        )
        for depth, model in enumerate(solution.models)
    )
    unshared = with_screw_error(solve(replace(solution, models=models)))
    free = solve(with_model_error(unshared))
    held = _assumptions_that_stand(free)
    solution = _sought_in_place(_solve_holding(free, [*held.values()]))
    return JointFit(_aligned(solution), solution, frozenset(held), unshared)


def _solve_holding(free: Solution, held: Sequence[Prior]) -> Solution:
    """Solve under the assumptions. If they cost more than their test foretold, start afresh."""
    solution = solve(replace(free, prior=sum(held, free.prior)))
    if solution.cost - free.cost < _foretold_cost(free, held) + SURPRISING_COST:
        return solution
    # On its own, a faint depth can stray so far that tying it drags the clear ones after it.
    ses, depths = np.sqrt(np.diag(free.covariance)), range(len(free.models))
    surest = min(depths, key=lambda depth: free.at(depth, ses).depth_mm)
    guide, guide_mm = free.at(surest), free.models[surest].observed.depth_mm
    starts = [start_like(each, _expected(each, guide, guide_mm), guide) for each in free.models]
    again = solve(replace(begin(free.models, starts), prior=solution.prior))
    return min(solution, again, key=lambda each: each.cost)


def _sought_in_place(solution: Solution) -> Solution:
    """Before a dipole is called misplaced, seek it where it should be, on a small board."""
    # On short, deep scans a shallow, wide board is a second minimum, nearly as low as the true one.
    errors_mm = (
        solution.at(depth).depth_mm - model.observed.depth_mm
        for depth, model in enumerate(solution.models)
    )
    if max(map(abs, errors_mm)) <= FAR_FROM_NOMINAL_MM:
        return solution
    small = replace(solution.at(0), board_radius2_mm2=SMALL_BOARD_MM**2)
    again = solve(replace(_as_it_should_be(solution.models, small), prior=solution.prior))
    return again if again.cost < solution.cost - SAME_MINIMUM_COST else solution


def _begin(looks: Sequence[FirstLook], lead: Solution) -> Solution:
    guide = lead.at(0)
    models: list[DepthModel] = []
    starts = []
    for look in looks:
        model = replace(look.model, wiring=lead.models[0].wiring)
        models.append(model)
        if model.observed.average is lead.models[0].observed.average:
            starts.append(guide)
        else:
            starts.append(_start(model, guide, lead.models[0].observed.depth_mm))
    return begin(models, starts)


def _start(model: DepthModel, guide: Parameters, guide_depth_mm: float) -> Parameters:
    """Start where the leading depth says that the dipole should be, unless a search does better."""
    expected = _expected(model, guide, guide_depth_mm)
    found = search(model, max(guide.y2_mm2, 0), guide.tilt_rad)
    starts = [start_like(model, source, guide) for source in (expected, found)]
    return min(
        starts, key=lambda p: np.sum(model.weigh(model.predict(p) - model.observed.values) ** 2)
    )


def _expected(model: DepthModel, guide: Parameters, guide_depth_mm: float) -> Source:
    """Return the source that was fitted at one depth, lowered to this model's."""
    lowered_mm = model.observed.depth_mm - guide_depth_mm
    return replace(model.source(guide), depth_mm=guide.depth_mm + lowered_mm)


def _as_it_should_be(models: Sequence[DepthModel], lead: Parameters) -> Solution:
    """Start at the nominal depths, on the scan line, with perfect channels."""
    guide = Parameters.starting(models[0].front_end, board_radius2_mm2=lead.board_radius2_mm2)
    sources = (replace(m.source(lead), depth_mm=m.observed.depth_mm, y2_mm2=0.0) for m in models)
    return begin(models, [start_like(*pair, guide) for pair in zip(models, sources, strict=True)])


def _assumptions_that_stand(free: Solution) -> dict[str, Prior]:
    """Start from all the assumptions, and drop the worst until the data bear the rest."""
    standing = _assumptions(free)

    def strain_without(name: str | None) -> float:
        return _foretold_cost(free, [prior for each, prior in standing.items() if each != name])

    while standing:
        whole = strain_without(None)
        relief = {
            name: (whole - strain_without(name))
            / special.chdtri(max(len(prior.targets) - 1, 1), REJECTION_LEVEL)
            for name, prior in standing.items()
        }
        worst = max(relief, key=lambda name: relief[name])
        if relief[worst] < 1:
            break
        del standing[worst]
    return standing


def _foretold_cost(free: Solution, held: Sequence[Prior]) -> float:
    """Return what these assumptions would add to the cost, if the model were linear."""
    if not held:
        return 0.0
    prior = sum(held[1:], held[0])
    strain = prior.strain(free.vector)
    # A depth with no signal has variances so large that rounding would lose the prior's own 1.
    variances, directions = np.linalg.eigh(prior.rows @ free.covariance @ prior.rows.T)
    return float(np.sum((strain @ directions) ** 2 / (1 + variances.clip(0))))


def _assumptions(free: Solution) -> dict[str, Prior]:
    """List, likeliest first, what depths should share and what the protocol says of the board."""
    assumptions = {}
    if len(free.models) > 1:
        shareable = ("y2_mm2", "tilt_rad", "x_mm", "depth_mm", "moment")
        assumptions = {name: _tie(free, name) for name in shareable}
    if radius_mm := free.models[0].protocol.dipole.board_radius_mm:
        spread_mm2 = 2 * max(radius_mm, 2) * GIVEN_BOARD_DOUBT_MM
        assumptions["board_radius2_mm2"] = free.pull("board_radius2_mm2", radius_mm**2, spread_mm2)
    assumptions["bypass_share"] = free.pull("bypass_share", 0, 0.01)
    return assumptions


def _tie(free: Solution, name: str) -> Prior:
    count = len(free.models)
    columns = np.concatenate([free.columns(depth, name) for depth in range(count)])
    play = np.full(count, DECLARED[name].play)
    if name == "moment":  # where it is ill modelled, it would drag the other depths after it
        doubts = [strength_doubt(free, depth) for depth in range(count)]
        play = np.hypot(play, doubts) * np.median(np.abs(free.vector[columns]))
    rows = np.zeros((count, len(free.vector)))
    rows[:, columns] = (np.eye(count) - play**-2 / np.sum(play**-2)) / play[:, None]
    # It is the error of the depth that is shared.
    nominal = [model.observed.depth_mm * (name == "depth_mm") for model in free.models]
    return Prior(rows, rows[:, columns] @ np.array(nominal))


def _aligned(solution: Solution) -> Solution:
    """Make a negative y² zero, and draw one that may be noise towards the scan line."""
    prior, ses = solution.prior, np.sqrt(np.diag(solution.covariance))
    for depth in range(len(solution.models)):
        y2_mm2 = solution.at(depth).y2_mm2
        if y2_mm2 < 2 * solution.at(depth, ses).y2_mm2:
            prior += solution.pull("y2_mm2", 0, ALIGNED_Y2_MM2 if y2_mm2 > 0 else 1e-3, depth)
    return solution if prior is solution.prior else solve(replace(solution, prior=prior))
