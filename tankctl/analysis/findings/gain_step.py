"""One channel's gain that stepped between two depths, as when its lead is disturbed.

The fit has one gain for all depths, so even 1 % can move its depths by several standard errors.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tankctl.analysis.findings.drift import CHANNEL_REMEDY
from tankctl.analysis.findings.finding import Distortion, Finding, in_place_of
from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.misfit import residuals
from tankctl.analysis.fit.solver import Solution
from tankctl.physics.arrays import Floats

# A holder across the scan can come near either of these limits, but not both.
LEAST_EXPLAINED = 1 / 3  # of what the fit leaves
SIGMAS = 3  # with the model's own error counted


def gain_step(joint: JointFit, errors: Sequence[Finding]) -> list[Finding]:
    """Name such a step. It takes the place of the fit's `errors`, since it can cause them."""
    solution = joint.unshared
    if len(solution.models) == 1 or solution.front_end.channels == 1:
        return []
    steps, scores = _trial_steps(solution)
    before, channel = best = np.unravel_index(np.argmax(scores), scores.shape)
    is_most_of_misfit = scores[best] ** 2 > LEAST_EXPLAINED * solution.cost
    if not is_most_of_misfit or _trial_steps(joint.unaligned)[1][best] < SIGMAS:
        return []
    percent = 100 * steps[best] / solution.at(0).gains[channel]
    earlier_mm, later_mm = (model.observed.depth_mm for model in solution.models[before:][:2])
    message = (
        f"The {solution.front_end.names[channel]} channel's gain changed by about {percent:+.1f} % "
        f"against the rest, between the depths of {earlier_mm:g} and {later_mm:g} mm. The fit has "
        "one gain for all depths, so its depths and corrected figures may be off by several "
        f"standard errors. {CHANNEL_REMEDY} Mend it, and start a new run."
    )
    limit = solution.models[0].protocol.accept.max_drift_percent
    finding: Finding = Distortion("bench_changed", "warning", message)
    if errors or abs(percent) > limit:
        finding = in_place_of(replace(finding, code="drift", severity="error"), errors)
    return [finding]


def _trial_steps(solution: Solution) -> tuple[Floats, Floats]:
    """Fit a step after each depth on each channel, to first order. Return its size and score."""
    shape = (len(solution.models), solution.front_end.channels)
    overlaps = np.zeros((*shape, len(solution.vector)))
    squares, pulls = np.zeros(shape), np.zeros(shape)
    for depth, model in enumerate(solution.models):
        slopes = model.weigh(solution.slopes(depth, "gains"))
        overlaps[depth][:, solution.columns(depth)] = slopes @ solution.jacobians[depth].T
        squares[depth] = np.sum(slopes**2, axis=1)
        pulls[depth] = slopes @ model.weigh(residuals(solution, depth))
    # A step acts on all the later depths.
    overlaps, squares, pulls = (each[:0:-1].cumsum(0)[::-1] for each in (overlaps, squares, pulls))
    # Only what no fitted parameter can mimic is evidence of it.
    mimicked, (jacobian, left) = overlaps @ solution.covariance, solution.reduced_problem
    weights = (squares - np.sum(mimicked * overlaps, axis=2)).clip(1e-9 * squares + 1e-30)
    pulls = pulls + mimicked @ (jacobian.T @ left)
    return pulls / weights, np.abs(pulls) / np.sqrt(weights)
