"""The dipole is brought up from Z's home only as far as its own signal shows to be safe."""

import math
from collections.abc import Callable

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.fit.locate import (
    DOUBT_SES,
    DOUBT_SHARE,
    WORST_SURFACE_SE_MM,
    depth_doubt_mm,
    locate_dipole,
)
from tankctl.analysis.fit.observed import observe
from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.fit.single import first_look
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.signal.demodulation import demodulate
from tankctl.bench.positioning import CLIPPING_REMEDY, no_clear_peak
from tankctl.config.plan import Plan
from tankctl.errors import InputError, NeedsPerson
from tankctl.records.recording import Recording
from tankctl.sequencer.hardware import Hardware
from tankctl.sequencer.probing import scan_each_way

GREATEST_DOUBT_SHARE = 0.75  # of the depth; a dipole any shallower would give a sharp fit
RISE_SHARE = 0.5  # of the least possible depth, so that even a Z scale twice too large is safe
NEAREST_MM = 12.0  # the dipole is brought no nearer the surface; the fit is sharp enough here
LEAST_RISE_MM = 2.0  # a smaller one would not improve the fit
MOST_PAIRS = 3  # of scans at one level, averaged while the fit is unsure
FIRST_GUESS_MM = 50.0  # only tells the first fit where to search
# With no signal to go by, the dipole rises this far if it has twice as much water above it.
BLIND_RISE_MM = 25.0
BLIND_QUESTION = (
    f"The signal is too faint here. Is the dipole more than {2 * BLIND_RISE_MM:g} mm under the "
    f"surface, so that it can rise by {BLIND_RISE_MM:g} mm?"
)
WIRING_DEPTH_MM = 40.0  # from deeper, the elements look too much alike to judge their order


def approach_surface(
    hardware: Hardware, plan: Plan, file_has_surface: bool, on_step: Callable[[str], None]
) -> tuple[DepthFit, float]:
    """Scan at Z's home, then rise as far as each fit shows to be safe, and scan again.

    Returns the last fit, and the machine Z of the surface.
    """
    stage = hardware.rig.stage
    z_mm = hardware.stage.position().z_mm
    assert z_mm is not None
    level_mm = stage.depth_mm(z_mm)  # the depth by the rig file, which may be far off
    seen: dict[float, DepthFit] = {}  # by level
    expected_mm = FIRST_GUESS_MM
    hardware.stage.move_to(plan.ends_mm[0])
    while True:
        on_step(f"Scanning at machine Z {stage.machine_z_mm(level_mm):.2f}.")
        fit, rough_mm = _scan_until_clear(hardware, plan, expected_mm)
        room_mm = level_mm - stage.min_depth_mm  # the driver goes no higher than this
        if fit is not None and (seen or is_clear(fit)):  # a vague one can be held against the last
            on_step(
                f"The dipole is {fit.depth_mm:.2f} ± {fit.depth_se_mm:.2f} mm deep, at "
                f"x = {fit.x_mm:z.2f} ± {fit.x_se_mm:.2f} mm."
            )
            for earlier_mm, earlier in seen.items():
                _require_followed(earlier, fit, earlier_mm - level_mm)
            doubt_mm = min(depth_doubt_mm(fit), GREATEST_DOUBT_SHARE * fit.depth_mm)
            least_mm = min(fit.depth_mm - doubt_mm, rough_mm)
            nearest_mm = max(NEAREST_MM, 2 * stage.min_depth_mm)
            rise_mm = min(RISE_SHARE * least_mm, fit.depth_mm - nearest_mm, room_mm)
            if rise_mm < LEAST_RISE_MM:
                if room_mm < LEAST_RISE_MM and fit.depth_mm > 2 * nearest_mm:
                    on_step("The rig file allows no higher. Calibrate again for a sharper value.")
                break
            seen[level_mm], expected_mm = fit, fit.depth_mm - rise_mm
        elif not seen and _may_rise_blind(hardware, min(level_mm, rough_mm), file_has_surface):
            on_step("The signal is too faint to place the dipole from here.")
            rise_mm = BLIND_RISE_MM
        else:
            raise no_clear_peak(plan.protocol)
        level_mm -= rise_mm
        hardware.go_to(plan.ends_mm[0], level_mm)
    surface_mm = stage.machine_z_mm(level_mm - fit.depth_mm)
    if fit.depth_se_mm > WORST_SURFACE_SE_MM:
        raise InputError(
            f"The dipole's depth is known only to ± {fit.depth_se_mm:.1f} mm, and it can rise no "
            "further",
            f"Set z_surface_mm = {surface_mm:.0f} if a ruler "
            f"agrees that it is now about {fit.depth_mm:.0f} mm deep, and calibrate again.",
        )
    return fit, surface_mm


