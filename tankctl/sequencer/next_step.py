"""What to take next. It follows from the run folder alone, so a resumed run decides the same."""

import math
from itertools import count
from typing import NamedTuple

from tankctl.analysis.profiles.outline import MOST_SHIFT_MM
from tankctl.analysis.profiles.tally import Tally


class Step(NamedTuple):
    depth_mm: float
    repeat: int | None  # None: only the index flag is read, and nothing is stored
    direction: int  # +1 towards larger x
    home_first: bool


def next_step(tally: Tally, homing: int, centre_measured: bool = False) -> Step | None:
    """Return the next traverse, or None if the run is over. `homing` counts the homings so far."""
    scan = tally.protocol.scan
    direction = 1 if scan.stop_mm > scan.start_mm else -1
    if not tally.takes:
        return Step(scan.depths_mm[0], 1, direction, home_first=False)
    # A gap between the directions is checked last, as a later depth may show it to be backlash.
    lacking = [mm for mm, each in tally.depths.items() if not each.is_closed]
    open_gaps = {mm: d for mm, d in tally.depths.items() if tally.gap_is_open(d)}
    doubted = [mm for mm, d in open_gaps.items() if tally.doubt_mm(d) and not d.is_spent]
    due_mm, last = lacking or doubted, tally.takes[-1]
    is_kept = last in tally.depths[last.trace.depth_mm].kept
    # Both directions have been read by the third traverse, which is the time to confirm them.
    unproven = len(tally.takes) > 1 and tally.flag.needs_second_homing
    flag_pass = tally.flag.pass_due(last, homing, confirm=not due_mm)
    if not due_mm or (flag_pass and unproven and is_kept):
        return Step(last.trace.depth_mm, None, *flag_pass) if flag_pass else None
    depth = tally.depths[due_mm[0]]
    if scan.bidirectional and depth.surplus:  # take the way that has fewer
        direction = -1 if depth.surplus > 0 else 1
    elif scan.bidirectional:  # turn round, or repeat what was not kept
        direction = -last.direction if is_kept else last.direction
    used = {take.trace.repeat for take in depth.takes}
    repeat = next(number for number in count(1) if number not in used)
    may_be_lost = not tally.flag.readings and (
        _has_shifted(tally) or _rests_on_one_homing(tally, centre_measured)
    )
    in_doubt = not is_kept or not lacking or unproven or may_be_lost
    return Step(due_mm[0], repeat, direction, in_doubt and last.homing == homing)


def _has_shifted(tally: Tally) -> bool:
    """Tell whether the last peak is new, or not where the one before it was, at whatever depth."""
    *earlier, last = tally.takes[-5:]
    if not (earlier and (now := last.peak)):
        return False
    earlier.sort(key=lambda each: each.direction == last.direction)
    before = next((each.peak for each in reversed(earlier) if each.peak), (math.inf, 0))
    return abs(now[0] - before[0]) > math.hypot(MOST_SHIFT_MM, 4 * now[1], 4 * before[1])


def _rests_on_one_homing(tally: Tally, centre_measured: bool) -> bool:
    """Tell whether a stall on the way from home could have shifted all that is kept."""
    kept = [take for depth in tally.depths.values() for take in depth.kept]
    # Unless the centre was measured, a peak there may be a stall that cancels the centre's error.
    x_mm, error_mm = kept[0].peak if centre_measured and kept and kept[0].peak else (math.inf, 0)
    is_centred = abs(x_mm) + 2 * error_mm < MOST_SHIFT_MM
    return len({take.homing for take in kept}) < 2 and not is_centred
