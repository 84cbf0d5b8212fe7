"""What in the making of a table can pass for a fault of the bench."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tankctl.analysis.findings.finding import Finding, Severity
from tankctl.analysis.profiles.profile import DepthAverage
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats, rms_swing
from tankctl.physics.dipole import element_potentials
from tankctl.physics.smoothing import interpolate

NOTABLE_SHARE = 0.25  # of the misfit's limit
CLEAR_SES = 5
FINE_STEP = 0.2  # of the depth; across less, interpolation is as good as a reading

Flaw = tuple[float, str]  # its share of the signal, and what to say of it


def table_flaw(
    traces: Sequence[Trace], averages: Sequence[DepthAverage], protocol: Protocol
) -> Finding | None:
    """Name the largest flaw. It is an error if it is itself past the limit on the misfit."""
    flaws: list[Flaw] = []
    for average in averages:
        here = [trace for trace in traces if trace.depth_mm == average.depth_mm]
        if all(trace.table_x_mm is not None for trace in here) and rms_swing(average.volts):
            flaws += [*_interpolated(here, average, protocol), *_rounded(here, average)]
            flaws += _zero_shifts(average)
    share, message = max(flaws, default=(0.0, ""))
    limit = protocol.accept.max_misfit_percent / 100
    if share < NOTABLE_SHARE * limit:
        return None
    severity: Severity = "error" if share > limit else "warning"
    size = (
        f"That errs by {100 * share:.1f} % of the signal, which can pass for a fault of the bench."
    )
    return Finding("table_flaw", severity, message.format(size=size))


def _interpolated(
    traces: Sequence[Trace], average: DepthAverage, protocol: Protocol
) -> Iterator[Flaw]:
    """Pass the closed-form model through the move from a repeat's points to the mean's."""
    elements_mm, depth_mm = protocol.electrode.elements_mm, average.depth_mm
    for own_mm in (trace.x_mm for trace in traces if trace.x_mm.size > 1):
        x_mm = average.x_mm[(average.x_mm >= own_mm[0]) & (average.x_mm <= own_mm[-1])]
        step_mm = float(np.median(np.diff(own_mm)))
        if x_mm.size > 1 and step_mm > FINE_STEP * depth_mm and not np.array_equal(x_mm, own_mm):
            moved = interpolate(own_mm, element_potentials(elements_mm, own_mm, depth_mm), x_mm)
            true = element_potentials(elements_mm, x_mm, depth_mm)
            message = (
                f"The repeats at {depth_mm:g} mm do not share their points, so one is interpolated "
                f"across steps of {step_mm:.2g} mm. {{size}} Read every repeat at the same points, "
                "or import the finest alone."
            )
            yield rms_swing(moved - true) / rms_swing(true), message


def _rounded(traces: Sequence[Trace], average: DepthAverage) -> Iterator[Flaw]:
    for channel, se in enumerate(np.median([p.se for p in average.profiles], axis=(0, 2))):
        digit_v = _last_digit_v(np.concatenate([trace.volts[channel] for trace in traces]))
        if digit_v > 2 * se:  # with more noise, the rounding averages out
            message = (
                f"The values at {average.depth_mm:g} mm are rounded to {1000 * digit_v:.2g} mV. "
                "{size} Read another digit, or raise the drive or the amplifier's gain."
            )
            yield digit_v / math.sqrt(12) / rms_swing(average.volts), message


def _last_digit_v(volts: Floats) -> float:
    """Return the step of which all differences between the values are multiples, or zero."""
    gaps_v = np.diff(np.unique(volts))
    if gaps_v.size < 3:
        return 0.0
    steps = gaps_v / gaps_v.min()
    return float(gaps_v.min()) if np.abs(steps - steps.round()).max() < 0.01 else 0.0


def _zero_shifts(average: DepthAverage) -> Iterator[Flaw]:
    """Fit an offset, a gain and a shift to each repeat, and see how the offsets scatter."""
    profiles = average.profiles
    if len(profiles) < 2 or len(average.volts) < 2:
        return
    offsets_v, ses_v = [], []
    for channel, mean in enumerate(average.volts):
        shapes = np.column_stack([np.ones_like(mean), mean, np.gradient(mean, average.x_mm)])
        solver, rows = np.linalg.pinv(shapes), np.array([p.volts[channel] for p in profiles]).T
        offsets_v.append(solver[0] @ rows)
        ses_v.append(np.std(rows - shapes @ solver @ rows) * np.linalg.norm(solver[0]))
    # What all channels share is the reference's potential, which the fit allows for.
    shift_v = float(np.std(offsets_v - np.mean(offsets_v, axis=0), axis=1, ddof=1).max())
    if shift_v > CLEAR_SES * max(ses_v):
        message = (
            f"A channel's zero shifts by {1000 * shift_v:.2g} mV between the repeats at "
            f"{average.depth_mm:g} mm. {{size}} Read each channel with the drive off before every "
            "traverse, and subtract that."
        )
        yield shift_v / rms_swing(average.volts), message
