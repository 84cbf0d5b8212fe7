"""The moves that every stage driver refuses, before a byte is sent."""

from tankctl.config.rig import StageSettings
from tankctl.config.stage_limits import AxisLimits, StageLimits
from tankctl.errors import InputError, StageFault

ROUNDING = 1e-6


def not_homed() -> StageFault:
    return StageFault("The stage has not been homed, so its position is unknown", "Home it first.")


def check_target(
    settings: StageSettings, limits: StageLimits, x_mm: float | None, z_mm: float | None
) -> None:
    if x_mm is not None:
        _check_travel("X", x_mm, limits.x, "Stay nearer the centre, or correct x_centre_mm")
    if z_mm is None:
        return
    if limits.z is None:
        raise InputError("This rig has no Z motor", "Set the depth by hand.")
    _check_travel("Z", z_mm, limits.z, "Choose another depth, or correct z_surface_mm")
    if settings.depth_mm(z_mm) < settings.min_depth_mm - ROUNDING:
        raise InputError(
            f"Z = {z_mm:g} mm is a depth of {settings.depth_mm(z_mm):g} mm, and the rig's least "
            f"depth is {settings.min_depth_mm:g} mm",
            "Go deeper, or lower min_depth_mm in the rig file if that is safe.",
        )


def check_speed(limits: StageLimits, speed_mm_s: float) -> None:
    if not 0 < speed_mm_s <= limits.x.max_speed_mm_s + ROUNDING:
        raise InputError(
            f"The stage cannot scan at {speed_mm_s:g} mm/s: {limits.speed_setting} allows up to "
            f"{limits.x.max_speed_mm_s:.4g} mm/s",
            f"Change speed_mm_s, or raise {limits.speed_setting} if the stage can go faster.",
        )


def check_home_depth(settings: StageSettings, z_mm: float) -> None:
    if settings.depth_mm(z_mm) < settings.min_depth_mm:
        raise InputError(
            f"Z homes at {z_mm:g} mm, which the rig file makes a depth of "
            f"{settings.depth_mm(z_mm):g} mm",
            "Z must home away from the surface. Check its homing direction, and z_surface_mm "
            "and z_down in the rig file.",
        )


def _check_travel(axis: str, position_mm: float, limits: AxisLimits, remedy: str) -> None:
    if not limits.reaches(round(position_mm, 6)):
        low_mm, high_mm = limits.travel_mm
        raise InputError(
            f"Machine {axis} = {position_mm:g} mm is outside the stage's travel, "
            f"{low_mm:g} to {high_mm:g} mm",
            f"{remedy} in the rig file.",
        )
