"""The evidence on which a traverse is taken again at once. Its shape is never looked at here.

Missing samples and a controller's alarms are faults, which end the traverse before it gets here.
"""

from collections.abc import Sequence

from tankctl.analysis.signal.trace import Trace
from tankctl.errors import Fault
from tankctl.records.channel import Channel

# A sound loop's current is steady to a percent or so, and changes little from depth to depth.
LEAST_SHARE_WITHIN = 0.8
LEAST_SHARE_OF_EARLIER = 0.5
# Under this share of the expected current, the shunt shows only its own noise.
LEAST_READABLE_SHARE = 0.05


def lost_current(trace: Trace, earlier_a: float | None, expected_a: float) -> Fault | None:
    """Return the fault if the shunt shows that the drive failed during this traverse or before."""
    if trace.current_range_a is None:
        return None
    least_a, most_a = trace.current_range_a
    usual_a = max(most_a, earlier_a or 0)
    needed_a = max(LEAST_SHARE_WITHIN * most_a, LEAST_SHARE_OF_EARLIER * usual_a)
    if least_a >= needed_a or usual_a < LEAST_READABLE_SHARE * expected_a:
        return None
    return Fault(
        f"the drive current fell to {1000 * least_a:.2g} mA, from {1000 * usual_a:.2g} mA",
        "Check the leads to the dipole and the shunt, and that the dipole is under water.",
    )


def at_the_rail(trace: Trace, channels: Sequence[Channel]) -> str | None:
    """Say which channel reached the end of its input range, if any did."""
    most = max(trace.clipped)
    name = channels[trace.clipped.index(most)].role
    return f"{most:,} samples of {name} are clipped" if most else None
