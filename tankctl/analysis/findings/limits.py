"""These findings hold the fitted values against the limits in `[accept]`."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.wide_board import WIDE_SHARE
from tankctl.analysis.findings.wording import at_depths, listed
from tankctl.analysis.fit.result import DepthFit, TankFit
from tankctl.analysis.profiles.outline import MOST_SHIFT_MM
from tankctl.config.accept import Accept

LEAST_STEP_MM = 0.2  # a smaller step between depths may be the model's own error
LEAST_STEP_SHARE = 0.1  # likewise in strength; a holder across the scan can give half of it
LOOSE_Y_MM = 1.0  # with a larger standard error, y can pass for depth
TOO_UNCERTAIN = (
    "The data leave this too uncertain to fail the run. Add a shallower depth, which settles it "
    "better than more repeats do."
)
CENTRE_IT = "Centre it under the scan, or correct [stage] x_centre_mm for the x part."
UNVOUCHED_X = (
    "Nothing vouches for the position, so the x part may be lost steps, and is less sure than its "
    "error here says. Confirm it with more repeats first."
)

Test = Callable[[float, float, float], bool]  # of a value, its standard error and its limit
Directions = Mapping[float, Sequence[int]]  # of the traverses that are averaged at each depth


def past_limits(fit: TankFit, accept: Accept) -> list[Finding]:
    if not (firm := fit.firm_depths):
        return []
    return [*_gains(fit, accept, _past), *_depths(firm, accept, _past), *_offset(firm, accept)]


def likely_past_limits(fit: TankFit, accept: Accept) -> list[Finding]:
    """Warn of a value that seems past its limit, but is too uncertain to fail the run."""
    if not (firm := fit.firm_depths):
        return []
    likely = [*_gains(fit, accept, _likely_past), *_depths(firm, accept, _likely_past)]
    # A shallow depth settles y, so the warning needs every depth to agree.
    if all(_likely_past(depth.y_mm, depth.y_se_mm, accept.max_offset_mm) for depth in firm):
        likely.append(_off_centre(min(firm, key=lambda depth: depth.y_se_mm), accept))
    return [Finding(each.code, "warning", f"{each.message} {TOO_UNCERTAIN}") for each in likely]


def with_unvouched_x(findings: Sequence[Finding]) -> tuple[Finding, ...]:
    """Qualify an offset that was judged before its error was widened for unseen lost steps."""
    return tuple(
        replace(f, message=f"{f.message} {UNVOUCHED_X}") if f.code == "off_centre" else f
        for f in findings
    )


def cautions(fit: TankFit, accept: Accept) -> list[Finding]:
    findings = []
    tilted = [d for d in fit.depths if _past(d.tilt_deg, d.tilt_se_deg, accept.max_tilt_deg)]
    if tilted:
        surest = min(tilted, key=lambda depth: depth.tilt_se_deg)
        message = (
            f"The dipole leans {surest.tilt_deg:+.1f} ± {surest.tilt_se_deg:.1f} degrees towards "
            f"+x (limit {accept.max_tilt_deg:g}), which skews the curves. Level its board."
        )
        findings.append(Finding("tilted_dipole", "warning", message))
    size = fit.magnitude
    if size is not None and _past(
        size.ratio - 1,
        math.hypot(size.measured_se_v_a, size.ratio * size.expected_se_v_a) / size.expected_v_a,
        accept.max_magnitude_error_percent / 100,
    ):
        message = (
            f"The peak is {size.measured_v_a:.3g} V/A at {size.depth_mm:g} mm, where saline of "
            f"{size.conductivity_s_m:.3g} S/m gives {size.expected_v_a:.3g} V/A. Check the salt, "
            "the temperature, the sizes in [dipole], and [daq] shunt_ohm, amplifier_gain and "
            "front_end."
        )
        findings.append(Finding("magnitude_mismatch", "warning", message))
    return findings


def moved_between_depths(fit: TankFit, directions: Directions) -> list[Finding]:
    """Warn of a step that is within the limits, but that a steady bench would not show."""
    firm, findings = fit.firm_depths, []
    # The model's error in depth grows with the board's width over that depth.
    widest = max([1, *(fit.board_radius_mm / (WIDE_SHARE * depth.depth_mm) for depth in firm)])
    if "x_mm" not in fit.shared and _x_differs(firm, directions):
        findings.append(_moved("x", "X", [depth.x_mm for depth in firm], firm))
    errors_mm = {depth.nominal_depth_mm: depth.depth_mm - depth.nominal_depth_mm for depth in firm}
    if "depth_error_mm" not in fit.shared and any(
        _is_a_step(errors_mm[a] - errors_mm[b], fit.step_ses_mm[a][b], widest * LEAST_STEP_MM)
        for a, b in combinations(errors_mm, 2)
    ):
        findings.append(_moved("depth error", "Z", [*errors_mm.values()], firm))
    return findings


def _x_differs(depths: Sequence[DepthFit], directions: Directions) -> bool:
    """Compare only depths that were taken in the same directions, as backlash shifts the rest."""
    for a, b in combinations(depths, 2):
        ours, theirs = directions[a.nominal_depth_mm], directions[b.nominal_depth_mm]
        # With repeats, the fit has tested the difference already, by not sharing x.
        se_mm = math.hypot(a.x_se_mm, b.x_se_mm) if len(ours) == 1 else 0.0
        if {*ours} == {*theirs} and _is_a_step(a.x_mm - b.x_mm, se_mm, MOST_SHIFT_MM):
            return True
    return False


def _moved(what: str, axis: str, values_mm: list[float], depths: Sequence[DepthFit]) -> Finding:
    message = (
        f"The dipole's {what} differs from depth to depth: it is "
        f"{listed([f'{value:+z.2f}' for value in values_mm])} mm "
        f"{at_depths([depth.nominal_depth_mm for depth in depths])}. Check the {axis} axis for "
        "lost steps or a wrong scale, and whether the bench was disturbed."
    )
    return Finding("bench_changed", "warning", message)


def _is_a_step(difference: float, se: float, least: float) -> bool:
    return abs(difference) > max(least, 3 * se)


def strength_between_depths(fit: TankFit, unresolved_mm: Container[float]) -> list[Finding]:
    """Warn where the dipole's strength differs between depths, with no trend in their repeats."""
    # Under a board that is too wide for its depth, the model's own error can be half the strength.
    firm = [d for d in fit.firm_depths if fit.board_radius_mm < WIDE_SHARE * d.depth_mm]
    firm = [depth for depth in firm if depth.nominal_depth_mm not in unresolved_mm]
    if len(firm) < 2:
        return []
    weak, *_, strong = sorted(firm, key=lambda depth: abs(depth.moment_v_mm2))
    share = abs(strong.moment_v_mm2 / weak.moment_v_mm2) - 1
    se = math.hypot(*(d.moment_noise_se_v_mm2 / d.moment_v_mm2 for d in (weak, strong)))
    if not _past(share, se, LEAST_STEP_SHARE):
        return []
    message = (
        f"The dipole is {100 * share:.0f} % stronger at {strong.nominal_depth_mm:g} mm than at "
        f"{weak.nominal_depth_mm:g} mm, so amplitudes cannot be compared between depths. Check the "
        "dipole for bubbles, the drive's leads, and whether the water or a gain was changed."
    )
    return [Finding("bench_changed", "warning", message)]


