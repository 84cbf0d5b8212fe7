"""The line of the rig file that would put a misplaced dipole right."""

from dataclasses import replace
from statistics import fmean

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.fit.result import TankFit
from tankctl.config.accept import Accept
from tankctl.config.rig import StageSettings

AS_IT_STOOD = "For the bench as it stood, run `tankctl calibrate` or put in the rig file:"
# Home is deep, so a stall on the way up leaves the dipole too deep.
AFTER_ONE_HOMING = (
    "Every traverse followed one homing, and steps lost in Z on the way from it would look the "
    "same. Raising the dipole could then make it strike the electrode, so run `tankctl calibrate`. "
    "Or run again, and only if the depths are the same put in the rig file:"
)


def with_corrected_line(
    finding: Finding, fit: TankFit, accept: Accept, stage: StageSettings, homings: int
) -> Finding:
    """Add the line, if every depth is off by much the same. `homings` led to what is averaged."""
    remedy = AS_IT_STOOD
    if (finding.code, finding.severity) == ("depth_mismatch", "error") and stage.z_motor:
        errors_mm = [depth.depth_mm - depth.nominal_depth_mm for depth in fit.depths]
        error_mm = fmean(errors_mm, [depth.depth_se_mm**-2 for depth in fit.depths])
        line = f"z_surface_mm = {stage.machine_z_mm(-error_mm):z.2f}"
        limit_mm = accept.max_depth_error_mm
        if error_mm > 0 and homings < 2:
            remedy = AFTER_ONE_HOMING
    elif (finding.code, finding.severity) == ("off_centre", "error"):
        errors_mm = [depth.x_mm for depth in fit.depths]
        error_mm = fmean(errors_mm, [depth.x_se_mm**-2 for depth in fit.depths])
        line = f"x_centre_mm = {stage.x_centre_mm + error_mm:z.2f}"
        limit_mm = accept.max_offset_mm
    else:
        return finding
    if abs(error_mm) < limit_mm / 2 or max(errors_mm) - min(errors_mm) > limit_mm / 2:
        return finding
    return replace(finding, message=f"{finding.message} {remedy} {line}")
