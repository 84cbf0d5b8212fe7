"""A stall at the same place in every repeat agrees with itself, so only the fit can show it.

The profile on one side of that place is shifted against the profile on the other.
"""

from typing import NamedTuple

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.limits import LEAST_STEP_MM
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.fit.misfit import freedom, residuals
from tankctl.analysis.fit.solver import Solution

MOSTLY_EXPLAINED = 0.6  # of the residuals, noise included, so that no test of the noise is needed
FEWEST_SPARE_POINTS = 20  # with fewer than this beyond the parameters, a step can fit by chance
MOST_PLACES = 200
END_MM = 1.0
LARGEST_SHARE = 0.45  # of the depth; the step is fitted to first order, so a larger one is no stall


class _Step(NamedTuple):
    explained: float  # its share of the squared residuals
    x_mm: float
    lost_mm: float


def sticky_place(solution: Solution) -> list[Finding]:
    """Warn where a step in x explains most of what the fit leaves at some depth."""
    steps = {
        model.observed.depth_mm: step
        for depth, model in enumerate(solution.models)
        if (step := _clear_step(solution, depth))
    }
    if not steps:
        return []
    _, x_mm, lost_mm = max(steps.values())
    message = (
        f"{at_depths(list(steps)).capitalize()} the profiles look as if the carriage lost about "
        f"{lost_mm:.1f} mm near x = {x_mm:z.0f} mm in every traverse that is averaged, which bends "
        "the curves. Clean and oil the screw there, and look for a cable that snags."
    )
    scanned_mm = solution.models[0].observed.x_mm
    if min(x_mm - scanned_mm.min(), scanned_mm.max() - x_mm) < END_MM:
        message += (
            " So near an end, it may be more backlash than the run-up takes up: tighten the nut."
        )
    return [Finding("lost_steps", "warning", message)]


def _clear_step(solution: Solution, depth: int) -> _Step | None:
    model, fitted = solution.models[depth], solution.jacobians[depth]
    if freedom(solution, depth) < len(fitted) + FEWEST_SPARE_POINTS:
        return None
    x_mm = model.observed.x_mm
    places_mm = ((x_mm[1:] + x_mm[:-1]) / 2)[:: 1 + len(x_mm) // MOST_PLACES]
    steps = model.weigh((x_mm > places_mm[:, None, None]) * solution.slopes(depth, "x_mm"))
    # Only what no fitted parameter can mimic tells a step from an error of the model.
    fitted = fitted / np.linalg.norm(fitted, axis=1, keepdims=True).clip(1e-30)
    both = np.vstack([model.weigh(residuals(solution, depth)), steps])
    both -= both @ np.linalg.pinv(fitted, 1e-6) @ fitted
    left, steps = both[0], both[1:]
    pulls, weights = steps @ left, np.sum(steps**2, axis=1).clip(1e-12)
    best = np.argmax(pulls**2 / weights)
    lost_mm = pulls[best] / weights[best]
    step = _Step(lost_mm * pulls[best] / max(left @ left, 1e-30), places_mm[best], abs(lost_mm))
    is_likely = LEAST_STEP_MM < step.lost_mm < LARGEST_SHARE * model.observed.depth_mm
    return step if is_likely and step.explained > MOSTLY_EXPLAINED else None