def _past(value: float, se: float, limit: float) -> bool:
    """Say whether a value is past its limit by more than noise can explain."""
    return abs(value) > max(limit, limit / 2 + 3 * se, 4.5 * se)


def _likely_past(value: float, se: float, limit: float) -> bool:
    return abs(value) > max(limit, 3 * se)


def _gains(fit: TankFit, accept: Accept, is_past: Test) -> list[Finding]:
    names = fit.channels
    odd = {
        name: f"is inverted (gain {gain:.2f})"
        if gain < 0
        else f"reads {100 * (gain - 1):+.1f} ± {100 * se:.1f} %"
        for name, gain, se in zip(names, fit.gains, fit.gain_ses, strict=True)
        if is_past(gain - 1, se, accept.max_gain_error_percent / 100)
    }
    if not odd:
        return []
    others = "the rest" if len(names) > 2 else f"the {names[0]} channel, and either may be wrong"
    message = (
        f"The {listed([f'{name} channel {what}' for name, what in odd.items()])} against {others} "
        f"(limit {accept.max_gain_error_percent:g} %). Feed one signal to all inputs to check "
        "their gains, ranges and polarity, and clean the element. Wrong radii in the protocol's "
        "[electrode] can look the same."
    )
    return [Finding("gain_mismatch", "error", message)]


