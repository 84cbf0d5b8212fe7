"""A trace's nodes are averaged onto the protocol's points here."""

import numpy as np

from tankctl.analysis.profiles.profile import Profile, Window
from tankctl.analysis.signal.noise import NEIGHBOUR_CORRELATION
from tankctl.analysis.signal.trace import Trace
from tankctl.config.protocol import Protocol
from tankctl.physics.arrays import Floats

POINT = Window(np.zeros(1), np.ones(1))
# The outermost node lies up to two cells inside the samples, which do reach such a point.
REACH_NODES = 2.5


def to_profile(trace: Trace, protocol: Protocol, lag_mm: float = 0.0) -> Profile:
    """Put a trace on the protocol's points. The electrode trailed its reckoned x by `lag_mm`.

    Points that the recording does not reach are left out. A table keeps its own points.
    """
    if trace.table_x_mm is not None:
        x_mm, volts, window = trace.table_x_mm, trace.volts.astype(np.float64), POINT
        se, calm_se = trace.noise.level_v[:, None] * np.ones(x_mm.size), None
    else:
        x_mm, volts, se, calm_se = _average_nodes(trace, protocol, lag_mm)
        window = _window(protocol.window_mm, trace.spacing_mm)
    return Profile(
        trace.depth_mm,
        trace.repeat,
        trace.direction,
        x_mm,
        volts,
        se,
        window,
        trace.clipped,
        trace.hum_v,
        trace.mains_hz,
        trace.current_a,
        trace.noise.correlation,
        beat_v=trace.beat_v,
        time_s=trace.time_s,
        calm_se=calm_se,
    )


def _average_nodes(
    trace: Trace, protocol: Protocol, lag_mm: float
) -> tuple[Floats, Floats, Floats, Floats | None]:
    """Return the points, their potentials and errors, and the errors without any bursts."""
    last = trace.volts.shape[1] - 1
    if last < 2:
        nothing = np.zeros((len(trace.volts), 0))
        return np.zeros(0), nothing, nothing, None
    x_mm = np.array(protocol.scan.x_mm, dtype=np.float64)
    centres = (x_mm + trace.direction * lag_mm - trace.first_mm) / trace.spacing_mm
    reached = (centres > -REACH_NODES) & (centres < last + REACH_NODES)
    nodes, weights = _weights(centres[reached], protocol.window_mm / trace.spacing_mm, last)
    volts = np.sum(trace.volts[:, nodes] * weights, axis=2)
    level_v, bursts = trace.noise.level_v[:, None], trace.noise.bursts
    calm_se = level_v * _spread(weights)
    if bursts is None:
        return x_mm[reached], volts, calm_se, None
    return x_mm[reached], volts, level_v * _spread(weights * bursts[:, nodes]), calm_se


def _spread(weights: Floats) -> Floats:
    neighbours = np.sum(weights[..., 1:] * weights[..., :-1], axis=-1)
    return np.asarray(np.sqrt(np.sum(weights**2, axis=-1) + 2 * NEIGHBOUR_CORRELATION * neighbours))


def _weights(centres: Floats, width: float, last: int) -> tuple[np.ndarray, Floats]:
    """Return weights that average straight lines between the nodes over each point's window."""
    low = np.clip(centres - width / 2, 0, last - 2)[:, None]
    high = np.clip(centres + width / 2, 2, last)[:, None]
    nodes = np.floor(low).astype(np.intp) + np.arange(int(width) + 3)
    weights = (_hat_integral(high - nodes) - _hat_integral(low - nodes)) / (high - low)
    # Tilt a window that the end of the recording cuts short, so that it stays centred.
    from_middle = nodes - (low + high) / 2
    variance = np.sum(weights * from_middle**2, axis=1, keepdims=True)
    weights *= 1 + from_middle * (centres[:, None] - (low + high) / 2) / variance
    return np.minimum(nodes, last), weights


def _hat_integral(up_to: Floats) -> Floats:
    up_to = np.clip(up_to, -1, 1)
    return up_to - up_to * np.abs(up_to) / 2


def _window(width_mm: float, spacing_mm: float) -> Window:
    """Return three nodes with the same moments, to the fifth, as a box blurred by two triangles."""
    second = (width_mm**2 + 4 * spacing_mm**2) / 12
    fourth = 3 * second**2 - (width_mm**4 + 4 * spacing_mm**4) / 120
    side = second**2 / (2 * fourth)
    offsets_mm = np.sqrt(fourth / second) * np.array([-1.0, 0.0, 1.0])
    return Window(offsets_mm, np.array([side, 1 - 2 * side, side]))
