"""A lone value that stands off its neighbours in a table, as a slip of the pen does."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tankctl.analysis.findings.finding import Distortion, Finding
from tankctl.analysis.findings.wording import first_few
from tankctl.analysis.measures.depth_result import DepthResult
from tankctl.physics.arrays import Floats

OVER_THE_OTHERS = 3  # times the largest step nearby, and the same point's on any other channel
OVER_THE_USUAL = 4  # times the step that four fifths of the profile stay under
NEARBY_STEPS = 5  # on each side
LEAST_SHARE = 0.002  # of the depth's swing; the model is no better than this
COARSE_SHARE = 0.1  # the same for points a depth apart, where its error at the peak looks lone
COARSEST_WITHOUT_FIT = 0.5  # depths between points; any coarser, and the peak itself looks lone
FEWEST_POINTS = 12


def stray_points(depths: Sequence[DepthResult]) -> list[Finding]:
    """Name the values that stand alone. They are averaged all the same."""
    found = sorted((each for depth in depths for each in _strays(depth)), reverse=True)
    if not found:
        return []
    places = first_few([place for _, place in found])
    message = (
        f"A lone value stands off its neighbours: {places}. One wrong value can move a "
        "radius by more than its error, and cause other findings. Check the table against your "
        "notes, correct or delete that row, and import it again."
    )
    return [Distortion("stray_point", "warning", message)]


def _strays(depth: DepthResult) -> Iterator[tuple[float, str]]:
    """Yield each stray value's size in volts, and where it is."""
    x_mm, names = depth.average.x_mm, depth.front_end.names
    if x_mm.size < FEWEST_POINTS:
        return
    coarseness = float(np.median(np.diff(x_mm))) / depth.depth_mm
    least_share = max(LEAST_SHARE, COARSE_SHARE * coarseness**2)
    least_v = least_share * np.ptp(depth.average.volts, axis=1).max()
    for profile in depth.average.profiles:
        # A small slip shows only against the fit. A gross one spoils the fit, but shows without.
        off_v = _lone_offsets_v(profile.volts) * (coarseness <= COARSEST_WITHOUT_FIT)
        if depth.fit and np.abs(off_v).max() <= least_v:
            off_v = _lone_offsets_v(profile.volts - depth.fit.fitted_v)
        for channel, point in np.argwhere(np.abs(off_v) > least_v):
            volts, where = off_v[channel, point], f"{depth.depth_mm:g} mm, repeat {profile.repeat}"
            yield (
                abs(volts),
                f"{names[channel]} at {where}, x = {x_mm[point]:zg} mm, by {1000 * volts:+.2g} mV",
            )


def _lone_offsets_v(residuals_v: Floats) -> Floats:
    """Return how far each point stands off both its neighbours, or zero if that is not unusual."""
    steps_v = np.diff(residuals_v)
    up_v, down_v = steps_v[:, :-1], -steps_v[:, 1:]
    off_v = np.where(up_v * down_v > 0, np.minimum(abs(up_v), abs(down_v)), 0)
    padded_v = np.pad(abs(steps_v), [(0, 0), (NEARBY_STEPS, NEARBY_STEPS)])
    around_v = sliding_window_view(padded_v, 2 * NEARBY_STEPS + 2, axis=1)
    nearby_v = np.delete(around_v, [NEARBY_STEPS, NEARBY_STEPS + 1], axis=2).max(axis=2)
    # An error of position shows on every channel at once.
    second_v = np.sort(off_v, axis=0)[-2] if len(off_v) > 1 else 0
    usual_v = np.quantile(abs(steps_v), 0.8, axis=1, keepdims=True)
    limit_v = np.maximum(OVER_THE_OTHERS * np.maximum(nearby_v, second_v), OVER_THE_USUAL * usual_v)
    return np.pad(np.where(off_v > limit_v, np.copysign(off_v, up_v), 0), [(0, 0), (1, 1)])