def _scan_until_clear(
    hardware: Hardware, plan: Plan, expected_mm: float
) -> tuple[DepthFit | None, float]:
    recordings: list[Recording] = []
    for _ in range(MOST_PAIRS):
        recordings += scan_each_way(hardware, plan, expected_mm)
        fit, rough_mm = locate(recordings, plan)
        if is_clear(fit) or math.isinf(rough_mm):
            break
    return fit, rough_mm


def _may_rise_blind(hardware: Hardware, depth_mm: float, file_has_surface: bool) -> bool:
    """Say whether there is ample water above. No signal is no proof of it: a lead may be off."""
    if depth_mm < 2 * BLIND_RISE_MM:
        return False
    return file_has_surface or bool(hardware.confirm and hardware.confirm(BLIND_QUESTION))


def _require_followed(earlier: DepthFit, fit: DepthFit, risen_mm: float) -> None:
    noise_mm = DOUBT_SES * math.hypot(earlier.depth_se_mm, fit.depth_se_mm)
    if abs(earlier.depth_mm - risen_mm - fit.depth_mm) > noise_mm + DOUBT_SHARE * earlier.depth_mm:
        raise NeedsPerson(
            f"Z was raised by {risen_mm:.1f} mm, but the dipole's depth went from "
            f"{earlier.depth_mm:.1f} to {fit.depth_mm:.1f} mm",
            "Check that the Z motor turns, that it homes away from the surface, and its steps "
            "per millimetre.",
        )


def locate(recordings: list[Recording], plan: Plan) -> tuple[DepthFit | None, float]:
    """Fit the dipole, and refuse a signal that would mislead.

    Also returns a rough depth, which wrong wiring hardly changes; with no signal it is infinite.
    """
    protocol, tank = plan.protocol, plan.rig.tank
    traces = [demodulate(recording, protocol) for recording in recordings]
    if any(any(trace.clipped) for trace in traces):
        raise InputError("The signal clips, so the dipole cannot be placed", CLIPPING_REMEDY)
    profiles = [to_profile(trace, protocol) for trace in traces]
    looks = [first_look(each, protocol) for each in observe([average_profiles(profiles)], protocol)]
    if not looks or not looks[0].can_be_placed:
        return None, math.inf
    rough, x_mm = looks[0].source, protocol.scan.x_mm
    fit = locate_dipole(traces, protocol, tank)
    # Swapped rings can make a deep dipole fit as a shallow one, so either depth prompts a look.
    least_mm = min(rough.depth_mm, fit.depth_mm if fit else math.inf)
    if least_mm < WIRING_DEPTH_MM and x_mm[1] < rough.x_mm < x_mm[-2]:
        for finding in wiring_findings(profiles, protocol, tank):
            raise InputError(f"The wiring must be mended first ({finding.code})", finding.message)
    return fit, rough.depth_mm


def is_clear(fit: DepthFit | None) -> bool:
    return fit is not None and depth_doubt_mm(fit) < GREATEST_DOUBT_SHARE * fit.depth_mm
