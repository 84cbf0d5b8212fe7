"""Errors of x that the fit cannot see, because they shift a whole profile."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tankctl.analysis.fit.result import TankFit

UNMEASURED_LAG_MM = 0.25  # one standard error; a plain screw and nut have up to 1 mm of backlash
ONE_WAY = (
    "A one-way scan cannot measure the screw's backlash, so the dipole will seem off centre by "
    f"half of it. The error of x includes {UNMEASURED_LAG_MM:g} mm for that."
)


def with_unchecked_positions(fit: TankFit, doubts_mm: Mapping[float, float]) -> TankFit:
    """Widen the error of x at the depths where steps may have been lost unseen."""
    # Where the position is in doubt, any offset that is found may itself be lost steps.
    own_mm = [(doubts_mm.get(each.nominal_depth_mm, 0.0), each.x_mm) for each in fit.depths]
    return _widened(fit, [doubt_mm and max(doubt_mm, abs(x_mm) / 2) for doubt_mm, x_mm in own_mm])


def with_unmeasured_lag(fit: TankFit) -> TankFit:
    """Widen the error of x for a run that went one way only, and say why."""
    widened = _widened(fit, [UNMEASURED_LAG_MM] * len(fit.depths))
    return replace(widened, unsettled=(*fit.unsettled, ONE_WAY))


def _widened(fit: TankFit, doubts_mm: list[float]) -> TankFit:
    depths = tuple(
        replace(depth, x_se_mm=math.hypot(depth.x_se_mm, doubt_mm))
        for depth, doubt_mm in zip(fit.depths, doubts_mm, strict=True)
    )
    shared = dict(fit.shared)
    if "x_mm" in shared:
        shared["x_mm"] = (shared["x_mm"][0], min(depth.x_se_mm for depth in depths))
    return replace(fit, depths=depths, shared=shared)
