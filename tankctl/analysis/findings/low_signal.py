"""Too little signal for a fit, or for one that can check the depth.

Where the fit stands but noise lowers a correlation, the correlation's own check says so.
"""

import math
from collections.abc import Sequence

import numpy as np

from tankctl.analysis.findings.finding import Finding, Severity
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.fit.joint import JointFit
from tankctl.analysis.fit.model import DepthModel
from tankctl.analysis.fit.result import DepthFit, TankFit
from tankctl.analysis.fit.single import FirstLook
from tankctl.analysis.fit.start import match
from tankctl.analysis.fit.uncertainty import DEPTH_FLOOR_MM, foretold_depth_se_mm
from tankctl.analysis.measures.matching import FEWEST_POINTS
from tankctl.config.limits import MAX_REPEATS
from tankctl.physics.arrays import Floats, rms_swing
from tankctl.physics.estimators import channel_weights
from tankctl.physics.tank import Source

AMPLE_SES = 10
"""With its ten best points this far clear of the noise, a curve correlates well."""
CHECK_DRIVE = "Check that the dipole is connected, driven and under the scan"
LARGEST_LOOP_OHM = 100_000
"""A dipole driven through more than this counts as not driven."""
OVER_THRESHOLD = 9
"""A signal with this many times the chi-square that detection asks could not have been missed."""
UNSTEADY = 2.5
"""Where the repeats' scatter widens the error this much, noise is not its cause."""
ENDLESS = 1e12
"""This many times the repeats leave no noise."""


def no_signal(looks: Sequence[FirstLook]) -> list[Finding]:
    silent = [look for look in looks if not look.has_signal]
    if not silent:
        return []
    where = at_depths([look.model.observed.depth_mm for look in silent])
    repeats = max(_repeats_if_faint(look) for look in silent)
    enough = f"; if it is, {_would_do(repeats, 'no fewer than')}" if repeats else ""
    message = f"No dipole stands out from the noise {where}. {CHECK_DRIVE}{enough}."
    return [Finding("low_signal", "error", message + _of_the_preamplifier(looks))]


def undriven(looks: Sequence[FirstLook]) -> list[Finding]:
    """Report the depths with no signal where even a feeble drive would have shown."""
    silent = [look for look in looks if _rules_out_feeble_drive(look)]
    if not silent:
        return []
    message = (
        f"No channel shows the dipole {at_depths([s.model.observed.depth_mm for s in silent])}, "
        f"though the noise is low enough to show even a weak one. {CHECK_DRIVE}, and that the "
        "electrode and its reference are in the water."
    )
    return [Finding("low_signal", "error", message + _of_the_preamplifier(looks))]


def _of_the_preamplifier(looks: Sequence[FirstLook]) -> str:
    is_direct = looks[0].model.front_end.is_direct
    return "" if is_direct else " Check the preamplifier's power and its leads too."


def _rules_out_feeble_drive(look: FirstLook) -> bool:
    model, protocol = look.model, look.model.protocol
    current_a = protocol.drive.amplitude_vpp / LARGEST_LOOP_OHM
    length_mm = protocol.dipole.separation_mm or protocol.dipole.radius_mm
    moment_v_mm2 = current_a * length_mm / (4 * math.pi * protocol.saline.sigma_s_m / 1000)
    moment = moment_v_mm2 / model.observed.unit_v
    if look.has_signal:  # hum can pass for one, but then the whole profile is far too small
        return rms_swing(model.observed.values) < moment * rms_swing(nominal_field(model))
    return moment**2 * chi_square_per_moment(model) >= OVER_THRESHOLD * look.threshold


