"""Traverses whose positions are less exact, because of how they were timed."""

from collections.abc import Iterator, Sequence

from tankctl.analysis.findings.finding import Finding
from tankctl.analysis.profiles.outline import MOST_SHIFT_MM
from tankctl.analysis.signal.trace import Trace, mistimed_mm


def timing_findings(traces: Sequence[Trace]) -> Iterator[Finding]:
    if failed := sum(trace.sync_failed for trace in traces):
        message = (
            f"The sync line showed no pulse in {failed} of {len(traces)} traverses, so their "
            "positions are less exact. Check the wire from the stage's sync output to the DAQ."
        )
        yield Finding("sync_line", "warning", message)
    if (unseen_mm := mistimed_mm(traces)) > 2 * MOST_SHIFT_MM:
        message = (
            "The stage's position reports arrive so unevenly that a stall of up to "
            f"{unseen_mm:.1f} mm could pass unseen. Lower speed_mm_s, or connect the stage by a "
            "quicker link. On Grbl, the sync line removes this error."
        )
        yield Finding("slow_link", "warning", message)
