"""The dipole does not rise where its own signal shows that it could strike the electrode."""

from tankctl.analysis.findings.early import wiring_findings
from tankctl.analysis.findings.hum import mimics_signal
from tankctl.analysis.fit.locate import WORST_SURFACE_SE_MM, depth_doubt_mm, locate_dipole
from tankctl.analysis.fit.observed import observe
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.profiles.tally import Tally
from tankctl.config.rig import Rig
from tankctl.errors import NOT_RESUMABLE, NeedsPerson

MOST_TRAVERSES = 4  # more would hardly sharpen the fit, and the rig waits for it


def require_clearance(depth_mm: float, tally: Tally, rig: Rig) -> None:
    """Raise NeedsPerson if the shallowest depth so far shows that `depth_mm` is out of reach."""
    protocol, stage = tally.protocol, rig.stage
    scanned_mm = min((take.trace.depth_mm for take in tally.takes), default=0)
    if not stage.z_motor or depth_mm >= scanned_mm:
        return
    traces = [take.trace for take in tally.depths[scanned_mm].averaged[-MOST_TRAVERSES:]]
    fit = locate_dipole(traces, protocol, rig.tank) if traces else None
    if fit is None or fit.depth_se_mm > WORST_SURFACE_SE_MM:
        return
    rise_mm = scanned_mm - depth_mm
    # A protocol may go right to the least depth, so an error that passes the verdict is let by.
    least_mm = min(stage.min_depth_mm, depth_mm - protocol.accept.max_depth_error_mm)
    if fit.depth_mm + depth_doubt_mm(fit) - rise_mm >= least_mm:
        return
    # Hum and swapped rings can each make a deep dipole fit as a shallow one.
    profiles = [to_profile(trace, protocol) for trace in traces]
    is_hum = mimics_signal(observe([average_profiles(profiles)], protocol), protocol)
    if not is_hum and not wiring_findings(profiles, protocol, rig.tank):
        raise NeedsPerson(
            f"The dipole was not raised to {depth_mm:g} mm, where it could strike the electrode: "
            f"at {scanned_mm:g} mm its signal shows it only {fit.depth_mm:.1f} ± "
            f"{fit.depth_se_mm:.1f} mm deep, and min_depth_mm is {stage.min_depth_mm:g}",
            f"{NOT_RESUMABLE} Check the water level and the protocol's elements_mm, run `tankctl "
            "calibrate`, and start a new run.",
        )
