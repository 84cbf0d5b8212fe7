"""Standard errors: the fit's own, or the repeats' scatter where that is larger, plus floors."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.model_error import with_model_error
from tankctl.analysis.fit.parameters import Parameters, places
from tankctl.physics.arrays import Floats
from tankctl.physics.front_end import FrontEnd

DEPTH_FLOOR_MM = 0.07
GAIN_FLOOR = 0.002
SHAPE_OF_THE_BENCH = ("board_radius2_mm2", "blur_share", "holder_share", "dip_mm", "wall_share")


def floors(p: Parameters, misfit_percent: float, swing: float, front_end: FrontEnd) -> Parameters:
    """Return the error in each parameter that no number of repeats removes.

    They are set by how far off the fit is on boundary-element benches. That
    grows with what the model only approximates, a holder or a deep dip, and with what it leaves.
    """
    holder, dip_mm2 = abs(p.holder_share), p.dip_mm**2
    none = Parameters.from_vector(np.zeros(len(p.vector())), front_end)
    board_mm = math.hypot(0.3, 6 * holder, misfit_percent)
    # Differences see mostly the field's fine detail, where the thin board's model is least exact.
    detail_mm = 0.0 if front_end.is_direct else 0.0022 * p.board_radius2_mm2 / front_end.channels
    return replace(
        none,
        depth_mm=math.hypot(
            DEPTH_FLOOR_MM, 0.7 * holder, 0.03 * dip_mm2, 0.1 * misfit_percent, detail_mm
        ),
        x_mm=math.hypot(0.05, 0.08 * misfit_percent),
        y2_mm2=math.hypot(0.25, 5 * holder, 1.5 * misfit_percent),
        tilt_rad=math.radians(math.hypot(0.1, 0.5 * misfit_percent)),
        moment=abs(p.moment) * math.hypot(0.015, 0.03 * misfit_percent),
        reference=0.002 * swing,
        board_radius2_mm2=2 * math.sqrt(p.board_radius2_mm2) * board_mm,
        holder_share=0.02,
        dip_mm=math.hypot(0.1, 0.12 * dip_mm2),
        uneven_shares=none.uneven_shares + 0.005,
    )


def with_thick_board(covariance: Floats, gains: NDArray[np.intp], thick_board_mm: float) -> Floats:
    """Widen the errors of the `gains` columns, which take up part of a thick board's misfit.

    Whatever rests on the gains is widened with them, as a deep scan's depth does.
    """
    more = (thick_board_mm / (2 * DEPTH_FLOOR_MM)) ** 2
    following = np.linalg.solve(covariance[np.ix_(gains, gains)], covariance[gains])
    return np.asarray(covariance + more * covariance[:, gains] @ following)


def statistical_covariance(fit: JointFit) -> Floats:
    """Widen the fit's covariance wherever the repeats, each carried through it, scatter more."""
    # That catches noise which points or channels have in common.
    solution, formal = fit.solution, fit.covariance
    scatter = np.zeros_like(formal)
    for depth, model in enumerate(solution.models):
        repeats = model.observed.repeats
        if model.observed.has_scatter:
            pulls = model.weigh(repeats - repeats.mean(axis=0)) @ solution.jacobians[depth].T
            moves = pulls @ formal[solution.columns(depth)]
            scatter += moves.T @ moves / (len(repeats) * (len(repeats) - 1))
    widening = np.sqrt(np.maximum(np.diag(scatter) / np.diag(formal), 1))
    return np.asarray(formal * np.outer(widening, widening))


def noise_se(name: str, covariance: Floats, front_end: FrontEnd) -> float:
    """Return a parameter's standard error given the bench's shape, from one depth's covariance."""
    place = places(front_end)
    given, own = [place[each].start for each in SHAPE_OF_THE_BENCH], place[name].start
    shared = covariance[own, given]
    explained = shared @ np.linalg.lstsq(covariance[np.ix_(given, given)], shared)[0]
    return math.sqrt(max(covariance[own, own] - explained, 0))


def foretold_depth_se_mm(fit: JointFit, times_the_repeats: float) -> float:
    """Return the worst depth's `noise_se` with more repeats. The model's error does not fall."""
    quieter = with_model_error(fit.unshared, times_the_repeats**-0.5)
    more = replace(fit.unaligned, models=quieter.models)
    own = (np.ix_(more.columns(depth), more.columns(depth)) for depth in range(len(more.models)))
    return max(noise_se("depth_mm", more.covariance[each], more.front_end) for each in own)


def root_se(square: float, square_se: float) -> float:
    """Return the standard error of a square root, as half the longer side of its 95 % interval."""
    root, low, high = (math.sqrt(max(max(square, 0) + n * square_se, 0)) for n in (0, -2, 2))
    return max(high - root, root - low) / 2


def relative_gains(gains: Floats, covariance: Floats) -> tuple[float, Floats, Floats]:
    """Return the typical channel's gain, every gain over it, and their standard errors.

    The typical channel is the middle one, so that the odd one out is blamed; of two, the first.
    """
    count = len(gains)
    typical = int(np.argsort(gains)[(count - 1) // 2]) if count > 2 else 0
    ratios = gains / gains[typical]
    slopes = (np.eye(count) - np.outer(ratios, np.eye(count)[typical])) / gains[typical]
    variances = np.diag(slopes @ covariance @ slopes.T).copy()
    # Being typical does not make a channel exact: it is as doubtful as its surest comparison.
    variances[typical] = min(np.delete(variances, typical), default=0)
    return float(gains[typical]), ratios, np.sqrt(np.maximum(variances, 0) + GAIN_FLOOR**2)
