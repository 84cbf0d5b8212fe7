"""A joint fit, put in the bench's units."""

import math
from dataclasses import replace

import numpy as np

from tankctl.analysis.fit.fitted_bench import FittedBench, noise_doubts
from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.magnitude import LEAST_RESOLVED_BOARD_MM, magnitude
from tankctl.analysis.fit.misfit import freedom, reduced_chi_square, worst_misfit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.model_error import strength_doubt, worst_thick_board_mm
from tankctl.analysis.fit.parameters import Parameters, places
from tankctl.analysis.fit.result import ChannelErrors, DepthFit, TankFit
from tankctl.analysis.fit.solver import ASSUMED_Y_MM
from tankctl.analysis.fit.uncertainty import (
    floors,
    noise_se,
    relative_gains,
    root_se,
    statistical_covariance,
    with_thick_board,
)
from tankctl.config.rig import Tank
from tankctl.physics.arrays import Floats

OF_THE_CHANNELS = ("gains", "offset_shares", "baseline_shares", "bypass_share", "disc_loading")
EXTENT_PER_BLUR = -24  # poles s apart sharpen the field by 1 + (ks)²/24
ASSUMED_Y = (
    f"The depth and its error assume that the dipole is within about {ASSUMED_Y_MM:g} mm of the "
    "scan line, which a lone disc cannot check at one depth. A second depth would measure it."
)


def summarise(joint: JointFit, tank: Tank) -> TankFit:
    solution = joint.solution
    indices = range(len(solution.models))
    misfit_percent = 100 * worst_misfit(joint.unshared)
    columns = solution.columns(0, "gains")
    p, first = solution.at(0), solution.models[0]
    thick_board_mm = worst_thick_board_mm(solution)
    covariance = with_thick_board(statistical_covariance(joint), columns, thick_board_mm)
    typical, gains, gain_ses = relative_gains(p.gains, covariance[np.ix_(columns, columns)])

    ses, depths, by_noise = [], [], noise_doubts(joint)
    for depth, model in enumerate(solution.models):
        own = covariance[np.ix_(solution.columns(depth), solution.columns(depth))]
        here = solution.at(depth)
        floor = floors(here, misfit_percent, model.observed.swing, model.front_end)
        floor = replace(
            floor,
            depth_mm=math.hypot(floor.depth_mm, thick_board_mm),
            moment=math.hypot(floor.moment, strength_doubt(solution, depth) * here.moment),
        )
        se = np.hypot(np.sqrt(np.diag(own)), floor.vector())
        ses.append(Parameters.from_vector(se, model.front_end))
        noise = by_noise[:, solution.columns(depth)]
        fit = _depth_fit(model, here, ses[-1], own, noise, typical, tank)
        depths.append(replace(fit, reduced_chi_square=reduced_chi_square(joint.unshared, depth)))

    board_mm, board_se_mm = _board_mm(joint, ses[0])
    offset_v = first.observed.run_swing * first.observed.unit_v
    offset_shares, offset_ses = _offset_shares(joint, covariance)
    blur_mm2 = EXTENT_PER_BLUR * first.source_size_mm**2
    return TankFit(
        depths=tuple(depths),
        step_ses_mm=_step_ses_mm(joint, covariance),
        gains=tuple(gains.tolist()),
        gain_ses=tuple(gain_ses.tolist()),
        wiring=first.wiring,
        channels=tuple(first.front_end.names),
        shared=_shared(depths, joint.held),
        board_radius_mm=board_mm,
        board_radius_se_mm=board_se_mm,
        holder_percent=100 * max(p.holder_share, 0),
        holder_se_percent=100 * ses[0].holder_share,
        dip_mm=p.dip_mm,
        dip_se_mm=ses[0].dip_mm,
        offsets_v=tuple((offset_v * offset_shares).tolist()),
        offset_ses_v=tuple((offset_v * offset_ses).tolist()),
        baseline_v=float(np.ptp(depths[0].channel_errors.offsets_v, axis=1).max()),
        uneven_percent=tuple((100 * p.uneven_shares).tolist()),
        uneven_ses_percent=tuple((100 * ses[0].uneven_shares).tolist()),
        screw_error_mm=float(np.hypot(*p.screw_mm)),
        screw_lead_mm=first.screw_lead_mm if math.isfinite(first.screw_lead_mm) else None,
        misfit_percent=misfit_percent,
        extent_mm2=blur_mm2 * p.blur_share,
        extent_se_mm2=abs(blur_mm2) * ses[0].blur_share,
        reduced_chi_square=float(
            np.average(
                [depth.reduced_chi_square for depth in depths],
                weights=[freedom(solution, depth) for depth in indices],
            )
        ),
        unsettled=(
            *_unsettled(depths, float(gain_ses.max()), solution.assumes_y),
            *_of_the_board(joint, board_mm),
        ),
        magnitude=magnitude(solution, depths, board_mm, board_se_mm),
    )


