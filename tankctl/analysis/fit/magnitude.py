"""The signal's size for each ampere of drive, against what the saline and the board predict."""

import math
from collections.abc import Sequence

import numpy as np

from tankctl.analysis.fit.result import DepthFit, Magnitude
from tankctl.analysis.fit.solver import Solution
from tankctl.physics.board import moment_mm

LEAST_RESOLVED_BOARD_MM = 2.5  # a smaller board's field has the shape of a point dipole's


def magnitude(
    solution: Solution, depths: Sequence[DepthFit], board_mm: float, board_se_mm: float
) -> Magnitude | None:
    """Compare at the depth with the surest moment. A point dipole has no size to predict from."""
    protocol = solution.models[0].protocol
    thickness_mm, sigma_s_m = protocol.dipole.separation_mm, protocol.saline.sigma_s_m
    index = int(np.argmax([abs(d.moment_v_mm2) / d.moment_se_v_mm2 for d in depths]))
    model, fit, p = solution.models[index], depths[index], solution.at(index)
    currents = [abs(each.current_a) for each in model.observed.average.profiles if each.current_a]
    if not currents or thickness_mm == 0:
        return None
    current_a = float(np.mean(currents))
    ohm_mm = 1000 / (4 * math.pi * sigma_s_m) / (1 - p.holder_share)
    measured_mm = abs(fit.moment_v_mm2) / current_a / ohm_mm
    expected_mm = moment_mm(board_mm, thickness_mm)
    widest_mm = moment_mm(board_mm + 2 * board_se_mm, thickness_mm)
    expected_se_mm = (widest_mm - expected_mm) / 2
    could_be_bare = board_mm - 2 * board_se_mm < LEAST_RESOLVED_BOARD_MM / 2
    if could_be_bare and not protocol.dipole.board_radius_mm:
        # Anything from bare poles to the widest board that could hide would be right.
        expected_mm, expected_se_mm = min(max(measured_mm, thickness_mm), widest_mm), 0.0
    peak_ohm_per_mm = ohm_mm * float(model.element_field(p).max())
    return Magnitude(
        depth_mm=fit.nominal_depth_mm,
        current_a=current_a,
        conductivity_s_m=sigma_s_m,
        measured_v_a=measured_mm * peak_ohm_per_mm,
        measured_se_v_a=fit.moment_se_v_mm2 / current_a / ohm_mm * peak_ohm_per_mm,
        expected_v_a=expected_mm * peak_ohm_per_mm,
        expected_se_v_a=expected_se_mm * peak_ohm_per_mm,
    )
