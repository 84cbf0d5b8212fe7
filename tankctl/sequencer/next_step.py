"""What to take next. It follows from the run folder alone, so a resumed run decides the same."""

import math
from typing import NamedTuple

from tankctl.analysis.profiles.outline import MOST_SHIFT_MM, Outline
from tankctl.analysis.profiles.tally import Tally


class Step(NamedTuple):
    depth_mm: float
    repeat: int | None  # None: only the index flag is read, and nothing is stored
    direction: int  # +1 towards larger x
    home_first: bool


def next_step(tally: Tally, homing: int, centre_measured: bool = False) -> Step | None:
    """Return the next traverse, or None if the run is over. `homing` counts the homings so far."""
    scan, flag, depths = tally.protocol.scan, tally.flag, tally.depths
    direction = 1 if scan.stop_mm > scan.start_mm else -1
    if not tally.takes:
        return Step(scan.depths_mm[0], 1, direction, home_first=False)
    # A gap between the directions is checked last, as a later depth may show it to be backlash.
    lacking = [mm for mm, depth in depths.items() if not depth.is_closed]
    due_mm = lacking or [mm for mm, d in depths.items() if tally.gap_is_open(d) and not d.is_spent]
    last = tally.takes[-1]
    is_kept = last in tally.kept
    is_placed = _is_placed(tally, last, centre_measured)
    flag_pass = flag.pass_due(last, homing, confirm=not due_mm)
    if not due_mm or (flag_pass and is_kept and not is_placed):
        return Step(last.trace.depth_mm, None, *flag_pass) if flag_pass else None
    depth = depths[due_mm[0]]
    if scan.bidirectional and depth.surplus:  # take the way that has fewer
        direction = -1 if depth.surplus > 0 else 1
    elif scan.bidirectional:  # turn round, or repeat what was not kept
        direction = -last.direction if is_kept else last.direction
    free = set(range(1, len(depth.takes) + 2)) - {take.trace.repeat for take in depth.takes}
    in_doubt = not (is_kept and is_placed and lacking)
    return Step(due_mm[0], min(free), direction, in_doubt and last.homing == homing)


def _is_placed(tally: Tally, last: Outline, centre_measured: bool) -> bool:
    """Rule out a stall on the way to the last depth, which would shift all its repeats alike."""
    depth = tally.depths[last.trace.depth_mm]
    has_two_homings = len({take.homing for take in depth.kept}) > 1
    if tally.flag.readings:  # it sees X alone, so repeats that are unlike may have lost steps in Z
        is_disputed = not depth.slipped.issuperset(depth.set_aside)
        return not tally.flag.needs_homing and (has_two_homings or not is_disputed)
    earlier = [t for t in tally.kept if t.order < last.order and t.direction == last.direction]
    # Unless the centre was measured, a peak there may be a stall that cancels the centre's error.
    peaks = [(0, 0 if centre_measured else math.inf), *(t.peak for t in earlier if t.peak)]
    (before_mm, before_error_mm), (x_mm, error_mm) = peaks[-1], last.peak or (0, math.inf)
    most_moved_mm = abs(x_mm - before_mm) + 2 * math.hypot(error_mm, before_error_mm)
    return has_two_homings or most_moved_mm < MOST_SHIFT_MM