def _depth_fit(
    model: DepthModel,
    p: Parameters,
    se: Parameters,
    covariance: Floats,
    by_noise: Floats,
    typical: float,
    tank: Tank,
) -> DepthFit:
    average, unit_v = model.observed.average, model.observed.unit_v
    everywhere = model.at_points(average.x_mm, average.window).in_tank(p, tank)
    fitted, slopes = everywhere.linearise(p)
    to_volts, place = typical * unit_v, places(model.front_end)
    # What a preamplifier lets through of the reference is one more of its errors.
    errors = OF_THE_CHANNELS if model.front_end.is_direct else (*OF_THE_CHANNELS, "reference")
    rows = np.concatenate([np.arange(len(slopes))[place[name]] for name in errors])
    loading = p.disc_loading * slopes[place["disc_loading"].start]
    doubts = np.tensordot(_ways(covariance[np.ix_(rows, rows)]), slopes[rows], 1)
    return DepthFit(
        nominal_depth_mm=average.depth_mm,
        depth_mm=p.depth_mm,
        depth_se_mm=se.depth_mm,
        depth_noise_se_mm=noise_se("depth_mm", covariance, model.front_end),
        x_mm=p.x_mm,
        x_se_mm=se.x_mm,
        y_mm=math.sqrt(max(p.y2_mm2, 0)),
        y_se_mm=root_se(p.y2_mm2, se.y2_mm2),
        tilt_deg=math.degrees(p.tilt_rad),
        tilt_se_deg=math.degrees(se.tilt_rad),
        moment_v_mm2=p.moment * to_volts,
        moment_se_v_mm2=se.moment * abs(to_volts),
        moment_noise_se_v_mm2=noise_se("moment", covariance, model.front_end) * abs(to_volts),
        reference_v=p.reference * to_volts,
        reference_se_v=se.reference * abs(to_volts),
        reduced_chi_square=0.0,
        fitted_v=fitted * unit_v,
        channel_errors=ChannelErrors(
            gains=p.gains / typical,
            offsets_v=(everywhere.offsets(p) + loading) * unit_v,
            doubts_v=doubts * unit_v,
            uneven_v=np.tensordot(p.uneven_shares, slopes[place["uneven_shares"]], 1) * unit_v,
        ),
        bench=FittedBench(
            everywhere,
            p,
            _ways(covariance),
            np.tensordot(by_noise, slopes, 1) * unit_v,
            p.moment * to_volts,
        ),
    )


def _step_ses_mm(joint: JointFit, covariance: Floats) -> dict[float, dict[float, float]]:
    """Return the error of each difference in depth, which lacks what the two depths share."""
    solution = joint.solution
    columns = {
        model.observed.depth_mm: solution.columns(depth, "depth_mm")[0]
        for depth, model in enumerate(solution.models)
    }

    def se_mm(a: int, b: int) -> float:
        return math.sqrt(max(covariance[a, a] + covariance[b, b] - 2 * covariance[a, b], 0))

    return {mm: {other: se_mm(a, b) for other, b in columns.items()} for mm, a in columns.items()}


