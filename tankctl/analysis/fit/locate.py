"""Finds the dipole in a few traverses of one depth, to set a bench up or to keep it safe."""

from collections.abc import Sequence

import numpy as np

from tankctl.analysis.fit.joint import fit_jointly
from tankctl.analysis.fit.observed import observe
from tankctl.analysis.fit.result import DepthFit
from tankctl.analysis.fit.single import first_look, fit_anywhere
from tankctl.analysis.fit.summary import summarise
from tankctl.analysis.profiles.averaging import average_profiles
from tankctl.analysis.profiles.direction_lag import direction_lag_mm
from tankctl.analysis.profiles.gridding import to_profile
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.config.rig import Tank

# A fitted depth may be wrong by this many standard errors, and by this share besides.
DOUBT_SES = 4
DOUBT_SHARE = 0.1
WORST_SURFACE_SE_MM = 1.0  # a fit that is less sure does not place the surface


def depth_doubt_mm(fit: DepthFit) -> float:
    return DOUBT_SES * fit.depth_se_mm + DOUBT_SHARE * fit.depth_mm


def locate_dipole(traces: Sequence[Trace], protocol: Protocol, tank: Tank) -> DepthFit | None:
    """Fit the dipole, or return None unless it stands clear of the noise within the scan."""
    lag_mm = direction_lag_mm([traces], protocol) or 0.0
    average = average_profiles([to_profile(trace, protocol, lag_mm) for trace in traces])
    try:
        looks = [first_look(observed, protocol) for observed in observe([average], protocol)]
        if not looks or not looks[0].can_be_placed:
            return None
        lead = fit_anywhere(looks[0].model, looks[0].source)
        (fit,) = summarise(fit_jointly(looks, lead, tank), tank).depths
    except (ArithmeticError, np.linalg.LinAlgError):
        return None
    return fit if average.x_mm[0] < fit.x_mm < average.x_mm[-1] else None
