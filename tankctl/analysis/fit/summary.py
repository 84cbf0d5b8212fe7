"""A joint fit, put in the bench's units."""

import math

import numpy as np

from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.misfit import freedom, reduced_chi_square
from tankctl.analysis.fit.model import DEPTH, EXTENT, MOMENT, OWN, REFERENCE, TILT, Y2, X
from tankctl.analysis.fit.result import DepthFit, Magnitude, TankFit
from tankctl.analysis.fit.solver import Solution
from tankctl.analysis.fit.uncertainty import floors, relative_gains, statistical_covariance
from tankctl.config.rig import Tank
from tankctl.physics.arrays import Floats
from tankctl.physics.saline import conductivity_s_m


def summarise(joint: JointFit, tank: Tank) -> TankFit:
    solution = joint.solution
    covariance = statistical_covariance(joint)
    indices = range(len(solution.models))
    blocks = [covariance[np.ix_(solution.indices(d), solution.indices(d))] for d in indices]
    typical, gains, gain_ses = relative_gains(solution.at(0), blocks[0])
    depths = tuple(_depth_fit(solution, d, blocks[d], typical, tank) for d in indices)
    return TankFit(
        depths=depths,
        gains=tuple(gains.tolist()),
        gain_ses=tuple(gain_ses.tolist()),
        wiring=solution.models[0].wiring,
        shared=_shared(depths, joint.shared),
        extent_mm2=float(solution.at(0)[EXTENT]),
        extent_se_mm2=math.sqrt(blocks[0][EXTENT, EXTENT]),
        reduced_chi_square=float(
            np.average(
                [depth.reduced_chi_square for depth in depths],
                weights=[freedom(solution, d) for d in indices],
            )
        ),
        unsettled=_unsettled(depths, float(gain_ses.max())),
        magnitude=_magnitude(solution, depths),
    )


def _depth_fit(
    solution: Solution, depth: int, covariance: Floats, typical_gain: float, tank: Tank
) -> DepthFit:
    model, p = solution.models[depth], solution.at(depth)
    average = model.observed.average
    se = np.hypot(np.sqrt(np.diag(covariance)[:OWN]), floors(p, model.observed.swing)).tolist()
    to_volts = typical_gain * model.observed.unit_v
    y_mm = math.sqrt(max(p[Y2], 0))
    # y's interval is lopsided near zero, so its SE is half of the longer side at 95 %.
    low, high = (math.sqrt(max(y_mm**2 + side * se[Y2], 0)) for side in (-2, 2))
    fitted = model.at_points(average.x_mm, average.window).in_tank(p, tank).predict(p)
    return DepthFit(
        nominal_depth_mm=average.depth_mm,
        depth_mm=float(p[DEPTH]),
        depth_se_mm=se[DEPTH],
        x_mm=float(p[X]),
        x_se_mm=se[X],
        y_mm=y_mm,
        y_se_mm=max(high - y_mm, y_mm - low) / 2,
        tilt_deg=math.degrees(p[TILT]),
        tilt_se_deg=math.degrees(se[TILT]),
        moment_v_mm2=float(p[MOMENT]) * to_volts,
        moment_se_v_mm2=se[MOMENT] * abs(to_volts),
        reference_v=float(p[REFERENCE]) * to_volts,
        reference_se_v=se[REFERENCE] * abs(to_volts),
        reduced_chi_square=reduced_chi_square(solution, depth),
        fitted_v=fitted * model.observed.unit_v,
    )


def _shared(depths: tuple[DepthFit, ...], tied: frozenset[int]) -> dict[str, tuple[float, float]]:
    """The depths' errors are common to them, so the mean is no surer than the surest."""
    columns = {
        DEPTH: (
            "depth_error_mm",
            [(d.depth_mm - d.nominal_depth_mm, d.depth_se_mm) for d in depths],
        ),
        X: ("x_mm", [(d.x_mm, d.x_se_mm) for d in depths]),
        Y2: ("y_mm", [(d.y_mm, d.y_se_mm) for d in depths]),
        TILT: ("tilt_deg", [(d.tilt_deg, d.tilt_se_deg) for d in depths]),
        MOMENT: ("moment_v_mm2", [(d.moment_v_mm2, d.moment_se_v_mm2) for d in depths]),
    }
    shared = {}
    for quantity, (name, pairs) in columns.items():
        if quantity in tied:
            values, ses = np.array(pairs).T
            mean = np.average(values, weights=(ses.min() / ses) ** 2)
            shared[name] = (float(mean), float(ses.min()))
    return shared


def _unsettled(depths: tuple[DepthFit, ...], gain_se: float) -> tuple[str, ...]:
    worst = {
        "the depth": (max(d.depth_se_mm for d in depths), 0.1, "mm"),
        "the x offset": (max(d.x_se_mm for d in depths), 0.1, "mm"),
        "the y offset, which trades against depth,": (max(d.y_se_mm for d in depths), 0.75, "mm"),
        "the tilt": (max(d.tilt_se_deg for d in depths), 1, "degrees"),
        "the gains": (100 * gain_se, 1, "%"),
    }
    return (
        "One scan line cannot tell on which side of it the dipole lies, nor a tilt across it.",
        *(
            f"The data settle {name} only to ±{2 * se:.2g} {unit} (95 %)."
            for name, (se, useful, unit) in worst.items()
            if se > useful
        ),
    )


def _magnitude(solution: Solution, depths: tuple[DepthFit, ...]) -> Magnitude | None:
    """At the depth with the surest moment. A point dipole has no stated moment to compare with."""
    protocol = solution.models[0].protocol
    index = int(np.argmax([abs(d.moment_v_mm2) / d.moment_se_v_mm2 for d in depths]))
    model, fit = solution.models[index], depths[index]
    currents = [abs(p.current_a) for p in model.observed.average.profiles if p.current_a]
    if not currents or protocol.dipole.separation_mm == 0:
        return None
    current_a = float(np.mean(currents))
    sigma_s_m = conductivity_s_m(protocol.saline.concentration_g_l, protocol.saline.temperature_c)
    peak_per_mm2 = float(model.field(model.source(solution.at(index))).max())
    moment_v_mm2_a = protocol.dipole.separation_mm / (4 * math.pi * sigma_s_m / 1000)
    return Magnitude(
        depth_mm=fit.nominal_depth_mm,
        current_a=current_a,
        conductivity_s_m=sigma_s_m,
        measured_v_a=abs(fit.moment_v_mm2) * peak_per_mm2 / current_a,
        measured_se_v_a=fit.moment_se_v_mm2 * peak_per_mm2 / current_a,
        expected_v_a=moment_v_mm2_a * peak_per_mm2,
    )