def unchecked_depth(joint: JointFit, fit: TankFit) -> list[Finding]:
    solution = joint.unshared
    limit_mm = solution.models[0].protocol.accept.max_depth_error_mm
    worst = max(fit.depths, key=lambda depth: depth.depth_noise_se_mm)
    firm = all(depth.is_firm for depth in fit.depths)
    # Under a few floors, a tight limit is the cause and not the noise.
    ample_mm = max(limit_mm / 2, 3 * DEPTH_FLOOR_MM)
    if firm and worst.depth_noise_se_mm <= ample_mm:
        return _too_deep(fit, limit_mm)
    length_mm = solution.models[0].protocol.scan.length_mm
    usable = firm and worst.depth_noise_se_mm <= limit_mm
    severity: Severity = "warning" if usable else "error"
    if firm and worst.depth_noise_se_mm > UNSTEADY * foretold_depth_se_mm(joint, 1):
        message = (
            f"The repeats differ by more than their noise, which leaves {_known(worst, limit_mm)}. "
            "Look for drift, lost steps and hum. More repeats, a shallower depth or [dipole] "
            "board_radius_mm would make the fit less sensitive to them."
        )
        return [Finding("low_signal", severity, message)]
    clearances = list(map(clearance, solution.models, solution.fitted))
    repeats = max(
        len(model.observed.repeats)
        * max(4 * depth.depth_noise_se_mm / limit_mm, AMPLE_SES / clear) ** 2
        for model, depth, clear in zip(solution.models, fit.depths, clearances, strict=True)
    )
    if firm:
        repeats = _enough_for(joint, ample_mm if usable else max(limit_mm, ample_mm), repeats)
    elif min(clearances) > AMPLE_SES:  # a faint fit may be far off, and foretells nothing
        repeats = _enough_for(joint, worst.depth_noise_se_mm / 2, repeats)
    if length_mm < worst.nominal_depth_mm or math.isinf(repeats):
        message = (
            f"A scan of {length_mm:g} mm sees too little of a dipole {worst.nominal_depth_mm:g} mm "
            "deep to check its depth, and more repeats would hardly help. Make the scan some four "
            "times as long as the depth, centred on the dipole, or add a shallower depth."
        )
        return [Finding("low_signal", severity, message)]
    message = (
        f"Noise leaves {_known(worst, limit_mm)}. "
        f"Raise the drive or the amplifier's gain; otherwise {_would_do(repeats, 'about')}."
    )
    return [Finding("low_signal", severity, message)]


def _known(depth: DepthFit, limit_mm: float) -> str:
    known = f"known only to ±{2 * depth.depth_se_mm:.1f} mm (95 %)"
    return (
        f"the depth {at_depths([depth.nominal_depth_mm])} "
        f"{known if depth.depth_se_mm < depth.nominal_depth_mm else 'undetermined'}, "
        f"against a limit of {limit_mm:g} mm"
    )


def _enough_for(joint: JointFit, se_mm: float, repeats: float) -> float:
    """Raise a count of repeats until it gives that error of depth; infinite if none would."""
    taken = max(len(model.observed.repeats) for model in joint.solution.models)
    if foretold_depth_se_mm(joint, ENDLESS) > se_mm:
        return math.inf
    while foretold_depth_se_mm(joint, min(repeats / taken, ENDLESS)) > se_mm:
        repeats *= 2
    return repeats


def _too_deep(fit: TankFit, limit_mm: float) -> list[Finding]:
    worst = max(fit.depths, key=lambda depth: depth.depth_se_mm)
    if worst.depth_se_mm <= max(0.75 * limit_mm, 5 * DEPTH_FLOOR_MM):
        return []
    message = (
        f"The depth {at_depths([worst.nominal_depth_mm])} is known only to "
        f"±{2 * worst.depth_se_mm:.1f} mm (95 %), against a limit of {limit_mm:g} mm, because a "
        "wider board would look like a deeper dipole. Give [dipole] board_radius_mm, or add a "
        "shallower depth."
    )
    return [Finding("low_signal", "warning", message)]


def clearance(model: DepthModel, potentials: Floats) -> float:
    """Return how many standard errors the noisiest estimator's ten best points stand from zero."""
    observed = model.observed
    estimators = channel_weights(model.protocol.electrode.elements_mm, model.front_end)
    weights = np.array(list(estimators.values()) or [np.ones(1)])  # a plain disc has only itself
    se = np.sqrt(weights**2 @ np.median(observed.sigma, axis=1) ** 2)
    merged = len(observed.average.x_mm) // len(observed.x_mm)
    ranked = -np.sort(-np.abs(weights @ potentials), axis=1)
    tenth = ranked[:, min((FEWEST_POINTS - 1) // merged, ranked.shape[1] - 1)]
    return max(float((tenth / se).min()) / math.sqrt(merged), 1e-9)


def nominal_field(model: DepthModel) -> Floats:
    separation_mm = model.protocol.dipole.separation_mm
    return model.pole_field(Source(model.observed.depth_mm, separation_mm=separation_mm))


def chi_square_per_moment(model: DepthModel) -> float:
    """Return the chi-square that a unit dipole in its nominal place would give in this noise."""
    return float((match(model, nominal_field(model)).ses ** -2).sum())


def _repeats_if_faint(look: FirstLook) -> float:
    """Return the repeats needed to see a dipole as strong as the data allow.

    It is zero for channels that show not even noise.
    """
    model = look.model
    if model.observed.swing == 0:
        return 0
    moment = math.sqrt(max(look.chi_square, 1) / chi_square_per_moment(model))
    shortfall = AMPLE_SES / clearance(model, moment * nominal_field(model))
    return len(model.observed.repeats) * max(shortfall, 2) ** 2


def _would_do(repeats: float, roughly: str) -> str:
    count = f"{float(f'{math.ceil(repeats):.2g}'):.0f}"
    if repeats > MAX_REPEATS:
        return f"it would take {roughly} {count} repeats, more than a run allows"
    return f"{roughly} {count} repeats would do"
