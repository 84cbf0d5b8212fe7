"""What to take next. It follows from the run folder alone, so a resumed run decides the same."""

import math
from dataclasses import dataclass
from itertools import count

from tankctl.analysis.profiles.outline import MOST_SHIFT_MM
from tankctl.analysis.profiles.tally import DepthTally, Take, Tally
from tankctl.config.protocol import Scan

MOST_CLOSING_PASSES = 6  # one to close the last traverse, and some to confirm each direction


@dataclass(frozen=True)
class Step:
    depth_mm: float
    repeat: int | None  # None: only the index flag is read, and nothing is stored
    direction: int  # +1 towards larger x
    home_first: bool


def next_step(tally: Tally, scan: Scan, homing: int) -> Step | None:
    """Return the next traverse, or None if the run is over. `homing` counts the homings so far."""
    takes = sorted((take for depth in tally.depths for take in depth.takes), key=lambda t: t.order)
    forward = 1 if scan.stop_mm > scan.start_mm else -1
    if not takes:
        return Step(scan.depths_mm[0], 1, forward, home_first=False)
    # A gap between the directions is checked last, as a later depth may show it to be backlash.
    lacking = [each for each in tally.depths if not each.is_closed]
    doubted = [each for each in tally.depths if tally.gap_is_in_doubt(each) and not each.is_spent]
    depth = next(iter(lacking or doubted), None)
    last = takes[-1].outline.trace
    is_kept = any(takes[-1] in each.kept for each in tally.depths)
    # Both directions have been read by the third traverse, which is the time to confirm them.
    unproven = len(takes) > 1 and len({each.homing for each in tally.readings}) == 1
    if depth is None or (unproven and is_kept):
        flag_pass = _flag_pass(tally, takes[-1], homing, confirm=depth is None)
        if flag_pass or depth is None:
            return flag_pass
    direction = _direction(depth, last.direction, is_kept) if scan.bidirectional else forward
    used = {take.outline.trace.repeat for take in depth.takes}
    in_doubt = (
        not is_kept or not lacking or unproven or (not tally.readings and _has_shifted(takes))
    )
    repeat = next(number for number in count(1) if number not in used)
    return Step(depth.depth_mm, repeat, direction, in_doubt and takes[-1].homing == homing)


def _direction(depth: DepthTally, last_direction: int, last_is_kept: bool) -> int:
    """Take the direction that has fewer. Failing that, turn round, or repeat what was not kept."""
    surplus = depth.count(1) - depth.count(-1)
    if surplus:
        return -1 if surplus > 0 else 1
    return -last_direction if last_is_kept else last_direction


def _has_shifted(takes: list[Take]) -> bool:
    """Tell whether the last peak is not where the one before it was, or, at first, at x = 0."""
    *earlier, last = (take.outline for take in takes[-5:])
    same_way = [each for each in earlier if each.trace.direction == last.trace.direction]
    now = last.centre_mm()
    before = (same_way or earlier)[-1].centre_mm() if earlier else (0.0, 0.0)
    if now is None or before is None:
        return False
    return abs(now[0] - before[0]) > math.hypot(MOST_SHIFT_MM, 4 * now[1], 4 * before[1])


def _flag_pass(tally: Tally, last: Take, homing: int, confirm: bool) -> Step | None:
    """Cross the flag once after the last traverse, and then until every reading is confirmed."""
    trace = last.outline.trace
    passes = sum(reading.order > last.order for reading in tally.readings)
    if not tally.readings or passes >= MOST_CLOSING_PASSES:
        return None
    if not passes and last.homing == homing:
        turns = any(reading.direction != trace.direction for reading in tally.readings)
        return Step(trace.depth_mm, None, -trace.direction if turns else trace.direction, False)
    for reading in tally.flag.unconfirmed if confirm else ():
        return Step(trace.depth_mm, None, reading.direction, home_first=reading.homing == homing)
    return None
