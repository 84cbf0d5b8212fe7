"""`model_mismatch` is for profiles that no dipole in this tank would give this electrode."""

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.wide_board import WIDE_SHARE, too_shallow_mm, wide_board
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.fit.misfit import misfit, residuals
from tankctl.analysis.fit.model_error import worst_thick_board_mm
from tankctl.analysis.fit.result import TankFit
from tankctl.analysis.fit.second_source import second_source
from tankctl.analysis.fit.solver import Solution

# The fit absorbs most of what a leak adds. A misfit that has a leak's very shape therefore counts
# once it, or the leak's share of the current, reaches this part of the limit.
LEAK_SHARE = 0.25
NEGLIGIBLE_SHARE = 0.05
# A wide board under little water leaves a misfit of its own, which grows with its error in depth.
THICK_PERCENT_PER_MM = 2.0
CLEARLY_EXPLAINED = 0.7
MOSTLY_ODD = 0.6
SHARPEST_BLUR_SHARE = -0.5  # only a board that is too wide for its depth comes near this
_HOLDER = (
    "The misfit is lopsided along x, as when the strip that holds the dipole's board lies along "
    "the scan: turn the holder across the scan."
)
# The model's tilt is of first order, which fails as a wide board's rim nears the surface.
MOST_MODELLED_TILT_DEG = 8
MOST_UNSEEN_TILT_DEG = 30  # anyone at the bench would see more
_OR_THE_BOARD = (
    "These scans cannot tell a leak from the dipole's holder, or from a board that is wide for its "
    "depth, so try a deeper and longer scan too."
)
_LOOK = (
    "Look at the residuals, then for bare wire or metal in the water and for bubbles; check the "
    "protocol's [electrode], [dipole] and speed, and the rig's front_end, against the bench."
)


def model_mismatch(solution: Solution, fit: TankFit, faults: int) -> list[Finding]:
    """Judge the residuals. `faults` counts the fitted values that are past their limits."""
    limit = solution.models[0].protocol.accept.max_misfit_percent
    percents = {d.nominal_depth_mm: 100 * misfit(solution, i) for i, d in enumerate(fit.depths)}
    worst_mm, worst = max(percents.items(), key=lambda each: each[1])
    bad = [depth_mm for depth_mm, percent in percents.items() if percent > limit]
    beyond_board = worst - THICK_PERCENT_PER_MM * worst_thick_board_mm(solution)
    is_notable = bad or beyond_board > NEGLIGIBLE_SHARE * limit
    causes = _leak(solution, worst if bad else beyond_board, limit) if is_notable else []
    if bad and _odd_share(solution, list(percents).index(worst_mm)) > MOSTLY_ODD:
        causes.insert(0, _HOLDER)
    if bad:
        causes += _leaning(fit, worst_mm)
    if bad and not causes and set(bad) <= set(too_shallow_mm(fit)):
        return wide_board(fit, "error")
    if bad:
        seen = (
            f"{at_depths(bad).capitalize()} the profiles depart from the best fit by up to "
            f"{worst:.1f} % of the signal, beyond the noise (limit {limit:g} %)."
        )
    elif causes:
        seen = "The profiles show a second source beside the dipole."
    elif faults > 2 or (faults > 1 and worst > limit / 2):
        seen = "Only several large faults at once come near these profiles."
    elif solution.at(0).blur_share < SHARPEST_BLUR_SHARE and not too_shallow_mm(fit):
        seen = "The source acts like two poles much further apart than [dipole] separation_mm."
    else:
        return []
    return [Finding("model_mismatch", "error", " ".join([seen, *causes, _LOOK]))]


def _leaning(fit: TankFit, depth_mm: float) -> list[str]:
    tilt_deg = next(abs(d.tilt_deg) for d in fit.depths if d.nominal_depth_mm == depth_mm)
    if tilt_deg < MOST_MODELLED_TILT_DEG or fit.board_radius_mm < WIDE_SHARE * depth_mm:
        return []
    if tilt_deg > MOST_UNSEEN_TILT_DEG:
        return [
            f"Only a board that leans by {tilt_deg:.0f} degrees comes near them. If it looks "
            "level, the ring sizes in the protocol's [electrode] are the likelier fault."
        ]
    return [
        f"The dipole's board seems to lean by about {tilt_deg:.0f} degrees, which gives a misfit "
        "when it is so wide for its depth: level it, cut it down, or leave out that depth."
    ]


def _leak(solution: Solution, misfit_percent: float, limit: float) -> list[str]:
    second = second_source(solution)
    # A weak leak's shape shows only to several channels that pass over it and both its flanks.
    # Otherwise it could be a holder's or the board's, and only the misfit counts.
    x_mm = solution.models[0].observed.x_mm
    flank_mm = min(model.observed.depth_mm for model in solution.models)
    is_passed = x_mm.min() + flank_mm < second.x_mm < x_mm.max() - flank_mm
    is_seen = solution.front_end.channels > 1 and is_passed
    leak_percent = second.leak_percent if is_seen else 0.0
    is_large = max(misfit_percent, leak_percent) > LEAK_SHARE * limit
    if not (second.is_leak and second.explained > CLEARLY_EXPLAINED and is_large):
        return []
    cause = (
        f"A drive lead that leaks near x = {second.x_mm:.0f} mm would give such a misfit: look for "
        "a nick in its insulation or a bare joint, and seal it."
    )
    return [cause] if is_seen else [cause, _OR_THE_BOARD]


def _odd_share(solution: Solution, depth: int) -> float:
    """Return the share of the squared residuals that is odd in x about the dipole."""
    x_mm = solution.models[depth].observed.x_mm - solution.at(depth).x_mm
    both_sides = np.abs(x_mm) <= min(-x_mm.min(), x_mm.max())
    left = residuals(solution, depth)
    mirrored = np.array([np.interp(-x_mm, x_mm, row) for row in left])
    odd, even = (np.sum((left + sign * mirrored)[:, both_sides] ** 2) for sign in (-1, 1))
    return float(odd / max(odd + even, 1e-300))
