"""A depth whose signal has all but gone, though the run's other depths show that it should not."""

from collections.abc import Collection, Sequence

import numpy as np

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.findings.low_signal import nominal_field
from tankctl.analysis.findings.wording import at_depths
from tankctl.analysis.fit.single import FirstLook
from tankctl.analysis.fit.start import match

MOST_SHARE = 0.25  # of what the other depths predict; noise and hum hide a signal, but leave it
SIGMAS = 5


def faded(looks: Sequence[FirstLook], firm_mm: Collection[float]) -> list[Finding]:
    """Compare the depths that the fit could not place with those in `firm_mm`, which it could."""
    if len(firm_mm) == len(looks):
        return []
    moments = {look.model.observed.depth_mm: _moment_range(look) for look in looks}
    # A wide board looks weaker when it is shallow, so the weakest of them is the safest guide.
    expected = min((moments[mm][0] for mm in firm_mm), default=0.0)
    lost_mm = [mm for mm in moments if mm not in firm_mm and moments[mm][1] < MOST_SHARE * expected]
    if not lost_mm:
        return []
    message = (
        f"{at_depths(lost_mm).capitalize()} the signal is under a quarter of what the other depths "
        "predict, which neither noise nor hum explains. The dipole was far from its place, or not "
        "driven. Check the Z and X axes for lost steps, and then the drive's leads."
    )
    return [Finding("low_signal", "error", message)]


def _moment_range(look: FirstLook) -> tuple[float, float]:
    """Return the least and the most that a dipole at the nominal place can be, by one channel."""
    found = match(look.model, nominal_field(look.model))
    size, doubt = float(np.abs(found.amplitudes[0])), SIGMAS * float(found.ses[0])
    return size - doubt, size + doubt