def _offset_shares(joint: JointFit, covariance: Floats) -> tuple[Floats, Floats]:
    """Return each channel's offset and its error, against the last if they share a reference."""
    solution = joint.solution
    columns = solution.columns(0, "offset_shares")
    against = np.eye(len(columns))
    against[:, -1] -= solution.front_end.is_direct
    variances = np.diag(against @ covariance[np.ix_(columns, columns)] @ against.T)
    return against @ solution.at(0).offset_shares, np.sqrt(variances.clip(0))


def _ways(covariance: Floats) -> Floats:
    """Split a covariance into independent errors, one standard deviation of each to a row."""
    variances, directions = np.linalg.eigh(covariance)
    return np.asarray((directions * np.sqrt(variances.clip(0))).T)


def _board_mm(joint: JointFit, se: Parameters) -> tuple[float, float]:
    """Return the radius of the dipole's board, and its standard error."""
    square_mm2 = joint.solution.at(0).board_radius2_mm2
    se_mm = root_se(square_mm2, se.board_radius2_mm2)
    if square_mm2 < LEAST_RESOLVED_BOARD_MM**2 and "board_radius2_mm2" not in joint.held:
        se_mm = max(se_mm, LEAST_RESOLVED_BOARD_MM / 2)
    return math.sqrt(square_mm2), se_mm


def _of_the_board(joint: JointFit, board_mm: float) -> list[str]:
    given_mm = joint.solution.models[0].protocol.dipole.board_radius_mm
    if "board_radius2_mm2" in joint.held:
        return []
    if given_mm:
        return [
            f"The protocol gives the dipole's board a radius of {given_mm:g} mm, but the profiles "
            f"show {board_mm:.1f} mm, which the fit uses."
        ]
    if board_mm < LEAST_RESOLVED_BOARD_MM:
        return ["The dipole's board is too small, or too deep, to be told from a point."]
    return []


def _shared(depths: list[DepthFit], tied: frozenset[str]) -> dict[str, tuple[float, float]]:
    """Return the value and standard error of each quantity that the depths share."""
    # Their errors are common to them, so the mean is no surer than the surest.
    columns = {
        "depth_mm": (
            "depth_error_mm",
            [(d.depth_mm - d.nominal_depth_mm, d.depth_se_mm) for d in depths],
        ),
        "x_mm": ("x_mm", [(d.x_mm, d.x_se_mm) for d in depths]),
        "y2_mm2": ("y_mm", [(d.y_mm, d.y_se_mm) for d in depths]),
        "tilt_rad": ("tilt_deg", [(d.tilt_deg, d.tilt_se_deg) for d in depths]),
        "moment": ("moment_v_mm2", [(d.moment_v_mm2, d.moment_se_v_mm2) for d in depths]),
    }
    shared = {}
    for quantity, (name, pairs) in columns.items():
        if quantity in tied:
            values, ses = np.array(pairs).T
            mean = np.average(values, weights=(ses.min() / ses) ** 2)
            shared[name] = (float(mean), float(ses.min()))
    return shared


def _unsettled(depths: list[DepthFit], gain_se: float, assumes_y: bool) -> tuple[str, ...]:
    y_se_mm = 0 if assumes_y else max(d.y_se_mm for d in depths)
    worst = {
        "the depth": (max(d.depth_se_mm for d in depths), 0.15, "mm"),
        "the x offset": (max(d.x_se_mm for d in depths), 0.1, "mm"),
        "the y offset, which trades against depth,": (y_se_mm, 0.75, "mm"),
        "the tilt": (max(d.tilt_se_deg for d in depths), 1, "degrees"),
        "the gains": (100 * gain_se, 1, "%"),
    }
    return (
        "One scan line cannot tell on which side of it the dipole lies, nor a tilt across it.",
        *([ASSUMED_Y] if assumes_y else []),
        *(
            f"The data settle {name} only to ±{2 * se:.2g} {unit} (95 %)."
            for name, (se, useful, unit) in worst.items()
            if se > useful
        ),
    )
