"""Whether the shunt shows that the drive has failed."""

from tankctl.analysis.signal.trace import Trace

# A sound loop's current is steady to a percent or so, and changes little from depth to depth.
LEAST_SHARE_WITHIN = 0.8
LEAST_SHARE_OF_EARLIER = 0.5
# Under this share of the expected current, the shunt shows only its own noise.
LEAST_READABLE_SHARE = 0.05
REMEDY = "Check the leads to the dipole and the shunt, and that the dipole is under water."


def lost_current(trace: Trace, earlier_a: float | None, expected_a: float) -> str | None:
    """Say how the current fell, if it did so during this traverse or since the one before."""
    if trace.current_range_a is None:
        return None
    least_a, most_a = trace.current_range_a
    usual_a = max(most_a, earlier_a or 0)
    needed_a = max(LEAST_SHARE_WITHIN * most_a, LEAST_SHARE_OF_EARLIER * usual_a)
    if least_a >= needed_a or usual_a < LEAST_READABLE_SHARE * expected_a:
        return None
    return f"the drive current fell to {1000 * least_a:.2g} mA, from {1000 * usual_a:.2g} mA"
