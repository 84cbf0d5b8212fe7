"""Finds a lead screw's periodic error, which on a steep profile would pass for a misfit."""

from dataclasses import replace

import numpy as np

from tankctl.analysis.fit.misfit import misfit, residuals
from tankctl.analysis.fit.parameters import OWN_COUNT
from tankctl.analysis.fit.solver import Solution, solve

LEADS_MM = 1 / np.linspace(1 / 12.5, 1 / 2, 170)  # from a fine thread to the coarsest usual screw
SMALLEST_MISFIT = 0.003  # under this, there is nothing worth explaining
CLEAR_PEAK = 6  # a real period explains this many times what the typical one does by chance


def with_screw_error(solution: Solution) -> Solution:
    """Fit again with the period that best explains the residuals, if one stands out."""
    depths = range(len(solution.models))
    if max(misfit(solution, depth) for depth in depths) < SMALLEST_MISFIT:
        return solution
    pulls, information = np.zeros((len(LEADS_MM), 2)), np.zeros((len(LEADS_MM), 2, 2))
    for depth, model in enumerate(solution.models):
        turns = np.array([model.screw_turns(lead_mm) for lead_mm in LEADS_MM])
        left = model.weigh(residuals(solution, depth))
        size = max(float(left.std()), 0.1)  # a depth that fits badly has less to say
        ripples = model.weigh(turns[:, :, None] * solution.slopes(depth, "x_mm")) / size
        # Only what the depth's own parameters cannot mimic tells one period from another.
        basis = np.linalg.qr(solution.jacobians[depth][:OWN_COUNT].T).Q
        ripples -= ripples @ basis @ basis.T
        pulls += ripples @ left / size
        information += ripples @ ripples.transpose(0, 2, 1)
    explained = np.einsum("li,lij,lj->l", pulls, np.linalg.pinv(information, 1e-6), pulls)
    is_a_peak = explained.argmax() > 0  # any smooth misfit favours the longest period
    if not is_a_peak or explained.max() <= CLEAR_PEAK * np.median(explained):
        return solution
    lead_mm = float(LEADS_MM[explained.argmax()])
    models = tuple(replace(each, screw_lead_mm=lead_mm) for each in solution.models)
    return solve(replace(solution, models=models))