def _depths(depths: Sequence[DepthFit], accept: Accept, is_past: Test) -> list[Finding]:
    wrong = [
        f"{d.depth_mm:.2f} ± {d.depth_se_mm:.2f} mm instead of {d.nominal_depth_mm:g}"
        for d in depths
        if is_past(d.depth_mm - d.nominal_depth_mm, d.depth_se_mm, accept.max_depth_error_mm)
    ]
    if not wrong:
        return []
    remedy = (
        "Check the water level, and [stage] z_surface_mm or the depth that was set by hand."
        if len(wrong) == len(depths)
        else "Check Z for lost steps, play or a wrong setting by hand, then the water level."
    )
    if all(d.depth_mm > d.nominal_depth_mm and d.y_se_mm > LOOSE_Y_MM for d in depths):
        remedy += " A dipole to one side of the scan line also looks deeper."
    message = f"The dipole lies at {listed(wrong)} (limit {accept.max_depth_error_mm:g} mm off)."
    return [Finding("depth_mismatch", "error", f"{message} {remedy}")]


def _offset(depths: Sequence[DepthFit], accept: Accept) -> list[Finding]:
    limit_mm = accept.max_offset_mm
    off = [d for d in depths if math.hypot(d.x_mm, d.y_mm) > limit_mm]
    worst = max(off, key=_least_offset_mm, default=None)
    if worst is None or _least_offset_mm(worst) <= limit_mm / 2:
        return []
    other = max(depths, key=lambda depth: abs(depth.x_mm - worst.x_mm))
    if not _is_a_step(other.x_mm - worst.x_mm, math.hypot(other.x_se_mm, worst.x_se_mm), limit_mm):
        return [_off_centre(worst, accept)]
    remedy = (
        f"At {other.nominal_depth_mm:g} mm it is at x = {other.x_mm:+z.2f} mm, so check X for lost "
        "steps, and whether the bench was disturbed, before you move anything."
    )
    return [_off_centre(worst, accept, remedy)]


def _off_centre(depth: DepthFit, accept: Accept, remedy: str = CENTRE_IT) -> Finding:
    message = (
        f"At {depth.nominal_depth_mm:g} mm the dipole is at x = {depth.x_mm:+.2f} ± "
        f"{depth.x_se_mm:.2f} mm, and {depth.y_mm:.1f} ± {depth.y_se_mm:.1f} mm to one side of the "
        f"scan line (limit {accept.max_offset_mm:g} mm in all). {remedy}"
    )
    return Finding("off_centre", "error", message)


def _least_offset_mm(depth: DepthFit) -> float:
    """Take off four standard errors. It is y² that is fitted, so they are taken off that."""
    two_ses_mm2 = depth.y_mm**2 - max(depth.y_mm - 2 * depth.y_se_mm, 0) ** 2
    least_y2_mm2 = max(depth.y_mm**2 - 2 * two_ses_mm2, 0)
    return math.sqrt(max(abs(depth.x_mm) - 4 * depth.x_se_mm, 0) ** 2 + least_y2_mm2)
